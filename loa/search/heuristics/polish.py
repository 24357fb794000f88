"""Take a new best point to its local optimum, since the tree's points are seldom there."""

from loa.search.heuristics.base import FromSample
from loa.search.local.search import CLOSE, SHORT


class Polish(FromSample):
    needs_point, _last = True, 0.0

    def suits(self) -> bool:
        return super().suits() and self.state.primal_bound != self._last and not self.state.polished

    def step(self) -> None:
        self.local.descend(self.state.best_in(self.problem), CLOSE, SHORT)
        self._last = self.state.primal_bound
