"""Successive linear programming from a node's solution."""

from loa.search.heuristics.base import FromSample
from loa.search.local.rounding import descend_and_round


class Slp(FromSample):
    def suits(self) -> bool:
        return self.sample.is_nonconvex

    def step(self) -> None:
        descend_and_round(self.local, self.x)


class Finish(FromSample):
    """A whole solution deep in the tree is near its structure's optimum."""

    def suits(self) -> bool:
        sample = self.sample
        is_whole = sample.is_nonconvex and len(sample.plain.integers) and sample.is_whole
        return bool(is_whole) and self.key(sample.x) not in self.context.descended

    def step(self) -> None:
        self.context.descended.add(self.key(self.x))
        self.local.descend(self.x, radius=0.1, steps=15)
