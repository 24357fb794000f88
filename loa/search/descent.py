"""Successive linear programming (Baker and Lasdon 1985).

Network optima mostly lie at vertices, where it converges in a few LPs and lands exactly on the
bounds. It also copes with the redundant balances that stall an interior-point method.
"""

import numpy as np

from loa.backends.highs import LinearProgram, magnitudes
from loa.backends.milp import Effort, solve_milp
from loa.problem.problem import Problem
from loa.problem.rows import Floats, Rows
from loa.problem.sides import find_sides
from loa.relaxations.envelopes import curve_box
from loa.search.run import Run
from loa.tighten.propagate import Box


class Descent:
    """Each term is replaced by its tangent plane, with two penalised slack columns."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.at_vertex = False  # whether the last descent ended with no step limit binding
        terms = problem.terms
        self._sides = find_sides(problem)
        self._size = magnitudes(problem.lower, problem.upper).clip(max=1e9)
        self._own_right = terms.left != terms.right
        slack = problem.size + np.arange(2 * len(terms)).reshape(2, -1)
        self._column = np.array(
            [terms.result, terms.left, terms.right, terms.switch, *slack]
        ).T.ravel()
        self._row = np.repeat(np.arange(len(terms)), 6)
        self._price = float(np.abs(problem.cost * self._size)[1:].max(initial=0.0)) or 1.0

    def descend(self, x: Floats, box: Box, radius: float = 0.5, steps: int = 40) -> Floats | None:
        """A nearly stationary point in the box, with integers relaxed. It may be infeasible."""
        problem, terms, ledger = self.problem, self.problem.terms, self.run.ledger
        x = np.clip(x, *box)
        reach = radius * np.minimum(box[1] - box[0], np.minimum(self._size, 100 * (1 + np.abs(x))))
        penalty, basis, last = 3.0 if radius > 0.01 else 1e4, None, np.zeros(len(x))
        self.at_vertex, stalls, least_slack = False, 0, np.inf
        for step in range(steps):
            program = self._program(x, box, reach, penalty)
            solution = self.run.simplex.solve(program, basis)
            if solution.x is None and not step and radius > 0.01:  # x is far from the linear rows
                solution = self.run.simplex.solve(self._program(x, box, reach * 1e3 + 1e3, penalty))
            if solution.x is None:
                return x if step else None
            basis = self.run.simplex.basis()
            new, slack = np.split(solution.x, [problem.size])
            scale = 1e-3 * self._size[terms.result] + np.abs(new[terms.result])
            scale = np.minimum(scale, 1 + np.abs(new[terms.result]))
            slack = (slack.reshape(2, -1).sum(axis=0) / scale).sum()
            error = (self._sides.errors(problem, new) / scale).max(initial=0.0)
            move, gain, x = new - x, float(problem.cost @ (x - new)), new
            value = float(problem.cost @ x)
            limited = (np.abs(move) >= 0.99 * reach) & (reach > 0)
            if error < 1e-9 and step and abs(gain) <= 1e-7 * abs(value) + 1e-10:
                self.at_vertex = not limited[terms.arguments].any()
                break
            if slack > 1e-8:
                penalty = min(penalty * 3, 1e7)
                stalls = stalls + 1 if slack > 0.9 * least_slack else 0
                least_slack = min(least_slack, slack)
                if stalls >= 5:
                    break
            elif (
                error < 1e-2
                and step > 2
                and value - 20 * abs(gain) > ledger.value + 1e-3 * abs(value)
            ):
                break  # it is settling on a worse point than the best one
            turned = move * last < 0
            reach = np.where(
                turned, 0.4 * reach, np.where(limited & (move * last > 0), 1.3 * reach, reach)
            )
            if step > 8 and slack <= 1e-8:
                reach = reach * 0.7
            last = np.where(move != 0, move, last)
        return x

    def round(self, x: Floats, box: Box, radius: float) -> Floats | None:
        """The best whole-numbered point of the problem linearised at x."""
        reach = radius * np.minimum(box[1] - box[0], self._size)
        reach[self.problem.columns.integer] = np.inf
        program = self._program(x, box, reach, 30.0)
        integer = np.zeros(len(program.cost), dtype=bool)
        integer[self.problem.integers] = True
        effort = Effort(gap=1e-3, nodes=20, heuristics=False, proof=False)
        end = solve_milp(program, integer, self.run.clock, effort).x
        return None if end is None else end[: self.problem.size]

    def _program(self, x: Floats, box: Box, reach: Floats, penalty: float) -> LinearProgram:
        problem, terms, sides = self.problem, self.problem.terms, self._sides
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
            if operator.singular_at_zero:  # step off a pole, and take a secant for an endless slope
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
