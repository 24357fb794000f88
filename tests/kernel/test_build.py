"""The library follows its sources, and a missing compiler is a clear error."""

import ctypes
import platform
import re
import runpy
import shutil
import subprocess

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


@pytest.mark.parametrize(
    "compiler",
    ["cc -ffast-math", "cc -Ofast", "cc -fsingle-precision-constant", "./wrapper"],
)
def test_no_flag_of_the_environment_changes_the_arithmetic(compiler, copy, tmp_path, monkeypatch):
    (tmp_path / "wrapper").write_text('#!/bin/sh\nexec cc "$@" -ffinite-math-only\n')
    (tmp_path / "wrapper").chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CC", compiler)
    monkeypatch.setenv("CFLAGS", "-ffast-math")
    (copy["FOLDER"] / "gap.c").write_text(
        '__attribute__((visibility("default"))) int is_exact(double nan, double tenth) {\n'
        "    return nan != nan && tenth == 0.1;\n}\n"
    )
    library = ctypes.CDLL(str(copy["built_library"]()))
    assert library.is_exact(ctypes.c_double(float("nan")), ctypes.c_double(0.1))


@pytest.mark.skipif(
    platform.libc_ver()[0] != "glibc" or not shutil.which("objdump"), reason="needs GNU tools"
)
@pytest.mark.parametrize(
    ("body", "oldest"),
    [("hypot(x, exp(x)) + pow(x, log(x))", 17), ("nextup(x)", 24)],  # by the manual of glibc
)
def test_a_wheel_is_tagged_with_the_glibc_that_it_needs(body, oldest, copy, tmp_path):
    (copy["FOLDER"] / "gap.c").write_text(
        "#include <math.h>\ndouble nextup(double);\n"
        f'__attribute__((visibility("default"))) double f(double x) {{ return {body}; }}\n'
    )
    tag = copy["compile_for_wheel"](library := tmp_path / "kernel.so", copy["system_compiler"]())
    assert tag == f"manylinux_2_{oldest}_{platform.machine()}"
    symbols = subprocess.check_output(["objdump", "-T", library], text=True)
    assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", symbols))) <= oldest
