"""The library follows its sources, and a missing compiler is a clear error."""

import runpy
import shutil

import pytest

from loa.kernel import build


@pytest.fixture
def copy(tmp_path):
    """The build script, in a package of its own whose kernel is one function."""
    (folder := tmp_path / "kernel").mkdir()
    shutil.copy(build.__file__, folder)
    (tmp_path / "tolerances.py").write_text("GAP = 0.25\n")
    (folder / "gap.c").write_text("double gap(void) { return TOL_GAP; }\n")
    return runpy.run_path(str(folder / "build.py"))


def test_an_edit_to_a_source_or_a_tolerance_replaces_the_library(copy):
    folder, names = copy["FOLDER"], [copy["built_library"]()]
    for path, text in ((folder / "gap.c", "// edited\n"), (folder / "../tolerances.py", "B = 1\n")):
        path.write_text(path.read_text() + text)
        names.append(copy["built_library"]())
    assert len(set(names)) == 3
    assert list(folder.glob("_kernel*")) == names[-1:]


def test_an_error_in_a_source_names_its_line(copy):
    (copy["FOLDER"] / "gap.c").write_text("\nnot C\n")
    with pytest.raises(ImportError, match=r"gap\.c:2"):
        copy["built_library"]()
    assert not list(copy["FOLDER"].glob("_kernel*"))


def test_no_compiler_says_what_to_do(copy, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(ImportError, match="Install loa again with pip"):
        copy["built_library"]()
