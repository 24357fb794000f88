"""The search for designs apart from the proof, which would settle a small model first."""

import math
from collections import Counter

import numpy as np
from loa.search.designs.moves import moves_for
from loa.search.share import TimeShare

from loa.meter import Meter
from loa.options import Options
from loa.pipeline.flatten import flatten
from loa.pipeline.methods import METHODS
from loa.presolve.presolve import presolve
from loa.search.designs.reduced import ReducedNlps
from loa.search.designs.structures import StructureSearch
from loa.search.local.cleaning import Cleaner
from loa.search.run import SIDE_GAP, Run
from loa.search.state import SearchState, SideState


class Moves:
    """A model's moves by name. With no time limit their effort is counted, so they repeat."""

    @np.errstate(all="ignore")
    def __init__(self, model):
        options, meter = Options(), Meter()
        points, hull = flatten(model, options, meter)
        self.run = Run(
            options, meter, SearchState(points.objective, options.gap, points.abs_gap(None))
        )
        self.run.state.clean = Cleaner(points, hull.problem, meter)
        self.side = SideState(self.run.state, SIDE_GAP)
        self.problem = presolve(hull.problem, meter)
        structures = StructureSearch(ReducedNlps(points, hull), self.problem)
        self.steps = {m.step.__name__: m.step for m in moves_for(structures, METHODS["auto"])}

    @np.errstate(all="ignore")
    def best_after(self, name, times=1):
        """The best value, as minimised, once the move has run that often or has nothing to try."""
        for _ in range(times):
            with self.run.aside(self.side, 0.5, self.run.random) as side:
                if not self.steps[name](side):
                    break
        assert self.run.state.dual_bound == -math.inf
        return self.run.state.primal_bound


def designs_first(patch, steps=12):
    """Make each solve begin with that many moves, and take another at every other chance."""
    asked = Counter()

    def is_due(share):
        asked[share] += 1
        return asked[share] <= steps or (asked[share] % 2 == 0 and asked[share] < 4 * steps)

    patch.setattr(TimeShare, "is_due", is_due)
    return asked
