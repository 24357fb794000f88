"""Local search: from any point to a checked local optimum."""

import math
from functools import cached_property, partial

import numpy as np

from loa.arrays import Box, Floats, Ints, distinct, rounded
from loa.backends.highs import LinearProgram
from loa.backends.ipopt import LocalSolver
from loa.errors import SubsolverError
from loa.kernel.operators.power import Power
from loa.presolve.presolve import presolve
from loa.presolve.propagate import Propagator
from loa.problem.problem import Problem
from loa.problem.sides import find_sides
from loa.search.local.slp import SequentialLp
from loa.search.run import Run

NEAR = 0.1  # a violation that is worth a repair
SAME = 2e-8  # the share by which two values of one local optimum may differ
SMALL_NETWORK, LARGE_NETWORK = 100, 10_000  # entries, up to which Ipopt polishes, and is used
ROUGH, SHORT = 12, 15  # the steps of a descent that only judges a point, or starts near its end
CLOSE, NEARBY = 0.03, 0.1  # the radii of one that starts from a point, and from a node's solution


def suits_ipopt(problem: Problem, entries: int = LARGE_NETWORK) -> bool:
    """The redundant balances of a bilinear network slow it down, and LPs do better there."""
    return len(problem.terms.curves) > 0 or problem.entries < entries


class LocalSearch:
    """Solves the reduced NLP of a point's structure: only the units that exist are in it."""

    def __init__(self, problem: Problem, run: Run, finishes: bool = True) -> None:
        self.problem, self.run, self._finishes = problem, run, finishes  # a descent, by Ipopt
        self.best = math.inf
        self.best_point: Floats | None = None  # in the columns of the problem as first built
        self._structure: bytes | None = None
        self._reduced: Problem | None = None
        self._solver: LocalSolver | None = None

    def improve(self, x: Floats) -> float | None:
        """The value of the feasible point reached from x, if there is one."""
        problem, x = self.problem, np.clip(x[: self.problem.size], *self.problem.box)
        if (reduced := self._reduce(rounded(x[problem.integers]))) is None:
            return None
        if not len(reduced.terms):
            end = self.run.simplex.solve(LinearProgram(reduced.cost, *reduced.box, reduced.rows)).x
            return self._offer(reduced, end)
        if (end := self._solve_nlp(reduced, reduced.adopt(problem.restore(x)))) is None:
            return None
        end = np.clip(end, *reduced.box)
        if not (self.run.state.is_promising(reduced.cost @ end) and reduced.accepts(end, NEAR)):
            return self._offer(reduced, end)
        value, is_at_rest = None, self._solver is not None and self._solver.converged
        if not self.run.meter.expired:
            # Ipopt stops just inside the bounds, where a steep cost or a user would notice.
            descent = SequentialLp(reduced, self.run)
            value = self._offer(reduced, descent.descend(end, reduced.box, radius=1e-6, steps=3))
            if value is not None and not descent.at_vertex:  # the LPs step off a smooth optimum
                own = self._offer(reduced, end)
                value = value if own is None else min(value, own)
            is_at_rest |= descent.converged
        value = self._offer(reduced, end) if value is None else value
        self.run.state.polished |= is_at_rest and self._is_best(value)
        return value

    def settle(self, x: Floats) -> None:
        """Make a point of a convex relaxation's whole solution, whose value it cannot beat.

        The tangents have mostly closed in on it, and then a few LPs do what Ipopt would.
        """
        problem, x = self.problem, x[: self.problem.size]
        least, value = float(problem.cost @ x), self._offer(problem, x, 1e-7)
        if value is None and (box := self._surroundings(x)) is not None:
            value = self._offer(problem, self.slp.descend(x, box, radius=1e-5, steps=3), 1e-8)
        if value is None or value > least + 0.3 * self.run.state.tolerance:
            self.improve(x)
        else:
            self.run.state.polished |= self._is_best(value) and value <= least + SAME * abs(least)

    def _solve_nlp(self, reduced: Problem, start: Floats) -> Floats | None:
        try:
            self._solver = self._solver or self.run.local_solver(reduced, self.run.meter)
            return self._solver.solve(*reduced.box, np.nan_to_num(start).clip(*reduced.box))
        except SubsolverError as error:
            self.run.state.note(str(error))
            return None

    def polish(self) -> None:
        """Take the best point, which may be any within the gap, to its local optimum."""
        state = self.run.state
        # A few LPs show most best points of a nonconvex model to be at rest, which saves Ipopt.
        methods = partial(self.descend, radius=0.01, steps=8), self.improve, self.descend
        for method in methods[find_sides(self.problem).is_convex :]:
            if method == self.improve and not suits_ipopt(self.problem, SMALL_NETWORK):
                continue
            if state.incumbent is not None and not state.polished:
                method(self.problem.adopt(state.incumbent))
                if state.primal_bound - state.dual_bound <= 1e-8 * abs(state.primal_bound):
                    return  # the bound shows that nothing is left to gain

    @cached_property
    def slp(self) -> SequentialLp:
        return SequentialLp(self.problem, self.run)

    def descend(
        self, x: Floats, radius: float = 0.5, steps: int = 40
    ) -> tuple[float | None, Floats]:
        """As `improve`, but by LPs. Also returns where they ended, feasible or not.

        Ipopt costs as much as a whole descent, so it only finishes a best point that LPs cannot.
        """
        problem, slp, best = self.problem, self.slp, self.run.state.primal_bound
        box = self._surroundings(x := x[: problem.size])
        if box is None or (end := slp.descend(x, box, radius, steps)) is None:
            return None, x
        value, reached = self._offer(problem, end, 1e-8), float(problem.cost @ end)
        self.run.state.polished |= slp.at_vertex and self._is_best(value)
        is_gain = reached < best - 1e-6 * abs(reached)
        if not (is_gain and (slp.miss < 1e-3 or problem.accepts(problem.complete(end), NEAR))):
            return value, end
        is_crawling = len(problem.terms.curves) > 0 and not slp.converged
        if value is None and not is_crawling:
            value = self._offer(problem, slp.descend(end, box, radius=1e-4, steps=6), 1e-8)
        needs_ipopt = self._finishes and suits_ipopt(problem) and (value is None or is_crawling)
        if needs_ipopt and (polished := self.improve(end)) is not None:
            value = polished
        return value, end

    def estimate(self, x: Floats) -> tuple[float, Floats]:
        """About what x's structure costs, or else infinity, and where a short descent ends."""
        box = self._surroundings(x := x[: self.problem.size])
        if box is None or (end := self.slp.descend(x, box, steps=ROUGH)) is None:
            return math.inf, x
        return float(self.problem.cost @ end) if self.slp.miss < 0.03 else math.inf, end

    def _is_best(self, value: float | None) -> bool:
        """Whether it is as good as the best point, but for the feasibility tolerance."""
        best = self.run.state.primal_bound
        return value is not None and value <= best + SAME * abs(best)

    def _surroundings(self, x: Floats) -> Box | None:
        """The box of x's structure and, if there is room, of its side of each pole."""
        problem, index, whole = self.problem, self.problem.integers, self.problem.box
        box = self.propagator.fixing(whole, index, np.round(x[index])) if len(index) else whole
        if box is None or not len(index := self._divisors):
            return box
        # Lifted to a product, a quotient lets the LPs slide into 0 / 0.
        (lower, upper), (low, high) = np.array(box), np.array(box)[:, index]
        margin, has_pole = 1e-2 * np.minimum(high - low, 1.0), (low <= 0) & (high >= 0)
        is_right = ((problem.complete(x)[index] >= 0) & (high > margin)) | (low > -margin)
        lower[index] = np.where(has_pole & is_right, margin, low)
        upper[index] = np.where(has_pole & ~is_right, -margin, high)
        return self.propagator.tighten(lower, upper, rounds=5) or box

    @cached_property
    def _divisors(self) -> Ints:
        terms = self.problem.terms
        return distinct([], *(terms.left[at] for f, at in terms.curves if f == Power(-1.0)))

    @cached_property
    def propagator(self) -> Propagator:
        return Propagator(self.problem)

    def _reduce(self, structure: Floats) -> Problem | None:
        if structure.tobytes() != self._structure:
            problem, self._structure, self._solver = self.problem, structure.tobytes(), None
            self._reduced = fixed = problem.fixing(problem.integers, structure)
            if len(structure) or len(problem.switched):
                self._reduced = presolve(fixed, self.run.meter)
        return self._reduced

    def _offer(self, problem: Problem, x: Floats | None, tolerance: float = 1e-6) -> float | None:
        if x is None or (value := self.run.state.offer(problem, x, tolerance)) is None:
            return None
        if value < self.best:
            self.best, self.best_point = value, problem.restore(problem.complete(x))
        return value
