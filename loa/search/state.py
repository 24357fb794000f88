"""The incumbent, the primal and dual bounds, and the log of how they moved."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.problem.problem import Problem
from loa.tolerances import EXPLAINED_CROSSING, FEASIBILITY, FINEST_GAP, OUTWARD

# From a point and the value claimed for it, to the point that counts and its value if it passes.
Check = Callable[[Floats, float | None], tuple[Floats, float | None]]

PROMISING = 2e-3  # the share by which a point that is not yet settled may still improve


class SearchState:
    """Points are kept in the columns of the problem as first built.

    A worker's state has no check, since its points are checked in the main process.
    """

    def __init__(self, gap: float, abs_gap: float, check: Check = lambda *offer: offer) -> None:
        self.gap, self.abs_gap, self.check = gap, abs_gap, check
        self.primal_bound, self.dual_bound = math.inf, -math.inf
        self.incumbent: Floats | None = None
        self.earlier: list[tuple[Floats, float]] = []  # each best point that was a notable gain
        self.unbounded = False
        self.polished = False  # whether a local search came to rest at the point
        self.nodes = 0
        self.notes: list[str] = []  # sentences for the user
        self.search_bound: Callable[[], float] = lambda: -math.inf  # the running search's bound
        self.listener: Callable[..., None] = lambda step, **values: None
        self.on_gain: Callable[[bool, float], None] = lambda is_point, amount: None

    def side(self, gap: float) -> "SearchState":
        """The state of a neighbourhood's search. Its points reach this one, but not its bounds."""
        side = SearchState(gap, self.abs_gap, lambda x, value: (x, self.offer_original(x, value)))
        side.incumbent, side.primal_bound = self.incumbent, self.primal_bound
        side.notes = self.notes
        return side

    @property
    def tolerance(self) -> float:
        return max(self.abs_gap, max(self.gap, FINEST_GAP) * abs(self.primal_bound))

    @property
    def cutoff(self) -> float:
        """Only what may lie below this value is worth searching."""
        if self.incumbent is None:
            return math.inf
        # Slightly inside the gap, so that it holds whichever end it is measured from.
        return self.primal_bound - 0.99 * self.tolerance / (1 + self.gap)

    def best_in(self, problem: Problem) -> Floats:
        """The best point in the columns and the box of a problem, and 0 where it says nothing."""
        best = np.zeros(problem.size) if self.incumbent is None else problem.adopt(self.incumbent)
        return np.nan_to_num(best).clip(*problem.box)

    def is_promising(self, cost: float | Floats) -> bool:
        """Whether a point that is only nearly settled may yet become the best."""
        return bool(cost <= self.cutoff + PROMISING * abs(self.cutoff))

    @property
    def closed(self) -> bool:
        # A point's value may differ by rounding from the one that a cutoff was taken from.
        leeway = 0.0 if self.incumbent is None else 0.005 * self.tolerance / (1 + self.gap)
        return self.unbounded or self.dual_bound >= self.cutoff - leeway

    @property
    def crossed(self) -> bool:
        """Whether the bound is above a checked point by more than tolerances explain."""
        excess = self.dual_bound - self.primal_bound
        return excess > max(self.tolerance, explained(self.primal_bound))

    @property
    def relative_gap(self) -> float:
        if self.incumbent is None or self.unbounded:
            return math.inf
        distance = self.primal_bound - self.dual_bound
        if distance <= self.abs_gap and not self.crossed:
            return 0.0
        return abs(distance / self.primal_bound) if self.primal_bound else math.inf

    def offer(self, problem: Problem, x: Floats, tolerance: float = FEASIBILITY) -> float | None:
        """Keep x if it is the best yet and passes the check. Returns its value if feasible."""
        x = problem.complete(x)
        if not problem.accepts(x, tolerance):
            return None
        if (value := float(problem.cost @ x)) + OUTWARD * abs(value) >= self.primal_bound:
            return value  # a gain by rounding alone is not worth a check
        return self.offer_original(problem.restore(x), value)

    def offer_original(self, point: Floats, value: float | None = None) -> float | None:
        point, value = self.check(point, value)
        if value is not None and value < self.primal_bound:
            notable = self.incumbent is None or value < self.cutoff
            self.on_gain(True, self.primal_bound - value)
            self.incumbent, self.primal_bound, self.polished = point, value, False
            if notable:
                self.earlier.append((point, value))
                self.log("point", design=point)
        return value

    def prove(self, bound: float) -> None:
        if bound > self.dual_bound:
            self.on_gain(False, max(min(bound, self.primal_bound) - self.dual_bound, 0.0))
            self.dual_bound = bound

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def log(self, step: str, **values: Any) -> None:
        """Add a line to the history, with the values that `Recorder.add_step` takes."""
        self.prove(self.search_bound())
        self.listener(step, **values)


def explained(value: float) -> float:
    """By how much tolerances may move an objective's value."""
    return EXPLAINED_CROSSING * (0.1 + abs(value))
