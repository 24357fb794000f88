"""The best structure of the problem linearised at a point, in a trust region around it."""

import numpy as np

from loa.search.heuristics.base import FromSample
from loa.search.local.rounding import quick, whole_point


class TrustRegionMilp(FromSample):
    """Where that ends infeasible, linearise there and charge more for the linearisation's slack."""

    length = 2.0

    def suits(self) -> bool:
        return self.sample.is_nonconvex and len(self.sample.plain.integers) > 0

    def step(self) -> None:
        problem, best, random = self.problem, self.state.incumbent, self.random
        x, radius, slp = self.x, 1.0, self.local.slp
        if best is not None and random.random() < 0.6:
            x, radius = np.nan_to_num(problem.adopt(best)), random.choice([0.03, 0.1, 0.3, 1.0])
        for penalty in (1e3, 1e4, 1e4, 1e4) if best is None else (30.0, 300.0, 3e3):
            if best is None:
                rounded = slp.round(x, radius, penalty, quick(100))
            else:  # HiGHS would cost more than a better point is likely to save
                rounded = whole_point(*slp.linearised(x, radius, penalty), self.run)
            if rounded is None:
                return
            value, x = self.local.descend(rounded)
            if value is not None:
                return
