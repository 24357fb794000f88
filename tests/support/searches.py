"""Count the searches that a call starts."""

import importlib
from dataclasses import replace
from pathlib import Path

import loa
from loa.pipeline.steps import solve_to_record

PACKAGE = Path(loa.__file__).parent


def watch_searches(monkeypatch, **changes):
    """Return a list that gains the options of each search. `changes` go into each record."""
    started = []

    def counted(model, options, *rest):
        started.append(options)
        return replace(solve_to_record(model, options, *rest), **changes)

    # The callers are found in the source, so that a new one cannot escape the count.
    for path in PACKAGE.rglob("*.py"):
        if "import solve_to_record" in path.read_text(encoding="utf-8"):
            name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
            monkeypatch.setattr(importlib.import_module(name), "solve_to_record", counted)
    return started
