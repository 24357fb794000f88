"""Newton's steps that take a nearly feasible point to the limit of floating-point accuracy.

A solver's tolerance is relative. In a row of joules it leaves more than the check allows.
The same steps move a point off an edge, where the model's own arithmetic jumps or fails.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from loa.arrays import Floats, Mask, among
from loa.backends.highs import LinearProgram
from loa.backends.least_squares import least_norm
from loa.backends.lp import Simplex
from loa.meter import Meter
from loa.problem.gdp import Edge
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.tolerances import EPSILON, FAR, ROW_ROUNDING

Check = Callable[[Floats], float | None]  # the value of a point that the user's model accepts

STEPS = 2
LARGE = 5000  # entries, from which the LP of a step is slower than many projections
PROJECTIONS = (3, 7, 12, 20, 32)  # the counts of steps after which a point is proposed
NOISE = 1e-8  # the share by which a column that is no trace is expected to move
NUDGES = (0.0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-7, 1e-6)  # of an edge's value, or at least of 1
LEAST_FROM_BOTH_SIDES = 1e-8  # nearer than this, 0/0 has lost half its digits
AGREEMENT = 1e-7  # of the objective, between the model's arithmetic and the problem's
URGE = 1e5  # what a wished move gains, where any other costs 1


class Nudger:
    """Moves a point off the edges that it sits on, until the check agrees with the problem."""

    def __init__(self, problem: Problem, edges: Sequence[Edge], meter: Meter, check: Check) -> None:
        self._problem, self._meter, self._check = problem, meter, check
        table = np.reshape([(e.column, e.scope, e.value, e.side) for e in edges], (-1, 4)).T
        (self._column, self._scope), (self._value, self._side) = table[:2].astype(int), table[2:]
        self.stuck = math.inf  # the least value claimed for a point that no nudge has saved

    def __call__(self, point: Floats, value: float | None) -> tuple[Floats, float | None]:
        """`value` is the check's. The point on which the two agree best, and its value."""
        x = self._problem.complete(point[: self._problem.size])
        if not np.isfinite(x).all():
            return point, value
        claimed, candidates = float(self._problem.cost @ x), self._candidates(x)
        error = math.inf if value is None else abs(value - claimed)
        while error > AGREEMENT * (0.1 + abs(claimed)):
            if (moved := next(candidates, None)) is None:
                self.stuck = min(self.stuck, claimed) if self._near(x).any() else self.stuck
                break
            if (checked := self._check(moved)) is not None and abs(checked - claimed) < error:
                point, value, error = moved, checked, abs(checked - claimed)
        return point, value

    def _near(self, x: Floats) -> Mask:
        reach = 10 * NUDGES[-1] * np.abs(self._value).clip(min=1.0)
        return (x[self._scope] > 0.5) & (np.abs(x[self._column] - self._value) <= reach)

    def _candidates(self, x: Floats) -> Iterator[Floats]:
        offset, either = x[self._column] - self._value, self._side == 0
        size, near = np.abs(self._value).clip(min=1.0), self._near(x)
        for nudge in NUDGES:
            step = size * np.where(either, max(nudge, LEAST_FROM_BOTH_SIDES), nudge)
            for turn in (1, -1) if (near & either).any() else (1,):
                side = np.where(either, np.where(offset < 0, -turn, turn), self._side)
                short = near & (np.where(either, np.abs(offset), side * offset) < step)
                wish = np.zeros(len(x))
                wish[self._column[short]] = (side * step - offset)[short]
                if short.any():
                    yield from self._moved(x, wish)

    def _moved(self, x: Floats, wish: Floats) -> Iterator[Floats]:
        """A row may have to give way by its rounding error: 0.1 * 70 is above 7."""
        simplex = Simplex(self._meter)
        for rounding in (0.0, ROW_ROUNDING / 2):
            if (step := _least_step(self._problem, x, simplex, rounding, wish)) is not None:
                yield self._problem.complete(x + step)


def repairs(problem: Problem, x: Floats, meter: Meter) -> Iterator[Floats]:
    """Points near x that meet the rows more closely, the quickest to find first."""
    ways = _by_lps(problem, x, Simplex(meter)), _projections(problem, x, meter)
    return chain(*(ways if problem.entries < LARGE else reversed(ways)))


def _projections(problem: Problem, x: Floats, meter: Meter) -> Iterator[Floats]:
    """Gauss-Newton steps with affine scaling, for a point inside its bounds.

    Ipopt leaves a trace of 1e-12 with no correct digit. Here it may change by all that it has.
    """
    rows, terms, lower, upper = problem.rows, problem.terms, problem.lower, problem.upper
    x = np.clip(problem.complete(x[: problem.size]), lower, upper)
    for step in range(1, PROJECTIONS[-1] + 1):
        meter.check()
        tangents, still = _tangents(problem, x)
        reach = np.minimum(np.minimum(x - lower, upper - x), NOISE * (np.abs(x) + 1e-2)) * ~still
        both, level = Rows.stack(rows, tangents), rows.times(x)
        miss = level.clip(rows.lower, rows.upper) - level
        miss = np.append(miss, terms.values(x) - x[terms.result])
        room = np.minimum(level - rows.lower, rows.upper - level).clip(min=0.0)
        room, value = np.pad(room, (0, len(terms))), both.value * reach[both.column]
        norm = np.sqrt(both.sum(value**2))
        scale = np.maximum(norm, 1e-2 * NOISE * both.largest(np.abs(both.value * x[both.column])))
        binds = (norm > 0) & (room < 1e3 * scale)
        system = replace(both, value=value / scale[both.row]).with_entries(value != 0).take(binds)
        give = 5 * EPSILON + (room / scale)[binds] ** 2
        if (move := least_norm(system, (miss / scale)[binds], give, problem.size, meter)) is None:
            return
        x = np.clip(x + reach * move, x - 0.9 * (x - lower), x + 0.9 * (upper - x))
        if step in PROJECTIONS:
            yield problem.complete(x)


def _tangents(problem: Problem, x: Floats, wish: Floats | float = 0.0) -> tuple[Rows, Mask]:
    """The terms' tangent planes for a step from x, and the columns that must not move."""
    tangents, smooth = problem.terms.tangents(x)
    still = among(np.arange(problem.size), problem.terms.left[~smooth]) & (wish == 0)
    return tangents, still | problem.columns.integer | (x[problem.columns.switch] == 0)


def _by_lps(problem: Problem, x: Floats, simplex: Simplex) -> Iterator[Floats]:
    """Each step is the least that meets the tangent planes, which suits a point at a vertex."""
    x = start = problem.complete(x[: problem.size])
    for _ in range(STEPS):
        # The least step would use all the room that rounding leaves, so it is first given none.
        steps = (_least_step(problem, x, simplex, rounding) for rounding in (0.0, 2 * EPSILON))
        if (step := next((step for step in steps if step is not None), None)) is None:
            break
        x = problem.complete(x + step)
    if x is not start:
        yield x


def _least_step(
    problem: Problem, x: Floats, simplex: Simplex, rounding: float, wish: Floats | None = None
) -> Floats | None:
    """The LP is in units of the miss, so that its own tolerance is a small share of that.

    Each column moves by its `wish`, as far as the rows allow.
    """
    rows, size = problem.rows, problem.size
    wish = np.zeros(size) if wish is None else wish
    level, gross = rows.times(x), rows.sum(np.abs(rows.value * x[rows.column]))
    # A column at 0, such as a dear slack, must not dwarf the parts of its rows.
    least = np.full(size, 1e-3)
    room = (gross[rows.row] / np.abs(rows.value)).clip(min=1e-15)
    np.minimum.at(least, rows.column, np.where(gross[rows.row] > 0, room, np.inf))
    scale = np.abs(x) + least
    low, high = rows.lower - level - rounding * gross, rows.upper - level + rounding * gross
    down, up = np.array([x - problem.lower, problem.upper - x]) + rounding * np.abs(x)
    row_scale = rows.largest(np.abs(rows.value) * scale[rows.column]).clip(min=1e-300)
    misses = np.maximum(low, -high) / row_scale, -np.minimum(down, up) / scale, np.abs(wish) / scale
    miss = np.concatenate(misses).max()
    if not (miss > 0 and np.isfinite(x).all()):
        return None
    tangents, still = _tangents(problem, x, wish)
    both = Rows.stack(Rows(rows.row, rows.column, rows.value, low / miss, high / miss), tangents)
    value = both.value * scale[both.column]
    largest = both.largest(np.abs(value)).clip(min=1e-300)
    value /= largest[both.row]
    # Each column moves by a rise less a fall, and each of those costs 1.
    entries = np.tile(both.row, 2), np.append(both.column, size + both.column)
    sides = both.lower / largest, both.upper / largest
    split = Rows.from_entries(*entries, np.append(value, -value), *sides)
    wishes, room = np.concatenate([wish, -wish]), np.concatenate([up, down])
    room = np.where(wishes > 0, np.minimum(room, np.maximum(wishes, -np.roll(room, size))), room)
    room = np.where(np.tile(still, 2), 0.0, room / np.tile(miss * scale, 2))
    cost = np.select([wishes > 0, wishes < 0], [-URGE, 2 * URGE], 1.0)
    program = LinearProgram(cost, (-np.roll(room, size)).clip(min=0.0), room.clip(0.0, FAR), split)
    if (moves := simplex.solve(program).x) is None:
        return None
    return (moves[:size] - moves[size:]) * miss * scale
