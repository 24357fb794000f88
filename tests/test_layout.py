"""Imports run one way, counting those inside functions."""

import ast
import re
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

TOP = Path(__file__).parent.parent


def imports(package):
    """For each of a package's files, the others that it imports anywhere."""
    files = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py")
    }
    files = {name.removesuffix(".__init__"): path for name, path in files.items()}
    graph = {}
    for path in files.values():
        used = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                used |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                used |= {name if name in files else node.module for name in names}
        graph[path] = {files[name] for name in used if name in files}
    return graph


def grouped(graph, group):
    merged = defaultdict(set)
    for path, used in graph.items():
        merged[group(path)] |= {group(other) for other in used} - {group(path)}
    return merged


def circle(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


@pytest.fixture(scope="module")
def graph():
    return imports(TOP / "loa")


def test_no_files_form_a_circle(graph):
    assert len(graph) > 100
    assert circle(graph) is None


def test_no_folders_form_a_circle(graph):
    def folder(path):
        return path if path.parent == TOP / "loa" else path.parent

    assert circle(grouped(graph, folder)) is None


def test_a_package_imports_only_from_those_above_it_in_the_manual(graph):
    page = (TOP / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page.partition("## Packages")[2].partition("\n## ")[0]
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)))
    order = [*listed, "__main__", "__init__"]
    parts = grouped(graph, lambda path: path.relative_to(TOP / "loa").parts[0].removesuffix(".py"))
    assert sorted(parts) == sorted(order)
    upward = {name: used - set(order[: order.index(name)]) for name, used in parts.items()}
    assert {name: used for name, used in upward.items() if used} == {}


def test_a_circle_through_a_function_is_found(tmp_path):
    (package := tmp_path / "plant").mkdir()
    (package / "pump.py").write_text("from plant import valve\n")
    (package / "valve.py").write_text("def shut():\n    from plant.pump import stop\n")
    assert {path.stem for path in circle(imports(package))} == {"pump", "valve"}


def test_each_folder_says_what_belongs_there(graph):
    for folder in {path.parent for path in graph}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text(encoding="utf-8")))


def test_the_tests_mirror_the_package():
    folders = {path.parent.relative_to(TOP / "tests") for path in TOP.glob("tests/**/test_*.py")}
    assert [folder for folder in folders if not (TOP / "loa" / folder).is_dir()] == []
