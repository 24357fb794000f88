"""Write options.md from the code: `python docs/make_options.py`."""

from dataclasses import Field, fields
from pathlib import Path

from loa.options import Options

PAGE = Path(__file__).with_name("options.md")
OPENING = """\
<!-- Written by docs/make_options.py from loa/options.py. Edit those. -->
# Options

These are the keywords of `loa.solve(model, **options)`. They also pass through
[Pyomo and AMPL](other-tools.md), and the common ones are flags of
[`loa solve`](command-line.md). An unknown name or a bad value raises `loa.LoaError` before the
search begins. A run ends as `optimal` when either `gap` or `abs_gap` is met.

| Option | Default | Meaning |
| --- | --- | --- |
"""


def row(option: Field) -> str:
    meaning = option.metadata["about"]
    if choices := option.metadata["choices"]:
        meaning += " One of " + ", ".join(f"`{choice}`" for choice in choices) + "."
    return f"| `{option.name}` | `{option.default!r}` | {meaning} |\n"


def page() -> str:
    return OPENING + "".join(map(row, fields(Options)))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
