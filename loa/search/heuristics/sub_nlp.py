"""Ipopt from a node's solution, in a problem with no integers."""

from loa.search.heuristics.base import FromSample
from loa.search.local.search import suits_ipopt


class SubNlp(FromSample):
    def suits(self) -> bool:
        return not len(self.problem.integers) and suits_ipopt(self.problem)

    def step(self) -> None:
        self.local.improve(self.x)
