"""Multistart: successive LPs from a random point."""

import numpy as np

from loa.arrays import Floats
from loa.backends.model_nlp import COLD
from loa.presolve.propagate import Box
from loa.search.heuristics.base import FromModel, FromSample
from loa.search.local.rounding import descend_and_round
from loa.search.local.search import suits_ipopt


class Multistart(FromSample):
    def suits(self) -> bool:
        return self.sample.is_nonconvex

    def step(self) -> None:
        problem, x = self.problem, self.x
        low = np.maximum(problem.lower, x - 1e3 * (1 + np.abs(x)))
        high = np.minimum(problem.upper, x + 1e3 * (1 + np.abs(x)))
        descend_and_round(self.local, low + (high - low) * self.random.random(len(x)) ** 2)


class Perturbation(FromSample):
    """Shut a few of the best point's flows, descend, and then let them open again."""

    def suits(self) -> bool:
        return self.sample.is_nonconvex and self.state.incumbent is not None

    def step(self) -> None:
        problem, random = self.problem, self.random
        assert self.state.incumbent is not None
        start = np.clip(
            np.nan_to_num(problem.adopt(self.state.incumbent)), problem.lower, problem.upper
        )
        index = problem.terms.arguments
        running = index[(problem.lower[index] == 0) & (start[index] > 1e-6)]
        if not len(running):
            return
        upper = problem.upper.copy()
        upper[random.choice(running, random.integers(1, 4))] = 0.0
        if (shut := self.local.propagator.tighten(problem.lower, upper, rounds=3)) is None:
            return
        if (end := self.local.slp.descend(start, shut, steps=8)) is not None:
            descend_and_round(self.local, end)


class IpoptMultistart(FromModel):
    """A random step from the best point in its structure, or else in a random structure."""

    length = 3.0

    def suits(self) -> bool:
        return self.structures.is_nonconvex and suits_ipopt(self.problem)

    def step(self) -> None:
        structures, nlps = self.structures, self.structures.nlps
        random, best = self.random, self.state.incumbent
        if best is not None:
            x = np.round(self.problem.adopt(best))
        elif (found := structures.proposals.nearest(random.random(self.problem.size))) is None:
            return
        else:
            x = found
        box = nlps.box_of(self.problem.restore(np.nan_to_num(x)) if best is None else best)
        if box is None:
            return
        if random.random() < (0.6 if best is None else 0.3):
            structures.evaluate(x, _anywhere(nlps.start_from(None), box, random), COLD)
        else:
            start = nlps.start_from(best if random.random() < 0.7 else None)
            structures.evaluate(x, _random_step(start, box, random))


def _anywhere(x: Floats, box: Box, random: np.random.Generator) -> Floats:
    """Well inside the box, so that every unit has flow and every reaction runs."""
    lower, upper = box[0][: len(x)], box[1][: len(x)]
    x = np.clip(x, lower, upper)
    low, high = np.maximum(lower, x - 1e4), np.minimum(upper, x + 1e4)
    target = low + (high - low) * random.random(len(x))
    return x + random.choice([0.1, 0.5, 1.0]) * np.nan_to_num(target - x)


def _random_step(x: Floats, box: Box, random: np.random.Generator) -> Floats:
    lower, upper = box[0][: len(x)], box[1][: len(x)]
    x = np.clip(x, lower, upper)
    reach = random.choice([10, 10, 1000]) * (1 + np.abs(x))
    low, high = np.maximum(lower, x - reach), np.minimum(upper, x + reach)
    target = low + (high - low) * random.random(len(x)) ** 2
    return x + random.choice([0.02, 0.1, 0.4, 1.0]) * np.nan_to_num(target - x)
