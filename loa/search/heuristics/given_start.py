"""Ipopt as the user would run it, in the structure nearest the one that the model holds."""

import numpy as np

from loa.backends.model_nlp import PLAIN
from loa.search.heuristics.base import FromModel
from loa.search.local.search import suits_ipopt

LENGTH_WITH_VALUES = 20.0  # a simulation's values are worth a long solve


class GivenStart(FromModel):
    """It is called again, with more budget, for as long as that cuts it off."""

    length, growth = 2.0, 3.0

    def suits(self) -> bool:
        if has_start := self.structures.nlps.has_start:
            self.length = max(self.length, LENGTH_WITH_VALUES)
        return has_start or suits_ipopt(self.problem)

    def step(self) -> None:
        structures, nlps = self.structures, self.structures.nlps
        box, index = nlps.box_of(nlps.given), nlps.hull.problem.integers
        if box is not None and (box[0] == box[1])[index].all():
            structures.tried.add(structures.key(self.problem.adopt(box[0])))
            if len(index) or nlps.solve(box, nlps.as_given, self.run, PLAIN)[0] is None:
                nlps.solve(box, nlps.start_from(None), self.run)
        elif np.isfinite(nlps.given[index]).any():
            structures.evaluate(structures.nearest(self.problem.adopt(nlps.given)))
        self.is_exhausted = not self.meter.expired
