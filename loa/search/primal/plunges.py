"""Dives by the kernel: depth first through the integers of a box, with backtracking."""

import math

import numpy as np

from loa.arrays import Floats, Mask
from loa.backends.highs import LinearProgram
from loa.backends.milp import as_problem
from loa.relaxations.relaxation import Relaxation, WarmStart
from loa.search.nodes import Aim, Node, OpenNodes, Pseudocosts, Worker
from loa.search.primal.local import LocalSearch
from loa.search.run import Run
from loa.tighten.propagate import Box

LEAST_GAIN = 0.1  # of the gap, or a dive would creep from one point to the next
EXTENSIONS = 4  # of its length, that gains can earn a dive
MOST_WORK = 0.4


class Plunge:
    """One dive. Its nodes grow with the open integers, and it gets as many again after a gain."""

    def __init__(self, nodes: OpenNodes, box: Box, start: WarmStart | None, run: Run) -> None:
        self._nodes, self._clock, self._problem = nodes, run.clock, nodes.relaxation.problem
        self._worker = Worker(nodes, run.simplex.host)
        self._worker.add(Node(-math.inf, *box, start or nodes.relaxation.cold_start()))
        self._length = 40 + int((box[0] < box[1])[self._problem.integers].sum()) // 2
        self._deadline = run.clock.work + MOST_WORK

    def below(self, ceiling: float) -> Floats | None:
        """The next whole solution of the relaxation."""
        nodes = self._nodes
        limit = min(nodes.update(ceiling).nodes + self._length, EXTENSIONS * self._length)
        while (status := nodes.update(ceiling)).ready and status.nodes < limit:
            self._clock.check()
            self._worker.search(2e-3, leader=False)
            if nodes.samples and self._problem.is_whole(x := nodes.samples.pop()[0]):
                return x
            if self._clock.work > self._deadline:
                break
        return None


def whole_point(program: LinearProgram, integer: Mask, run: Run) -> Floats | None:
    """A good point of a MILP, in much less time than HiGHS takes over its root."""
    milp = as_problem(program, integer)
    nodes = OpenNodes(Relaxation(milp), 0, Aim.UPWARD_DIVE)
    plunge, found, ceiling = Plunge(nodes, (milp.lower, milp.upper), None, run), None, math.inf
    while (x := plunge.below(ceiling)) is not None:
        found, value = x, float(milp.cost @ x)
        gap = min(value - nodes.update(ceiling).open_bound, abs(value))
        ceiling = value - max(1e-2 * abs(value), 2 * LEAST_GAIN * gap) - 1e-6
    return found


class Plunges:
    """Turns the whole solutions of dives into points."""

    def __init__(self, relaxation: Relaxation, local: LocalSearch) -> None:
        self._local, self.run = local, local.run
        self._is_convex = not relaxation.sides.nonconvex.any()
        self._tried: set[bytes] = set()  # the structures that a descent has started from
        self.follow(relaxation, None)

    def follow(
        self, relaxation: Relaxation, start: WarmStart | None, costs: Pseudocosts | None = None
    ) -> None:
        """Use what the proof has gained: its cuts, its basis and its pseudocosts."""
        self._relaxation, self._start, self._costs = relaxation, start, costs

    def near_the_best(self, aim: Aim, x: Floats, _: Box) -> None:
        """Hold the integers on which x and the best point agree (Danna, Rothberg and Le Pape 2005).

        With no best point, hold those that are whole in x (Berthold 2014).
        """
        problem, best = self._relaxation.problem, self.run.state.incumbent
        index, lower, upper = problem.integers, problem.lower.copy(), problem.upper.copy()
        ends = np.array([np.floor(x[index] + 1e-6), np.ceil(x[index] - 1e-6)])
        if best is not None:
            own = np.round(problem.adopt(best)[index])
            hull = np.fmin(ends[0], own), np.fmax(ends[1], own)
            ends = np.where(np.abs(own - x[index]) < 0.1, own, hull)
        lower[index], upper[index] = ends.clip(lower[index], upper[index])
        self.within(aim, x, (lower, upper))

    def within(self, aim: Aim, _: Floats, box: Box) -> None:
        problem, state = self._relaxation.problem, self.run.state
        nodes = OpenNodes(self._relaxation, 0, aim)
        if self._costs is not None:
            nodes.pseudocosts.merge(self._costs)
        plunge, best = Plunge(nodes, box, self._start, self.run), state.primal_bound
        found = rough = None
        while (x := plunge.below(self._worthwhile(best))) is not None:
            # Finishing and checking a point costs many nodes, so only the last of a series is.
            if self._is_convex or self._is_exact(x):
                found, best = x, float(problem.cost @ x)
            elif self.is_new(x):
                value, end = self._local.estimate(x)
                if value >= best:
                    break
                rough, best = end, value
        if rough is not None:
            self._local.descend(rough, radius=0.02)
        if found is not None and self._is_convex:
            self._local.settle(found)
        elif found is not None and state.offer(problem, found, 1e-7) is None:
            self._local.improve(found)

    def _worthwhile(self, value: float) -> float:
        """What a point may cost to be a real gain on one of that value."""
        if value == math.inf:
            return value
        state = self.run.state
        gap = min(value - state.dual_bound, abs(value))
        return value - max(LEAST_GAIN * gap, state.gap * abs(value), state.abs_gap)

    def _is_exact(self, x: Floats) -> bool:
        problem = self._relaxation.problem
        point, value = problem.complete(x), problem.cost @ x
        is_as_cheap = bool(problem.cost @ point <= value + 1e-6 * abs(value))
        return is_as_cheap and problem.accepts(point, 1e-7)

    def is_new(self, x: Floats) -> bool:
        """Whether no descent has started from x's structure. One is taken to follow."""
        structure = (np.round(x[self._relaxation.problem.integers]) + 0.0).tobytes()
        is_new = structure not in self._tried
        self._tried.add(structure)
        return is_new
