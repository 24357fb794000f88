"""All that is done to a problem before it is relaxed: recovery, presolve, fusion and probing."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from loa.backends.lp import Simplex
from loa.meter import Meter
from loa.presolve.fusion.fuse import fused
from loa.presolve.presolve import presolve
from loa.presolve.probe import Implications, probe
from loa.presolve.recovery.choices import with_multiple_big_ms
from loa.presolve.recovery.decided import linearised
from loa.presolve.recovery.hulls import compacted
from loa.presolve.recovery.splitters import with_concentrations
from loa.problem.problem import Problem
from loa.problem.sides import Sides, find_sides

REPEATS = 2
WORTHWHILE = 0.05  # of the binaries: how many must be fixed or tied for presolve to run again


@dataclass(frozen=True, eq=False)
class Reduced:
    problem: Problem
    # The same without the bounds that probing gave its continuous columns. They would pass for
    # constraints, and make a convex term look pressed on from both sides.
    stated: Problem
    implications: Implications = field(default_factory=Implications.blank)

    @cached_property
    def convex_sides(self) -> Sides | None:
        """The sides that count, if tangents serve them all."""
        sides = find_sides(self.stated)
        return None if sides.nonconvex.any() else sides


def reduced(problem: Problem, simplex: Simplex) -> Reduced | None:
    """None if there is no point. Otherwise a best point survives."""
    meter = simplex.meter
    problem = compacted(problem) if len(problem.binaries) else problem
    problem = with_concentrations(problem, simplex)
    for repeat in range(REPEATS + 1):
        presolved = presolve(problem, meter)
        if presolved is None or (presolved := fused(presolved, meter)) is None:
            return None
        if not len(presolved.binaries):
            return Reduced(presolved, presolved)
        found = _probed(presolved, meter)
        if found is None or repeat == REPEATS:
            break
        problem = linearised(found.stated, found.implications, meter)
        settled = len(presolved.binaries) - len(problem.binaries)
        settled += len(problem.rows) - len(presolved.rows)
        is_simpler = settled > WORTHWHILE * len(problem.binaries)
        is_simpler |= len(problem.terms) < len(presolved.terms)
        tighter = problem if repeat else with_multiple_big_ms(problem, found.implications)
        if tighter is problem and not is_simpler:
            break
        problem = tighter
    return found


def _probed(given: Problem, meter: Meter) -> Reduced | None:
    if (outcome := probe(given, meter)) is None:
        return None
    problem, whole = outcome[0], given.columns.integer
    box = np.where(whole, problem.lower, given.lower), np.where(whole, problem.upper, given.upper)
    return Reduced(problem, problem.within(*box), outcome[1])
