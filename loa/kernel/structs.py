"""The structs and constants that Python shares with the kernel, generated from its headers."""

import ctypes
from enum import IntEnum
from typing import Any

import numpy as np

from loa.kernel.headers import Field, HeaderError, enum, fields
from loa.kernel.library import Bytes, Doubles, Integers, struct

_NUMBERS: dict[str, Any] = {"int": ctypes.c_int, "double": ctypes.c_double}
_NUMBERS |= dict.fromkeys(("int64_t", "Ticks"), ctypes.c_int64)
# A pointer to one of these is a NumPy array in Python.
_ARRAYS: dict[str, Any] = dict.fromkeys(("double", "Range", "Cell"), Doubles)
_ARRAYS |= dict.fromkeys(("int", "Term", "Curve"), Integers)
_ARRAYS |= dict.fromkeys(("int8_t", "uint8_t"), Bytes)
MIRRORS: dict[str, Any] = {}


def mirror(name: str) -> Any:
    """The structs that it holds or points to must be mirrored first."""
    MIRRORS[name] = struct(**{field.name: _ctype(field) for field in fields(name)})
    return MIRRORS[name]


def _ctype(field: Field) -> Any:
    if field.length:
        return _ctype(field._replace(length=0)) * field.length
    if field.is_pointer and field.kind in _ARRAYS:
        return _ARRAYS[field.kind]
    if field.is_pointer:
        return ctypes.POINTER(MIRRORS[field.kind]) if field.kind in MIRRORS else ctypes.c_void_p
    if (kind := _NUMBERS.get(field.kind) or MIRRORS.get(field.kind)) is None:
        raise HeaderError(f"Python has no mirror of {field.kind}, the type of '{field.name}'.")
    if field.arguments is not None:
        return ctypes.CFUNCTYPE(kind, *map(_ctype, field.arguments))
    return kind


def table(kind: Any, /, **columns: Any) -> Any:
    """An array of structs whose fields are all `int`, from a column for each field."""
    if columns.keys() != kind.kinds.keys() or {*kind.kinds.values()} != {ctypes.c_int}:
        raise HeaderError(f"The kernel's struct does not consist of the integers {list(columns)}.")
    return np.array([columns[name] for name in kind.kinds], np.intc).T.copy()


class Ending(IntEnum):
    OPTIMAL, CUT_OFF, INFEASIBLE, UNBOUNDED, FAILED, STOPPED, NO_MEMORY = enum(
        "OPTIMAL", "CUT_OFF", "INFEASIBLE", "UNBOUNDED", "FAILED", "STOPPED", "NO_MEMORY"
    )


SLACK, AT_LOWER, AT_UPPER, BETWEEN = enum("SLACK", "AT_LOWER", "AT_UPPER", "BETWEEN")

Range, Box, Rows = map(mirror, ("Range", "Box", "Rows"))
Operator, Step, Tape = map(mirror, ("Operator", "Step", "Tape"))
Cell, Composite = map(mirror, ("Cell", "Composite"))
Term, Problem, Implications = map(mirror, ("Term", "Problem", "Implications"))

Program, Scaled, Host, Answer, Lp = map(mirror, ("Program", "Scaled", "Host", "Answer", "Lp"))
Poll, Rescue = Host.kinds["poll"], Host.kinds["rescue"]

BoundProducts, Curve, Shapes = map(mirror, ("BoundProducts", "Curve", "Shapes"))
Parts, Inputs, Indicators = map(mirror, ("Parts", "Inputs", "Indicators"))
Estimators, Relaxation = map(mirror, ("Estimators", "Relaxation"))

Worker, Standing, Status = map(mirror, ("Worker", "Standing", "Status"))
