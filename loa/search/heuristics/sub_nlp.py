"""Ipopt from a node's solution."""

from loa.kernel.operators.power import SQUARE
from loa.search.heuristics.base import FromSample
from loa.search.local.rounding import rounded
from loa.search.local.search import suits_ipopt

MOST_TERMS = 400


class SubNlp(FromSample):
    def suits(self) -> bool:
        return not len(self.sample.plain.integers) and suits_ipopt(self.sample.plain)

    def step(self) -> None:
        self.local.improve(self.x)


class RelaxedNlp(FromSample):
    """With the integers relaxed, for a smooth optimum, which LPs only crawl towards."""

    def suits(self) -> bool:
        problem = self.sample.plain
        is_curved = any(operator != SQUARE for operator, _ in problem.terms.curves)
        is_cheap = len(problem.terms) < MOST_TERMS and not len(problem.switched)
        return self.sample.is_nonconvex and len(problem.integers) > 0 and is_curved and is_cheap

    def step(self) -> None:
        relaxed = self.local.relaxed_optimum(self.x)
        if relaxed is None or self.problem.cost @ relaxed >= self.state.cutoff:
            return
        if (x := rounded(self.local, relaxed, 0.06)) is not None:
            self.local.descend(x, radius=0.1, steps=15)
