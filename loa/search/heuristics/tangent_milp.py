"""The best structure of the whole problem, linearised at a node's solution."""

from loa.search.heuristics.base import FromSample
from loa.search.local.rounding import FIRST_PRICE, PRICE, by_tangent_planes, quick


class TangentMilp(FromSample):
    length = 2.0

    def suits(self) -> bool:
        return super().suits() and len(self.problem.integers) > 0

    def step(self) -> None:
        # With a point in hand, HiGHS would cost more than it is likely to save, and a dive serves.
        means = (FIRST_PRICE, quick(100)) if self.state.incumbent is None else (PRICE, None)
        by_tangent_planes(self.local, self.x, 1.0, *means)
