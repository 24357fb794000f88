"""Iterated local search: shut a few of the best point's flows, descend, and open them again."""

from loa.search.heuristics.base import FromSample
from loa.search.local.rounding import descend_and_round

MOST_SHUT, STEPS = 3, 8  # so many flows are shut, for a descent that only has to get away


class Perturbation(FromSample):
    needs_point = True

    def step(self) -> None:
        problem, random, x = self.problem, self.random, self.state.best_in(self.problem)
        index = problem.terms.arguments
        if len(running := index[(problem.lower[index] == 0) & (x[index] > 1e-6)]):
            shut = random.choice(running, 1 + random.integers(MOST_SHUT))
            box = self.local.propagator.fixing(problem.box, shut, 0.0)
            if box and (end := self.local.slp.descend(x, box, steps=STEPS)) is not None:
                descend_and_round(self.local, end)
