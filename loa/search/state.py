"""The incumbent, the primal and dual bounds, and the log of how they moved."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from loa.arrays import Floats
from loa.problem.problem import Problem
from loa.tolerances import EXPLAINED_CROSSING, FEASIBILITY, FINEST_GAP

Check = Callable[[Floats], float | None]  # a point's value, if the user's model accepts it
Clean = Callable[[Floats], tuple[Floats, float | None]]  # a point to keep, and its checked value


@dataclass(frozen=True)
class Step:
    """One line of the log, as minimised. `design` is a point that shows the structure."""

    name: str
    glb: float | None = None
    llb: float | None = None
    lub: float | None = None
    design: Floats | None = None


class SearchState:
    """Points are kept in the columns of the problem as first built.

    A worker's state has no check: its points are checked in the main process.
    """

    def __init__(self, check: Check | None, gap: float, abs_gap: float) -> None:
        self._check, self.gap, self.abs_gap = check, gap, abs_gap
        self.primal_bound = math.inf
        self.incumbent: Floats | None = None
        self.dual_bound = -math.inf
        self.unbounded = False
        self.polished = False  # whether a local search came to rest at the point
        self.nodes = 0
        self.notes: list[str] = []  # sentences for the user
        self.search_bound: Callable[[], float] = lambda: -math.inf  # the running search's bound
        self.clean: Clean = lambda point: (point, check(point) if check else None)
        self.listener: Callable[[Step], None] = lambda step: None
        self.on_gain: Callable[[bool, float], None] = lambda is_point, amount: None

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

    def is_promising(self, cost: float | Floats) -> bool:
        """Whether a point that is only nearly settled may yet become the best."""
        return bool(cost <= self.cutoff + 2e-3 * abs(self.cutoff))

    @property
    def closed(self) -> bool:
        # A point's value may differ by rounding from the one that a cutoff was taken from.
        leeway = 0.0 if self.incumbent is None else 0.005 * self.tolerance / (1 + self.gap)
        return self.unbounded or self.dual_bound >= self.cutoff - leeway

    @property
    def crossed(self) -> bool:
        """Whether the bound is above a checked point by more than tolerances explain."""
        return self.dual_bound - self.primal_bound > max(
            self.tolerance, _explained(self.primal_bound)
        )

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
        value = float(problem.cost @ x)
        return (
            value if value >= self.primal_bound else self.offer_original(problem.restore(x), value)
        )

    def offer_original(self, point: Floats, value: float | None = None) -> float | None:
        if self._check is not None:
            claimed = value
            point, value = self.clean(point)
            if value is not None and claimed is not None and claimed - value > _explained(value):
                return None  # the model's own arithmetic owes this gain to rounding
        if value is not None and value < self.primal_bound:
            notable = self.incumbent is None or value < self.cutoff
            self.on_gain(True, self.primal_bound - value)
            self.incumbent, self.primal_bound, self.polished = point, value, False
            if notable:
                self.log(Step("point", design=point))
        return value

    def prove(self, bound: float) -> None:
        if bound > self.dual_bound:
            self.on_gain(False, max(min(bound, self.primal_bound) - self.dual_bound, 0.0))
            self.dual_bound = bound

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def log(self, step: Step) -> None:
        self.prove(self.search_bound())
        self.listener(step)


class SideState(SearchState):
    """For the search of a neighbourhood. Its points reach the whole. Its bounds do not."""

    def __init__(self, whole: SearchState, gap: float) -> None:
        super().__init__(None, max(gap, whole.gap), whole.abs_gap)
        self._whole, self.notes = whole, whole.notes
        self.incumbent, self.primal_bound = whole.incumbent, whole.primal_bound

    def offer_original(self, point: Floats, value: float | None = None) -> float | None:
        value = self._whole.offer_original(point, value)
        if value is not None and value < self.primal_bound:
            is_best = value == self._whole.primal_bound  # then it may have been repaired
            self.incumbent = self._whole.incumbent if is_best else point
            self.primal_bound = value
        return value


def _explained(value: float) -> float:
    """By how much tolerances may move an objective's value."""
    return EXPLAINED_CROSSING * (0.1 + abs(value))
