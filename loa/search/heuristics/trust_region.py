"""The best structure of the whole problem linearised at a point, in a trust region around it."""

from loa.search.heuristics.base import FromSample
from loa.search.local.rounding import FIRST_PRICE, by_tangent_planes, quick

FROM_THE_BEST = 0.6  # the share of its calls that start from the best point, not from the node
RADII = (0.03, 0.1, 0.3, 1.0)  # around the best point, as shares of the ranges


class TrustRegionMilp(FromSample):
    length = 2.0

    def suits(self) -> bool:
        return super().suits() and len(self.problem.integers) > 0

    def step(self) -> None:
        # With a point in hand, HiGHS would cost more than it is likely to save, and a dive serves.
        if (best := self.state.incumbent) is None:
            by_tangent_planes(self.local, self.x, 1.0, FIRST_PRICE, quick(100))
        elif self.random.random() < FROM_THE_BEST:
            by_tangent_planes(self.local, self.problem.adopt(best), self.random.choice(RADII))
        else:
            by_tangent_planes(self.local, self.x, 1.0)
