"""A short descent in the structure of a node's whole solution, which is near that one's optimum."""

from loa.search.heuristics.base import FromSample
from loa.search.local.search import NEARBY, SHORT


class FixedSlp(FromSample):
    def suits(self) -> bool:
        is_design = len(self.problem.integers) > 0 and self.problem.is_whole(self.x)
        return super().suits() and is_design and self.key(self.x) not in self.context.descended

    def step(self) -> None:
        self.context.descended.add(self.key(self.x))
        self.local.descend(self.x, NEARBY, SHORT)
