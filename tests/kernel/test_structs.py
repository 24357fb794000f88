"""Python's mirrors come from the headers, and the compiler agrees with each of them."""

import ctypes
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from loa.kernel import build, headers, structs
from loa.kernel.headers import Field, HeaderError
from loa.kernel.library import Array, struct

NUMBERS = {ctypes.c_int: "int", ctypes.c_int64: "int64_t", ctypes.c_double: "double"}
PRIVATE_FIELD = f"int hidden; {headers.PRIVATE}"  # stands for all that Python does not see


def claims_about(name, mirror):
    """The offset, the size and the type of each field, as C expressions."""
    whole = headers.fields(name, headers.kernel_text().replace(headers.PRIVATE, PRIVATE_FIELD))
    relation = "==" if len(whole) == len(mirror.kinds) else ">"
    yield f"sizeof({name}) {relation} {ctypes.sizeof(mirror)}"
    for field, kind in mirror.kinds.items():
        member, place = f"(({name} *)0)->{field}", getattr(mirror, field)
        yield f"offsetof({name}, {field}) == {place.offset} && sizeof {member} == {place.size}"
        if kind in NUMBERS:
            yield f"_Generic({member}, {NUMBERS[kind]}: 1, default: 0)"
        elif issubclass(kind, Array):
            yield f"sizeof *{member} % {np.dtype(kind.dtype).itemsize} == 0"


def complaints(claims, folder):
    lines = [f'#include "{path}"' for path in sorted(build.FOLDER.rglob("*.h"))]
    lines += [f'_Static_assert({claim}, "");' for claim in claims]
    (source := folder / "claims.c").write_text("\n".join(lines) + "\n")
    command = [*(build.system_compiler() or build.ZIG), *build.flags(), "-c", str(source)]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return ended.stderr if ended.returncode else ""


def test_the_compiler_agrees_with_every_field(tmp_path):
    claims = [claim for pair in structs.MIRRORS.items() for claim in claims_about(*pair)]
    assert len(claims) > 250
    assert complaints(claims, tmp_path) == ""


def test_the_compiler_agrees_with_every_constant_that_python_uses(tmp_path):
    code = "".join(path.read_text("utf-8") for path in Path(build.FOLDER).parent.rglob("*.py"))
    enums = [re.findall(r"\w+", names) for names in re.findall(r'= enum\((\s*"[^)]*)\)', code)]
    claims = [
        f"{name} == {value}"
        for names in enums
        for name, value in zip(names, headers.enum(*names), strict=True)
    ]
    assert {"AT_UPPER == -1", "NO_MEMORY == 6", "SPLIT == 5"} <= set(claims)
    assert complaints(claims, tmp_path) == ""


@pytest.mark.parametrize(
    "wrong",
    [
        {"bound": ctypes.c_double, "blind_splits": ctypes.c_int, "stalls": ctypes.c_int},
        {"bound": ctypes.c_int64, "stalls": ctypes.c_int, "blind_splits": ctypes.c_int},
        {"bound": ctypes.c_double, "stalls": ctypes.c_int, "blind_splits": ctypes.c_int64},
    ],
)
def test_a_wrong_order_type_or_size_is_caught(wrong, tmp_path):
    assert "static assert" in complaints(claims_about("Standing", struct(**wrong)), tmp_path)


def test_a_mirror_follows_an_edit_of_its_header():
    edited = headers.kernel_text().replace("    int stalls;", "    double *extra;\n    int stalls;")
    assert headers.fields("Standing", edited)[1] == Field("extra", "double", True)
    edited = headers.kernel_text().replace("{ SUM, TIMES, APPLY }", "{ APPLY = 3, SUM, TIMES }")
    assert headers.enum("SUM", "TIMES", "APPLY", text=edited) == [4, 5, 3]


@pytest.mark.parametrize(
    "line", ["int stalls : 3;", "unsigned int stalls;", "int **stalls;", "#if X\nint stalls;"]
)
def test_a_declaration_that_python_cannot_read_is_refused(line):
    with pytest.raises(HeaderError, match="cannot mirror"):
        headers.fields("Standing", headers.kernel_text().replace("int stalls;", line))


def test_what_the_headers_lack_is_refused():
    with pytest.raises(HeaderError, match="exactly one enum"):
        headers.enum("SUM", "TIMES")  # it has a third member
    with pytest.raises(HeaderError, match="exactly once"):
        structs.mirror("Nothing")
    with pytest.raises(HeaderError, match="no mirror of Sum"):
        structs.mirror("Separator")
    with pytest.raises(HeaderError, match="does not consist"):
        structs.table(structs.Term, result=[1], left=[2], right=[3], kind=[4])


def test_a_table_has_the_order_of_its_struct():
    table = structs.table(structs.Term, on=[5], kind=[4], right=[3], left=[2], result=[1])
    term = structs.Term.from_buffer(np.ascontiguousarray(table))
    assert (term.result, term.left, term.right, term.kind, term.on) == (1, 2, 3, 4, 5)
