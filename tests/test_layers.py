"""Imports run one way, in the order of docs/architecture.md."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "loa"
LAYERS = ["problem", "backends", "tighten", "relaxations", "search", "parallel", "modeling"]
OUTER = ["report", "formats", "studies", "plot", "plugins", "cli"]


def imported_parts(path):
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    modules = (node.module or "" for node in nodes if isinstance(node, ast.ImportFrom))
    return {module.split(".")[1] for module in modules if module.startswith("loa.")}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_package_imports_nothing_from_those_after_it(layer):
    forbidden = {*LAYERS[LAYERS.index(layer) + 1 :], *OUTER}
    files = sorted((PACKAGE / layer).rglob("*.py"))
    assert files
    assert {file.name: used for file in files if (used := imported_parts(file) & forbidden)} == {}
