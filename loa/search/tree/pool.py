"""Rounds of integer cuts at a root, with a pool in which slack cuts age."""

import numpy as np

from loa.backends.lp import Simplex
from loa.kernel import structs
from loa.presolve.propagate import Box
from loa.problem.rows import Rows
from loa.relaxations.relaxation import Relaxation, WarmStart
from loa.relaxations.separators import separate

LP_AGE, POOL_AGE = 2, 12  # rounds of being slack, after which a cut leaves the LP, and the pool
MOST_ROUNDS, PATIENCE = 60, 3
STALL = 0.04  # of the gain so far: the least that the last few rounds must add


def has_stalled(bounds: list[float], cutoff: float) -> bool:
    """From the bound before the first round, and after each."""
    if len(bounds) == PATIENCE and bounds[-1] - bounds[0] <= 1e-7 * abs(bounds[0]):
        return True  # no gain at all, as in a layout, where only splits keep two units apart
    if not PATIENCE < len(bounds) - 1 < MOST_ROUNDS:
        return len(bounds) > MOST_ROUNDS
    gap = min(cutoff - bounds[0], abs(bounds[0]))
    return not bounds[-1] - bounds[-1 - PATIENCE] > STALL * max(bounds[-1] - bounds[0], 0.1 * gap)


class CutPool:
    """Holds the cuts that have left the LP. Those in it are the relaxation's `pool`."""

    def __init__(self, simplex: Simplex, random: np.random.Generator) -> None:
        self._simplex, self._random = simplex, random
        self._resting, self._resting_age = Rows.empty(), np.zeros(0, dtype=int)
        self._age = np.zeros(0, dtype=int)

    def renew(
        self, relaxation: Relaxation, box: Box, start: WarmStart
    ) -> tuple[Relaxation, WarmStart] | None:
        """With cuts that hold in the box and that its solution violates, if there are any."""
        solution, start = relaxation.solve(self._simplex, *box, start)
        if solution.x is None:
            return None
        violated = self._resting.violation(solution.x) > 1e-4
        found = separate(relaxation, self._simplex.meter, seed=int(self._random.integers(2**31)))
        new = Rows.stack(found, self._resting.take(violated))
        stays = ~violated & (self._resting_age < POOL_AGE)
        self._resting, self._resting_age = self._resting.take(stays), self._resting_age[stays] + 1
        return self._exchange(relaxation, start, new, LP_AGE) if len(new) else None

    def trim(self, relaxation: Relaxation, start: WarmStart) -> tuple[Relaxation, WarmStart]:
        """With only the cuts that bind."""
        return self._exchange(relaxation, start, Rows.empty(), 1)

    def _exchange(
        self, relaxation: Relaxation, start: WarmStart, new: Rows, oldest: int
    ) -> tuple[Relaxation, WarmStart]:
        if start.basis is None:
            return relaxation, start
        cuts = relaxation.pool
        first = len(start.basis) - 1 - len(cuts)  # the last row is the cost's
        sides = start.basis[first:-1]
        age = np.where(sides == structs.SLACK, self._age + 1, 0)
        stays = age < oldest
        self._resting = Rows.stack(self._resting, cuts.take(~stays))
        self._resting_age = np.concatenate([self._resting_age, age[~stays]])
        self._age = np.concatenate([age[stays], np.zeros(len(new), dtype=int)])
        added = np.full(len(new) + 1, structs.SLACK, dtype=sides.dtype)
        start = WarmStart(start.points, np.concatenate([start.basis[:first], sides[stays], added]))
        return relaxation.with_pool(Rows.stack(cuts.take(stays), new)), start
