"""From a point with fractional integers to one with whole ones, by a dive or a small MILP."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from loa.arrays import Box, Floats, Mask
from loa.backends.highs import LinearProgram
from loa.backends.milp import Effort, as_problem, solve_milp
from loa.presolve.presolve import presolve
from loa.problem.problem import Problem
from loa.relaxations.relaxation import Relaxation, WarmStart
from loa.search.local.search import ROUGH, LocalSearch
from loa.search.nodes import Aim, Node, OpenNodes, Worker
from loa.search.run import Run
from loa.search.tuning import SUBPROBLEM_GAP

LEAST_GAIN = 0.1  # of the gap, or a dive would creep from one point to the next
EXTENSIONS = 4  # of its length, that gains can earn a dive
LEAST_NODES, MOST_WORK, BATCH = 40, 0.4, 2e-3  # of a dive, which has more nodes with more integers
PRICE, FIRST_PRICE = 30.0, 1e3  # of slack in a MILP. For a first point, the cost hardly counts.
ROUNDING_RADIUS = 0.2  # of the MILP that rounds a descent's end
FIRST_POINT = Effort(0.1, nodes=50, proof=False)


def dive(
    nodes: OpenNodes, box: Box, start: WarmStart, run: Run, ceiling: Callable[[], float]
) -> Iterator[Floats]:
    """Whole solutions of the relaxation. It gets as many nodes again after each of them."""
    problem, meter, worker = nodes.relaxation.problem, run.meter, Worker(nodes, run.simplex.host)
    worker.add(Node(-math.inf, *box, start))
    limit = length = LEAST_NODES + int((box[0] < box[1])[problem.integers].sum()) // 2
    end = meter.work + MOST_WORK
    while (status := nodes.update(ceiling())).ready and status.nodes < limit and meter.work < end:
        meter.check()
        worker.search(BATCH, leader=False)
        if nodes.samples and problem.is_whole(x := nodes.samples.pop()[0]):
            yield x
            limit = min(nodes.update(ceiling()).nodes + length, EXTENSIONS * length)


def whole_point(
    program: LinearProgram, integer: Mask, run: Run, effort: Effort | None = None
) -> Floats | None:
    """A good point of a MILP: by HiGHS, or by a dive in less time than its root would take."""
    if effort is not None:
        return solve_milp(program, integer, run.meter, effort).x
    milp, found, ceiling = as_problem(program, integer), None, math.inf
    nodes = OpenNodes(Relaxation(milp, meter=run.meter), 0, Aim.UPWARD_DIVE)
    for x in dive(nodes, milp.box, nodes.relaxation.cold_start(), run, lambda: ceiling):  # noqa: B023
        found, value = x, float(milp.cost @ x)
        gap = min(value - nodes.update(ceiling).open_bound, abs(value))
        ceiling = value - max(1e-2 * abs(value), 2 * LEAST_GAIN * gap) - 1e-6
    return found


def best_relaxed(problem: Problem, run: Run, effort: Effort) -> Floats | None:
    """The relaxation's best whole point, in the columns of the problem as first built."""
    if (small := presolve(problem, run.meter)) is None:
        return None
    relaxation = Relaxation(small, meter=run.meter)
    program = relaxation.program(*small.box, relaxation.cold_start().points)
    x = whole_point(program, small.columns.integer, run, effort)
    return None if x is None else small.restore(x)


def quick(nodes: int) -> Effort:
    return Effort(SUBPROBLEM_GAP, nodes=nodes, heuristics=False, proof=False)


def descend_and_round(local: LocalSearch, x: Floats) -> None:
    """Descend with the integers relaxed, round them, and descend again."""
    if local.problem.is_whole(x):
        local.descend(x)
    elif (relaxed := local.slp.descend(x, local.problem.box, steps=ROUGH)) is not None:
        by_tangent_planes(local, relaxed, ROUNDING_RADIUS, PRICE)


def by_tangent_planes(
    local: LocalSearch, x: Floats, radius: float, price: float, effort: Effort | None = None
) -> float | None:
    """The best integers of the problem linearised at x, and the local optimum for them.

    Slack in the planes is allowed at a price (Viswanathan and Grossmann 1990). With no effort for
    HiGHS, a dive solves the MILP. With one, the price rises while the outcome is infeasible.
    """
    problem, run, value = local.problem, local.run, None
    x = np.clip(np.nan_to_num(x), *problem.box)
    for penalty in (price, 10 * price, 100 * price):
        if len(problem.integers):
            milp = local.slp.linearised(x, radius, penalty)
            if (whole := whole_point(*milp, run, effort)) is None:
                return None
            x = whole[: problem.size]
        with run.meter.overtime():
            value, x = local.descend(x)
        if value is not None or effort is None or not len(problem.integers):
            break
    return value
