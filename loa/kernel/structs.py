"""The structs that Python fills or reads. Each mirrors the C struct of its name, or its start."""

import ctypes
from ctypes import POINTER, c_double, c_int, c_int64, c_void_p
from enum import IntEnum

from loa.kernel.library import Bytes, Doubles, Integers, struct


class Ending(IntEnum):
    OPTIMAL, CUT_OFF, INFEASIBLE, UNBOUNDED, FAILED, STOPPED, NO_MEMORY = range(7)


SLACK, AT_LOWER, AT_UPPER, BETWEEN = 0, 1, -1, 2
MOVABLE = 4  # tangents per term that follow the LP solution, besides the two at the ends

Box = struct(lower=Doubles, upper=Doubles)
Rows = struct(
    count=c_int, start=Integers, column=Integers, value=Doubles, lower=Doubles, upper=Doubles
)
Operator = struct(function=c_void_p, parameter=c_double, domain_start=c_double, data=c_void_p)
Step = struct(kind=c_int, left=c_int, right=c_int, a=c_double, b=c_double, c=c_double, f=Operator)
Tape = struct(count=c_int, steps=POINTER(Step))
Composite = struct(tape=Tape, cells=Doubles)
CELL = 12  # the size of one, in doubles
Problem = struct(
    size=c_int,
    term_count=c_int,
    cost=Doubles,
    on_lower=Doubles,
    on_upper=Doubles,
    on=Integers,
    integer=Bytes,
    rows=Rows,
    terms=Integers,
    operators=POINTER(Operator),
)

Program = struct(size=c_int, cost=Doubles, lower=Doubles, upper=Doubles, rows=Rows)
Scaled = struct(
    n=c_int,
    matrix=Rows,
    cost=Doubles,
    lower=Doubles,
    upper=Doubles,
    level=Doubles,
    multiplier=Doubles,
    side=Bytes,
    ticks=c_int64,
)
Poll = ctypes.CFUNCTYPE(c_int)
Rescue = ctypes.CFUNCTYPE(c_int, POINTER(Scaled), c_int, c_double)
Host = struct(poll=Poll, rescue=Rescue, largest_own=c_int, between_polls=c_int)
Answer = struct(
    bound=c_double,
    dual_bound=c_double,
    x=Doubles,
    duals=Doubles,
    reduced_costs=Doubles,
    basis=Bytes,
    ticks=c_int64,
)

BoundProducts = struct(rows=Rows, per_bound=Doubles, factor=Integers, at_upper=Bytes)
Shapes = struct(
    count=c_int,
    kind=Integers,
    result=Integers,
    on=Integers,
    start=Integers,
    base=Integers,
    weight=Doubles,
    exponent=Doubles,
    sign=Doubles,
    factor=Doubles,
)
Parts = struct(count=c_int, part=Integers, whole=Integers)
Inputs = struct(count=c_int, column=Integers, mask=Integers)
Indicators = struct(binary=Integers, on=Integers, ranges=Doubles)
Implications = struct(count=c_int, binary=Integers, column=Integers, when=Doubles)
Estimators = struct(
    problem=POINTER(Problem),
    box=Box,
    under=Bytes,
    over=Bytes,
    curvature=Bytes,
    essential=Bytes,
    cuts=BoundProducts,
    shapes=Shapes,
    perspective_count=c_int,
    perspectives=Integers,
    parts=Parts,
    inputs=Inputs,
    indicators=Indicators,
    implications=Implications,
    pool=Rows,
)
Relaxation = struct(
    program=Program,
    answer=POINTER(Answer),
    first_row=Integers,
    points=Doubles,
    point_count=c_int,
    reach=c_double,
)

Worker = struct(
    relaxation=POINTER(Relaxation),
    box=Box,
    sample=Doubles,
    sample_box=Box,
    has_sample=c_int,
    ticks=c_int64,
)
Standing = struct(bound=c_double, stalls=c_int, blind_splits=c_int)
Status = struct(
    open_bound=c_double,
    closed_bound=c_double,
    nodes=c_int64,
    ready=c_int,
    referred=c_int,
    fault=c_int,
    witnessed=c_int,
)
