"""Multistart by Ipopt on the model's own expressions, in the best structure or a random one."""

import numpy as np

from loa.backends.model_nlp import COLD, WARM
from loa.search.heuristics.base import FromModel
from loa.search.local.search import suits_ipopt

FAR_STEPS, NEAR_STEPS = (0.1, 0.5, 1.0), (0.02, 0.1, 0.4, 1.0)  # towards a random point
FAR_REACH, NEAR_REACHES = 1e4, (10, 10, 1000)  # the second is times a variable's value


class IpoptStarts(FromModel):
    length = 3.0

    def suits(self) -> bool:
        return self.structures.is_nonconvex and suits_ipopt(self.problem)

    def step(self) -> None:
        nlps, random, best = self.structures.nlps, self.random, self.state.incumbent
        wish = random.random(self.problem.size)
        x = (
            self.structures.nearest(wish)
            if best is None
            else np.round(self.state.best_in(self.problem))
        )
        if x is None or not (box := nlps.box_of(self.problem.restore(np.nan_to_num(x)))):
            return
        # A far start is well inside the box, so that every unit has flow and every reaction runs.
        is_far = random.random() < (0.6 if best is None else 0.3)
        start = nlps.start_from(None if is_far or random.random() < 0.3 else best)
        start = np.clip(start, *(ends := np.array(box)[:, : len(start)]))
        reach = FAR_REACH if is_far else random.choice(NEAR_REACHES) * (1 + np.abs(start))
        low, high = np.clip([start - reach, start + reach], *ends)
        target = low + (high - low) * random.random(len(start)) ** (1 if is_far else 2)
        start += random.choice(FAR_STEPS if is_far else NEAR_STEPS) * np.nan_to_num(target - start)
        self.structures.evaluate(x, start, COLD if is_far else WARM)
