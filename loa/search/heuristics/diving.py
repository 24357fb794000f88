"""Diving in the kernel: depth first through the integers of a node, with backtracking."""

import math

from loa.arrays import Box
from loa.search.heuristics.base import FromSample
from loa.search.local.rounding import LEAST_GAIN, dive
from loa.search.local.search import CLOSE
from loa.search.nodes import Aim, OpenNodes


class Diving(FromSample):
    aim = Aim.CHEAP_DIVE  # it takes the two in turn

    def suits(self) -> bool:
        return len(self.problem.integers) > 0

    def box(self) -> Box:
        return self.sample.box

    def step(self) -> None:
        sample, state, local = self.sample, self.state, self.local
        self.aim = Aim.UPWARD_DIVE if self.aim == Aim.CHEAP_DIVE else Aim.CHEAP_DIVE
        nodes, problem = OpenNodes(sample.relaxation, 0, self.aim), sample.relaxation.problem
        if sample.pseudocosts is not None:
            nodes.pseudocosts.merge(sample.pseudocosts)
        best, found, is_convex = state.primal_bound, None, not super().suits()
        for x in dive(nodes, self.box(), sample.start, self.run, lambda: self._worthwhile(best)):  # noqa: B023
            # Finishing and checking a point costs many nodes, so only the last of a series is.
            if is_convex:
                found, best = x, float(problem.cost @ x)
            elif self.key(x) not in self.context.descended:
                self.context.descended.add(self.key(x))
                value, end = local.estimate(x)
                if value >= best:
                    break
                found, best = end, value
        if found is not None and is_convex:
            local.settle(found)
        elif found is not None:
            local.descend(found, CLOSE)

    def _worthwhile(self, value: float) -> float:
        """What a point may cost to be a real gain on one of that value."""
        state, gap = self.state, min(value - self.state.dual_bound, abs(value))
        least = max(LEAST_GAIN * gap, state.gap * abs(value), state.abs_gap)
        return value - least if value < math.inf else value
