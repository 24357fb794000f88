"""One round of the kernel's separators of integer cuts."""

from ctypes import POINTER, c_int, c_int64, c_uint32, c_void_p

import numpy as np

from loa.kernel import structs
from loa.kernel.headers import enum
from loa.kernel.library import TICK, Integers, function, out_of_memory
from loa.meter import Meter
from loa.problem.native import copied_rows
from loa.problem.rows import Rows
from loa.relaxations.relaxation import Relaxation

IMPLIED_BOUNDS, CLIQUES, MIR, GOMORY = enum("IMPLIED_BOUNDS", "CLIQUES", "MIR", "GOMORY")
# They run in this order. MIR and cover cuts compete for the same sums of rows, so they are one.
SEPARATORS = {
    IMPLIED_BOUNDS: "impl. bounds",
    CLIQUES: "cliques",
    MIR: "MIR, covers",
    GOMORY: "Gomory",
}
ROUND, CALL = 5e-4, 1e-5  # Python's work for a round, and for each separator in it

_new = function("separator_new", c_void_p, c_void_p, c_int, c_uint32)
_separate = function("separate", c_int64, c_void_p, c_int, c_int64)
_select = function("select_cuts", c_int, c_void_p, POINTER(structs.Rows), c_int, Integers)
_free = function("separator_free", None, c_void_p)


def separate(relaxation: Relaxation, meter: Meter, seed: int) -> Rows:
    """The best cuts for the LP that the relaxation has just solved. They hold in that LP's box."""
    problem, space = relaxation.problem, relaxation.space
    count, entries = 50 + problem.size // 5, 2000 + 3 * problem.size
    longest, ticks = 20 + problem.size // 10, 500_000 + 750 * len(problem.rows.value)
    chosen = structs.Rows(
        count=count,
        start=np.empty(count + 1, dtype=np.intc),
        column=np.empty(entries, dtype=np.intc),
        value=np.empty(entries),
        lower=np.empty(count),
        upper=np.empty(count),
    )
    parts, found_by = {}, np.empty(count, dtype=np.intc)
    if not (separator := _new(space.owner, longest, seed)):
        raise out_of_memory()
    try:
        for method, name in SEPARATORS.items():
            with meter.detail(name, within="cuts") as parts[method]:
                meter.work += CALL + TICK * _separate(separator, method, ticks)
        if not _select(separator, chosen, entries, found_by):
            raise out_of_memory()
    finally:
        _free(separator)
    meter.work += ROUND + TICK * space.answer.ticks
    space.answer.ticks = 0
    for method, part in parts.items():
        part.cuts += int((found_by[: chosen.count] == method).sum())
    return copied_rows(chosen, chosen.count)
