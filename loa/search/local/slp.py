"""Successive linear programming (Baker and Lasdon 1985).

Network optima mostly lie at vertices, where it converges in a few LPs and lands exactly on the
bounds. It also copes with the redundant balances that stall an interior-point method.
"""

from dataclasses import replace

import numpy as np

from loa.arrays import Floats, Mask, among
from loa.backends.highs import LinearProgram, magnitudes
from loa.presolve.propagate import Box
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.problem.sides import find_sides
from loa.relaxations.cuts.tangents import curve_box
from loa.search.run import Run


def adapted(reach: Floats, move: Floats, last: Floats, cut: float) -> tuple[Floats, Floats]:
    """The next step limits, and each column's last move.

    A column that turns back has overshot, and one that keeps going may take longer steps.
    """
    goes_on = (np.abs(move) >= 0.99 * reach) & (move * last > 0)
    factor = np.where(move * last < 0, cut, 1 + 0.3 * goes_on)
    return reach * factor, np.where(move != 0, move, last)


class SequentialLp:
    """Each term is replaced by its tangent plane, with two penalised slack columns."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.converged = False  # whether the last descent came to rest
        self.at_vertex = False  # whether it did so with no step limit binding
        self.slack = 0.0  # how far its last LP was from meeting the tangent planes
        self.miss = 0.0  # that, and the worst relative error of a term at its end
        terms = problem.terms
        # A term in use is held from both sides, or a column defined from its result would drift.
        sides = find_sides(problem)
        in_use = among(terms.result, np.append(problem.rows.column, terms.arguments))
        held = sides.under | sides.over | in_use
        self._sides = replace(sides, under=held, over=held)
        self._size = magnitudes(problem.lower, problem.upper).clip(1e-4, 1e9)
        pinned = problem.upper - problem.lower <= 1e-9
        self._size[pinned] = np.maximum(self._size[pinned], 1.0)
        self._own_right = terms.left != terms.right
        slack = problem.size + np.arange(2 * len(terms)).reshape(2, -1)
        self._column = np.array(
            [terms.result, terms.left, terms.right, terms.switch, *slack]
        ).T.ravel()
        self._row = np.repeat(np.arange(len(terms)), 6)
        self._price = float(np.abs(problem.cost * self._size)[1:].max(initial=0.0)) or 1.0

    def descend(self, x: Floats, box: Box, radius: float = 0.5, steps: int = 40) -> Floats | None:
        """A nearly stationary point in the box, with integers relaxed. It may be infeasible."""
        problem, simplex = self.problem, self.run.simplex
        x, polishing = np.clip(x, *box), radius <= 0.01
        reach = radius * self._stride(x, box)
        penalty, basis, last = 1e4 if polishing else 3.0, None, np.zeros(len(x))
        self.converged = self.at_vertex = False
        stalls, least_slack = 0, np.inf
        for step in range(steps):
            solution = simplex.solve(self._program(x, box, reach, penalty), basis)
            if solution.x is None and not step and not polishing:  # x is far from the linear rows
                anywhere = self._program(x, box, reach + np.inf, penalty)
                anywhere.cost[: problem.size] = 0.0
                solution = simplex.solve(anywhere)
            if solution.x is None:
                return x if step else None
            basis, move, x = simplex.basis(), solution.x[: len(x)] - x, solution.x[: len(x)]
            slack, error = self._misses(solution.x)
            self.slack, self.miss = slack, slack + error
            value, change = float(problem.cost @ x), abs(float(problem.cost @ move))
            hope = value - 20 * change - 1e-3 * abs(value)
            limited = (np.abs(move) >= 0.99 * reach) & (reach > 0)
            if step and error < 1e-9 and change <= 1e-7 * abs(value) + 1e-10:
                self.converged = True
                self.at_vertex = not limited[problem.terms.arguments].any()
                break
            if slack > 1e-8:
                stalls = stalls + 1 if slack > 0.9 * least_slack else 0
                if stalls >= 3 and penalty > 1e3:
                    break
                penalty, least_slack = min((3 + 3 * stalls) * penalty, 1e6), min(least_slack, slack)
            elif step > 2 and error < 1e-2 and hope > self.run.state.primal_bound:
                break  # it is settling on a worse point than the best one
            reach, last = adapted(reach, move, last, 0.4)
            reach *= 0.7 if step > 8 and slack <= 1e-8 else 1.0
        return x

    def approach(self, x: Floats, box: Box, radius: float, penalty: float) -> Floats:
        """A nearly feasible point, reached from the relaxed side as a low penalty slowly rises.

        This slips past many of the local optima at which `descend` would stop.
        """
        problem, simplex, x = self.problem, self.run.simplex, np.clip(x, *box)
        reach, basis, last = radius * self._stride(x, box), None, np.zeros(len(x))
        for _ in range(60):
            if (end := simplex.solve(self._program(x, box, reach, penalty), basis).x) is None:
                break
            basis, move, x = simplex.basis(), end[: len(x)] - x, end[: len(x)]
            reach, last = adapted(reach, move, last, 0.6)
            if self._misses(end)[0] > 1e-6:
                penalty *= 1.3
            elif abs(problem.cost @ move) < 1e-4 * abs(problem.cost @ x):
                break
        return x

    @staticmethod
    def _stride(x: Floats, box: Box) -> Floats:
        """A long step for each column: its range, unless that is vast or infinite."""
        return np.minimum(box[1] - box[0], 100 * (1 + np.abs(x)))

    def _misses(self, solution: Floats) -> tuple[float, float]:
        """The total slack in the tangent planes and the worst error of a term, both relative."""
        x, slack = np.split(solution, [self.problem.size])
        w = self.problem.terms.result
        scale = np.abs(x[w]) + np.minimum(1e-3 * self._size[w], 1.0)
        errors = self._sides.errors(self.problem, x) / scale
        return float((slack.reshape(2, -1) / scale).sum()), float(errors.max(initial=0.0))

    def linearised(self, x: Floats, radius: float, penalty: float) -> tuple[LinearProgram, Mask]:
        """The MILP of the tangent planes at x, and its integer columns."""
        box = self.problem.lower, self.problem.upper
        reach = radius * self._stride(x, box)
        reach[self.problem.columns.integer] = np.inf
        program = self._program(x, box, reach, penalty)
        integer = np.zeros(len(program.cost), dtype=bool)
        integer[self.problem.integers] = True
        return program, integer

    def _program(self, x: Floats, box: Box, reach: Floats, penalty: float) -> LinearProgram:
        problem, terms, sides = self.problem, self.problem.terms, self._sides
        self.run.meter.work += 2e-4 + 5e-5 * len(terms.curves)
        lower, upper = box[0].copy(), box[1].copy()
        index = terms.arguments
        index = index[box[0][problem.columns.switch[index]] > 0.5]  # an open switch needs its 0
        lower[index] = np.maximum(lower, x - reach)[index]
        upper[index] = np.minimum(upper, x + reach)[index]

        low, high = curve_box(problem, *box)
        a, b = np.clip(terms.on_values(x, terms.left), low, high), terms.on_values(x, terms.right)
        if len(problem.switched):
            off = x[terms.switch] < 1e-6
            a = np.where(off & np.isfinite(low + high), (low + high) / 2, a)
            b = np.clip(b, *problem.term_box(*box, terms.right))
        by_left, by_right, value = b.copy(), a * self._own_right, a * b
        for operator, at in terms.curves:
            point = a[at]
            if operator.singular_at_zero:  # step off a pole; a secant replaces an infinite slope
                step = np.maximum(reach[terms.left[at]], 1e-9)
                point = np.where(np.isfinite(operator.value(point)), point, point + 0.01 * step)
            value[at], slope = operator.value(point), operator.slope(point)
            if operator.singular_at_zero:
                secant = (operator.value(point + step) - value[at]) / step
                slope = np.where(np.abs(point) < 1e-6 * step, secant, slope)
            a[at], by_left[at] = point, slope
        level = value - by_left * a - by_right * b
        one = np.ones(len(terms))
        entries = np.array([one, -by_left, -by_right, -level, one, -one]).T
        entries[~np.isfinite(entries.sum(axis=1))] = 0.0
        tangents = Rows(
            self._row,
            self._column,
            entries.ravel(),
            np.where(sides.under, 0.0, -np.inf),
            np.where(sides.over, 0.0, np.inf),
        )
        size = np.minimum(
            self._size[terms.result], 10 * np.abs(value) + 0.05 * self._size[terms.result]
        )
        weight = np.tile(penalty * self._price / size, 2)
        return LinearProgram(
            np.concatenate([problem.cost, weight]),
            np.concatenate([lower, np.zeros(len(weight))]),
            np.concatenate([upper, np.full(len(weight), np.inf)]),
            Rows.stack(tangents, problem.rows),
        )
