"""Take a new best point to its local optimum, since the tree's points are seldom there."""

import numpy as np

from loa.arrays import Floats
from loa.search.heuristics.base import FromSample


class Polish(FromSample):
    _last: Floats | None = None

    def suits(self) -> bool:
        is_new = self.state.incumbent is not self._last and not self.state.polished
        return is_new and self.sample.is_nonconvex

    def step(self) -> None:
        assert self.state.incumbent is not None
        x = np.nan_to_num(self.problem.adopt(self.state.incumbent))
        self.local.descend(x, radius=0.03, steps=15)
        self._last = self.state.incumbent
