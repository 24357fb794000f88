"""Successive linear programming (Baker and Lasdon 1985).

Network optima mostly lie at vertices, where it converges in a few LPs and lands exactly on the
bounds. It also copes with the redundant balances that stall an interior-point method.
"""

from typing import NamedTuple

import numpy as np

from loa.arrays import Box, Floats, Mask
from loa.backends.highs import LinearProgram
from loa.problem.problem import Problem
from loa.search.local.tangent_lp import TangentLp
from loa.search.run import Run


class Pace(NamedTuple):
    penalty: float = 3.0  # the first price of slack
    growth: float = 3.0  # of that price, for as long as there is slack
    cut: float = 0.4  # what is left of a step limit once its column has turned back
    damping: float = 0.7  # and of every limit in a late step, which ends a zigzag
    accuracy: float = 1e-9  # of the terms at the end
    target: float | None = None  # the cost to beat, if not the best point's


NEAR = 0.01  # a radius up to which the start is taken as feasible, so that slack is dear
DEAR, DEAREST = 1e4, 1e6  # prices of slack. Beyond them the cost is lost in the LP's tolerances.
LONGEST_STRIDE = 100.0  # times a column's value, where its range is wider
EXPANSION = 1.3  # of the step limit of a column that keeps going
LATE = 8  # steps
HOPE = 20.0  # a descent may yet gain this many times its last step
STALLS = 3  # steps at a dear price that hardly lessen the slack, after which it gives up


def gently(penalty: float, target: float = np.inf) -> Pace:
    """Approach from the relaxed side, which slips past many poor local optima."""
    return Pace(penalty, 1.3, 0.7, 1.0, 1e-4, target)


class SequentialLp:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self._lp = problem, run, TangentLp(problem)
        self.converged = False  # whether the last descent came to rest
        self.at_vertex = False  # whether it did so with no step limit binding
        self.miss = 0.0  # its last LP's slack, and the worst relative error of a term at its end

    def descend(
        self, x: Floats, box: Box, radius: float = 0.5, steps: int = 40, pace: Pace | None = None
    ) -> Floats | None:
        """A nearly stationary point in the box, with integers relaxed. It may be infeasible."""
        problem, simplex, x = self.problem, self.run.simplex, np.clip(x, *box)
        pace = pace or (Pace(DEAR) if radius <= NEAR else Pace())
        penalty, growth, cut, damping, accuracy, target = pace
        target = self.run.state.primal_bound if target is None else target
        reach, basis, last = _reach(x, box, radius), None, np.zeros(len(x))
        self.converged = self.at_vertex = False
        stalls, least_slack = 0, np.inf
        for step in range(steps):
            self.run.meter.work += 2e-4 + 5e-5 * len(problem.terms.curves)
            end = simplex.solve(self._lp.program(x, box, reach, penalty), basis).x
            if end is None and not step and radius > NEAR:  # x is far from the linear rows
                anywhere = self._lp.program(x, box, reach + np.inf, penalty)
                anywhere.cost[: problem.size] = 0.0
                end = simplex.solve(anywhere).x
            if end is None:
                return x if step else None
            end, slack, error = self._lp.read(end)
            basis, move, x, self.miss = simplex.basis(), end - x, end, slack + error
            value, change = float(problem.cost @ x), abs(float(problem.cost @ move))
            is_limited = (np.abs(move) >= 0.99 * reach) & (reach > 0)
            if step and self.miss < accuracy and change <= accuracy**0.75 * abs(value) + 1e-10:
                self.converged, self.at_vertex = True, not is_limited[problem.terms.arguments].any()
                break
            if step > 2 and error < 1e-2 and value - HOPE * change - 1e-3 * abs(value) > target:
                break  # it is settling on a worse point than the best one
            if slack > 10 * accuracy:
                stalls = stalls + 1 if slack > 0.9 * least_slack else 0
                if stalls >= STALLS and penalty > DEAR / 10:
                    break
                penalty = min(penalty * (1 + (growth - 1) * (1 + stalls)), DEAREST)
                least_slack = min(least_slack, slack)
            elif step > LATE:
                reach *= damping
            reach[move * last < 0] *= cut
            reach[is_limited & (move * last > 0)] *= EXPANSION
            last = np.where(move != 0, move, last)
        return x

    def linearised(self, x: Floats, radius: float, penalty: float) -> tuple[LinearProgram, Mask]:
        """The MILP of the tangent planes at x, and its integer columns."""
        box, integer = self.problem.box, self.problem.columns.integer
        reach = np.where(integer, np.inf, _reach(x, box, radius))
        program = self._lp.program(x, box, reach, penalty)
        return program, np.pad(integer, (0, len(program.cost) - len(integer)))


def _reach(x: Floats, box: Box, radius: float) -> Floats:
    return radius * np.minimum(box[1] - box[0], LONGEST_STRIDE * (1 + np.abs(x)))
