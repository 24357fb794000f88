"""Ipopt as the user would run it, in the structure nearest the one that the model holds."""

import numpy as np

from loa.backends.model_nlp import PLAIN
from loa.search.heuristics.base import FromModel
from loa.search.local.search import suits_ipopt

LONGER_WITH_VALUES = 10.0  # a simulation's values are worth a long solve
GROWTH = 3.0  # of the budget, for as long as that cuts it off


class GivenStart(FromModel):
    length = 2.0

    def suits(self) -> bool:
        return self.structures.nlps.has_start or suits_ipopt(self.problem)

    def advance(self) -> None:
        if self.length == GivenStart.length and self.structures.nlps.has_start:
            self.length *= LONGER_WITH_VALUES
        super().advance()
        self.length *= GROWTH

    def step(self) -> None:
        structures, nlps = self.structures, self.structures.nlps
        box, index = nlps.box_of(nlps.given), nlps.hull.problem.integers
        if box is not None and (box[0] == box[1])[index].all():
            structures.tried.add(structures.key(self.problem.adopt(box[0])))
            if len(index) or nlps.solve(box, nlps.as_given, self.run, PLAIN)[0] is None:
                nlps.solve(box, nlps.start_from(None), self.run)
        elif np.isfinite(nlps.given[index]).any():
            structures.evaluate(structures.proposals.nearest(self.problem.adopt(nlps.given)))
        self.is_exhausted = not self.meter.expired
