"""An angle that only sines and cosines see needs no more than one period of its range."""

import math

import numpy as np

from loa.arrays import among, distinct, without
from loa.kernel.operators.sine import Sine
from loa.problem.problem import Problem
from loa.problem.rows import sums
from loa.tolerances import FAR

PERIOD = 2 * math.pi * (1 + 1e-9)


def within_one_period(problem: Problem) -> Problem:
    """It may reach them through helpers, each a sum in which it has a whole coefficient."""
    terms, rows, (lower, upper) = problem.terms, problem.rows, problem.box
    waves = distinct([], *(at for f, at in terms.curves if isinstance(f, Sine)))
    if not len(waves) or len(problem.switched):
        return problem
    is_plain = (problem.cost == 0) & ~problem.columns.integer
    is_plain[terms.result] = is_plain[terms.take(without(range(len(terms)), waves)).arguments] = (
        False
    )
    # A helper is free, and the last column of an equality. It follows where the others go.
    last = rows.largest(rows.column.astype(float)).astype(np.intp)
    is_helper = among(np.arange(problem.size), last) & is_plain & np.isinf(lower) & np.isinf(upper)
    is_helper &= np.bincount(last, minlength=problem.size) == 1
    pivot = rows.sum(rows.value * (rows.column == last[rows.row]))
    follows = (rows.lower == rows.upper)[rows.row] & (rows.value / pivot[rows.row] % 1 == 0)
    while True:
        held = sums(rows.column, ~(follows & is_helper[last][rows.row]), problem.size) > 0
        if not (is_helper & held).any():
            break
        is_helper &= ~held
    is_angle = is_plain & ~held & ~is_helper & (upper - lower > 1.001 * PERIOD)
    start = np.clip(-PERIOD / 2, lower, upper - PERIOD)
    if not (is_angle := is_angle & (np.abs(start) < FAR / 1e4)).any():
        return problem
    return problem.within(
        np.where(is_angle, start, lower), np.where(is_angle, start + PERIOD, upper)
    )
