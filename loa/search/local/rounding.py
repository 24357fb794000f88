"""From a point with fractional integers to one with whole ones, by a dive or a small MILP."""

import math
from itertools import product

import numpy as np

from loa.arrays import Floats, Mask
from loa.backends.highs import LinearProgram
from loa.backends.milp import Effort, as_problem, solve_milp
from loa.presolve.propagate import Box
from loa.relaxations.relaxation import Relaxation, WarmStart
from loa.search.local.search import LocalSearch
from loa.search.nodes import Aim, Node, OpenNodes, Worker
from loa.search.run import Run
from loa.search.tuning import SUBPROBLEM_GAP

LEAST_GAIN = 0.1  # of the gap, or a dive would creep from one point to the next
EXTENSIONS = 4  # of its length, that gains can earn a dive
MOST_WORK = 0.4  # of a dive
FIRST_POINT = Effort(0.1, nodes=50, proof=False)


class Plunge:
    """One dive. Its nodes grow with the open integers, and it gets as many again after a gain."""

    def __init__(self, nodes: OpenNodes, box: Box, start: WarmStart | None, run: Run) -> None:
        self._nodes, self._meter, self._problem = nodes, run.meter, nodes.relaxation.problem
        self._worker = Worker(nodes, run.simplex.host)
        self._worker.add(Node(-math.inf, *box, start or nodes.relaxation.cold_start()))
        self._length = 40 + int((box[0] < box[1])[self._problem.integers].sum()) // 2
        self._deadline = run.meter.work + MOST_WORK

    def below(self, ceiling: float) -> Floats | None:
        """The next whole solution of the relaxation."""
        nodes = self._nodes
        limit = min(nodes.update(ceiling).nodes + self._length, EXTENSIONS * self._length)
        while (status := nodes.update(ceiling)).ready and status.nodes < limit:
            self._meter.check()
            self._worker.search(2e-3, leader=False)
            if nodes.samples and self._problem.is_whole(x := nodes.samples.pop()[0]):
                return x
            if self._meter.work > self._deadline:
                break
        return None


def whole_point(
    program: LinearProgram, integer: Mask, run: Run, effort: Effort | None = None
) -> Floats | None:
    """A good point of a MILP: by HiGHS, or by a dive in less time than its root would take."""
    if effort is not None:
        return solve_milp(program, integer, run.meter, effort).x
    milp = as_problem(program, integer)
    nodes = OpenNodes(Relaxation(milp, meter=run.meter), 0, Aim.UPWARD_DIVE)
    plunge, found, ceiling = Plunge(nodes, (milp.lower, milp.upper), None, run), None, math.inf
    while (x := plunge.below(ceiling)) is not None:
        found, value = x, float(milp.cost @ x)
        gap = min(value - nodes.update(ceiling).open_bound, abs(value))
        ceiling = value - max(1e-2 * abs(value), 2 * LEAST_GAIN * gap) - 1e-6
    return found


def quick(nodes: int) -> Effort:
    return Effort(SUBPROBLEM_GAP, nodes=nodes, heuristics=False, proof=False)


def descend_and_round(local: LocalSearch, x: Floats) -> None:
    """Descend with the integers relaxed, round them, and descend again."""
    problem = local.problem
    if not problem.is_whole(x):
        relaxed = local.slp.descend(x, (problem.lower, problem.upper), steps=12)
        if relaxed is None or (whole := _rounded(local, relaxed)) is None:
            return
        x = whole
    local.descend(x)


def _rounded(local: LocalSearch, x: Floats) -> Floats | None:
    """Whole integers that suit x: those that its flows force, or else by a dive or a MILP."""
    problem, index, upward = local.problem, local.problem.integers, x.copy()
    upward[index] = np.ceil(x[index] - 1e-6)
    if problem.accepts(problem.complete(upward), 1e-2):
        return upward
    ways = product((None, quick(20)), ((0.2, 30.0), (1.0, 300.0)))  # each radius with its penalty
    ends = (whole_point(*local.slp.linearised(x, *way), local.run, effort) for effort, way in ways)
    return next((end[: problem.size] for end in ends if end is not None), None)


def by_tangent_planes(
    local: LocalSearch, x: Floats, radius: float, penalty: float, effort: Effort | None = None
) -> float | None:
    """The best integers of the problem linearised at x, and the local optimum for them.

    Slack in the planes is allowed at a price (Viswanathan and Grossmann 1990), which rises for as
    long as the outcome is infeasible. With no effort for HiGHS, a dive solves the MILP.
    """
    problem, run, value = local.problem, local.run, None
    x = np.clip(np.nan_to_num(x), problem.lower, problem.upper)
    for price in (penalty, 10 * penalty, 100 * penalty):
        if len(problem.integers):
            if (whole := whole_point(*local.slp.linearised(x, radius, price), run, effort)) is None:
                return None
            x = whole[: problem.size]
        with run.meter.overtime():
            value, x = local.descend(x)
        if value is not None or not len(problem.integers):
            break
    return value
