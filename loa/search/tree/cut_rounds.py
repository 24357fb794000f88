"""Rounds of integer cuts at a root, in which slack cuts age out of the LP."""

import numpy as np

from loa.arrays import Ints
from loa.kernel.structs import SLACK
from loa.problem.rows import Rows
from loa.relaxations.relaxation import Relaxation, WarmStart

OLDEST = 2  # rounds of being slack, after which a cut leaves the LP
MOST_ROUNDS, PATIENCE = 60, 3
STALL = 0.08  # the share of the gain so far that the last few rounds must add


def has_stalled(bounds: list[float], cutoff: float) -> bool:
    """`bounds` has the one before the first round, and the one after each."""
    if len(bounds) == PATIENCE and bounds[-1] - bounds[0] <= 1e-7 * abs(bounds[0]):
        return True  # no gain at all, as in a layout, where only splits keep two units apart
    if not PATIENCE < len(bounds) - 1 < MOST_ROUNDS:
        return len(bounds) > MOST_ROUNDS
    gap = min(cutoff - bounds[0], abs(bounds[0]))
    return not bounds[-1] - bounds[-1 - PATIENCE] > STALL * max(bounds[-1] - bounds[0], 0.1 * gap)


def exchanged(
    relaxation: Relaxation, start: WarmStart, new: Rows, age: Ints, oldest: int = OLDEST
) -> tuple[Relaxation, WarmStart, Ints]:
    """With the new cuts in place of those that have been slack too long, and each cut's age."""
    if start.basis is None:
        return relaxation, start, age
    others, cuts = np.split(start.basis[:-1], [len(start.basis) - 1 - len(age)])  # cost is last
    age = np.where(cuts == SLACK, age + 1, 0)
    stays, added = age < oldest, np.full(len(new) + 1, SLACK, dtype=cuts.dtype)
    start = WarmStart(start.points, np.concatenate([others, cuts[stays], added]))
    relaxation = relaxation.with_pool(Rows.stack(relaxation.pool.take(stays), new))
    return relaxation, start, np.pad(age[stays], (0, len(new)))
