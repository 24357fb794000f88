"""Successive linear programming from a node's solution, whose integers are relaxed at first."""

from loa.search.heuristics.base import FromSample
from loa.search.local.rounding import descend_and_round


class Slp(FromSample):
    def step(self) -> None:
        descend_and_round(self.local, self.x)
