"""RINS: a dive that holds the integers on which a node and the best point agree.

Danna, Rothberg and Le Pape (2005). With no point yet it is RENS (Berthold 2014), which holds those
that are whole at the node.
"""

import numpy as np

from loa.arrays import Box
from loa.search.heuristics.diving import Diving
from loa.tolerances import INTEGRALITY

AGREEMENT = 0.1  # the distance at which two values of an integer still agree


class Rins(Diving):
    def box(self) -> Box:
        problem, best = self.sample.relaxation.problem, self.state.incumbent
        index, lower, upper = problem.integers, problem.lower.copy(), problem.upper.copy()
        x = self.sample.x[index]
        ends = np.array([np.floor(x + INTEGRALITY), np.ceil(x - INTEGRALITY)])
        if best is not None:
            own = np.round(problem.adopt(best)[index])
            hull = np.fmin(ends[0], own), np.fmax(ends[1], own)
            ends = np.where(np.abs(own - x) < AGREEMENT, own, hull)
        lower[index], upper[index] = ends.clip(lower[index], upper[index])
        return lower, upper
