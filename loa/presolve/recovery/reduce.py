"""All that is done to a problem before it is relaxed: recovery, presolve, fusion and probing."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from loa.backends.lp import Simplex
from loa.presolve.chain import Reduction, Work, apply_chain
from loa.presolve.counts import with_whole_counts
from loa.presolve.fusion.fuse import fused
from loa.presolve.periods import within_one_period
from loa.presolve.presolve import presolve
from loa.presolve.probe import Implications, probe
from loa.presolve.recovery.choices import with_multiple_big_ms
from loa.presolve.recovery.cleared import with_reciprocals, without_binary_factors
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
    # This one lacks the bounds that probing gave the continuous columns. They would pass for
    # constraints, and make a convex term look pressed on from both sides.
    stated: Problem
    implications: Implications = field(default_factory=Implications.blank)

    @cached_property
    def convex_sides(self) -> Sides | None:
        """The sides that count, if tangents serve them all."""
        sides = find_sides(self.stated)
        return None if sides.nonconvex.any() else sides


def reduced(problem: Problem, simplex: Simplex) -> Reduced | None:
    """Returns None if there is no point. Otherwise a best point survives."""
    meter = simplex.meter
    chains = _Chains(simplex)
    current = apply_chain(chains.recovery, problem, meter)
    for repeat in range(REPEATS + 1):
        presolved = current and presolve(current, meter)
        if (presolved := presolved and apply_chain(chains.fusion, presolved, meter)) is None:
            return None
        if not len(presolved.binaries):
            return Reduced(presolved, presolved)
        if (probed := apply_chain(chains.probing, presolved, meter)) is None:
            return None
        found = Reduced(probed, _as_stated(probed, presolved), chains.implications)
        if repeat == REPEATS:
            break
        if (linear := apply_chain(chains.linearising, found.stated, meter)) is None:
            return None
        current = linear if repeat else apply_chain(chains.big_ms, linear, meter)
        if current is linear and not _is_simpler(linear, presolved):
            break
    return found


class _Chains:
    """The reductions that only a root can afford. The last two use what probing has just found."""

    def __init__(self, simplex: Simplex) -> None:
        self._simplex, self._meter = simplex, simplex.meter
        self.implications = Implications.blank()
        self.recovery = (
            Reduction("periods", within_one_period, Work(1e-5), Work(2e-4, 5e-8), chooses=True),
            Reduction("undo hulls", self._hulls, chooses=True),
            Reduction("perspectives", self._perspectives, Work(4e-5, 1e-8), Work(5e-4, 5e-8)),
            Reduction("reciprocals", with_reciprocals, Work(5e-5, 2e-8), Work(5e-4, 5e-8)),
            Reduction("counts", with_whole_counts, Work(2e-5, 4e-9)),
            Reduction(
                "splitters",
                self._splitters,
                Work(1e-4, 1e-8),
                Work(1.5e-3, 2e-6),
                chooses=True,
            ),
        )
        self.fusion = (Reduction("fusion", self._fusion, chooses=True),)
        self.probing = (Reduction("probing", self._probing),)
        self.linearising = (Reduction("linearising", self._linearising, Work(1e-3, 7e-8)),)
        self.big_ms = (Reduction("multi big-M", self._big_ms, Work(1.8e-4, 3e-8)),)

    def _hulls(self, problem: Problem) -> Problem:
        return compacted(problem, self._meter)

    def _perspectives(self, problem: Problem) -> Problem:
        return without_binary_factors(problem, self._meter)

    def _splitters(self, problem: Problem) -> Problem:
        return with_concentrations(problem, self._simplex)

    def _fusion(self, problem: Problem) -> Problem | None:
        return fused(problem, self._meter)

    def _probing(self, problem: Problem) -> Problem | None:
        if (outcome := probe(problem, self._meter)) is None:
            return None
        problem, self.implications = outcome
        return problem

    def _linearising(self, problem: Problem) -> Problem:
        return linearised(problem, self.implications, self._meter)

    def _big_ms(self, problem: Problem) -> Problem:
        return with_multiple_big_ms(problem, self.implications, self._meter)


def _as_stated(probed: Problem, given: Problem) -> Problem:
    whole = given.columns.integer
    return probed.within(
        np.where(whole, probed.lower, given.lower), np.where(whole, probed.upper, given.upper)
    )


def _is_simpler(problem: Problem, before: Problem) -> bool:
    """Whether a term has gone, or enough binaries are fixed or tied, to presolve again."""
    settled = len(before.binaries) - len(problem.binaries) + len(problem.rows) - len(before.rows)
    return settled > WORTHWHILE * len(problem.binaries) or len(problem.terms) < len(before.terms)
