"""Local search: from any point to a checked local optimum."""

import math
from functools import cached_property, partial

import numpy as np

from loa.arrays import Floats, Ints
from loa.backends.highs import LinearProgram
from loa.backends.ipopt import LocalSolver
from loa.errors import SubsolverError
from loa.kernel.operators.power import Power
from loa.presolve.presolve import presolve
from loa.presolve.propagate import Box, Propagator
from loa.problem.problem import Problem
from loa.problem.sides import find_sides
from loa.search.local.slp import SequentialLp
from loa.search.run import Run

SAME = 2e-8  # the share by which two values of one local optimum may differ
LARGE_NETWORK = 10_000  # entries


def suits_ipopt(problem: Problem) -> bool:
    """The redundant balances of a large bilinear network slow it down, and LPs do better there."""
    return len(problem.terms.curves) > 0 or problem.entries < LARGE_NETWORK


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
        problem = self.problem
        x = np.clip(x[: problem.size], problem.lower, problem.upper)
        reduced = self._reduce(np.round(x[problem.integers]) + 0.0)
        if reduced is not None and len(self._divisors) and self.run.state.incumbent is None:
            box = self._surroundings(x)
            reduced = box and presolve(problem.within(*box), self.run.meter)
            self._structure = self._solver = None
        if reduced is None:
            return None
        start = reduced.adopt(problem.restore(x))
        start = np.clip(np.nan_to_num(start), reduced.lower, reduced.upper)
        if not len(reduced.terms):
            program = LinearProgram(reduced.cost, reduced.lower, reduced.upper, reduced.rows)
            end = self.run.simplex.solve(program).x
            return None if end is None else self._offer(reduced, end)
        if (end := self._solve_nlp(reduced, start)) is None:
            return None
        end = np.clip(end, reduced.lower, reduced.upper)
        best = self.run.state.primal_bound
        if reduced.cost @ end > best + 1e-3 * abs(best) or not reduced.accepts(end, 1e-1):
            return self._offer(reduced, end)
        value, is_at_rest = None, self._solver is not None and self._solver.converged
        if not self.run.meter.expired:
            # Ipopt stops just inside the bounds, where a steep cost or a user would notice.
            box, descent = (reduced.lower, reduced.upper), SequentialLp(reduced, self.run)
            polished = descent.descend(end, box, radius=1e-6, steps=3)
            value = None if polished is None else self._offer(reduced, polished)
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
            end = self.slp.descend(x, box, radius=1e-5, steps=3)
            value = None if end is None else self._offer(problem, end, 1e-8)
        if value is None or value > least + 0.3 * self.run.state.tolerance:
            self.improve(x)
        else:
            self.run.state.polished |= self._is_best(value) and value <= least + SAME * abs(least)

    def _solve_nlp(self, reduced: Problem, start: Floats) -> Floats | None:
        try:
            if self._solver is None:
                self._solver = self.run.local_solver(reduced, self.run.meter)
            return self._solver.solve(reduced.lower, reduced.upper, start)
        except SubsolverError as error:
            self.run.state.note(str(error))
            return None

    def polish(self) -> None:
        """Take the best point, which may be any within the gap, to its local optimum."""
        state = self.run.state
        # A few LPs show most best points of a nonconvex model to be at rest, which saves Ipopt.
        methods = partial(self.descend, radius=0.01, steps=8), self.improve, self.descend
        for method in methods[0 if find_sides(self.problem).nonconvex.any() else 1 :]:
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
        x = x[: problem.size]
        box = self._surroundings(x)
        if box is None or (end := slp.descend(x, box, radius, steps)) is None:
            return None, x
        value, reached = self._offer(problem, end, 1e-8), float(problem.cost @ end)
        self.run.state.polished |= slp.at_vertex and self._is_best(value)
        is_near = slp.miss < 1e-3 or problem.accepts(problem.complete(end), 1e-1)
        if reached >= best - 1e-6 * abs(reached) or not is_near:
            return value, end
        is_crawling = len(problem.terms.curves) > 0 and not slp.converged
        if (
            value is None
            and not is_crawling
            and (near := slp.descend(end, box, 1e-4, 6)) is not None
        ):
            value = self._offer(problem, near, 1e-8)
        needs_ipopt = self._finishes and suits_ipopt(problem) and (value is None or is_crawling)
        if needs_ipopt and (polished := self.improve(end)) is not None:
            value = polished
        return value, end

    def estimate(self, x: Floats) -> tuple[float, Floats]:
        """About what x's structure costs, or else infinity, and where a short descent ends."""
        problem, x = self.problem, x[: self.problem.size]
        box = self._surroundings(x)
        if box is None or (end := self.slp.descend(x, box, steps=12)) is None:
            return math.inf, x
        return float(problem.cost @ end) if self.slp.miss < 0.03 else math.inf, end

    def _is_best(self, value: float | None) -> bool:
        """But for the feasibility tolerance."""
        best = self.run.state.primal_bound
        return value is not None and value <= best + SAME * abs(best)

    def _surroundings(self, x: Floats) -> Box | None:
        """The box of x's structure and, if there is room, of its side of each pole."""
        problem = self.problem
        box: Box | None = problem.lower, problem.upper
        if len(index := problem.integers):
            fixed = problem.fixing(index, np.round(x[index]))
            box = self.propagator.tighten(fixed.lower, fixed.upper, rounds=5)
        if box is None or not len(self._divisors):
            return box
        # Lifted to a product, a quotient lets the LPs slide into 0 / 0.
        lower, upper, index = box[0].copy(), box[1].copy(), self._divisors
        margin = 1e-2 * np.minimum(upper - lower, 1.0)[index]
        pole = (lower[index] <= 0) & (upper[index] >= 0)
        right = ((problem.complete(x)[index] >= 0) & (upper[index] > margin)) | (
            lower[index] > -margin
        )
        lower[index[pole & right]] = margin[pole & right]
        upper[index[pole & ~right]] = -margin[pole & ~right]
        return self.propagator.tighten(lower, upper, rounds=5) or box

    @cached_property
    def _divisors(self) -> Ints:
        terms = self.problem.terms
        return np.concatenate(
            [terms.left[:0], *(terms.left[at] for f, at in terms.curves if f == Power(-1.0))]
        )

    @cached_property
    def propagator(self) -> Propagator:
        return Propagator(self.problem)

    def _reduce(self, structure: Floats) -> Problem | None:
        if structure.tobytes() != self._structure:
            problem = self.problem
            if len(structure) or len(problem.switched):
                self._reduced = presolve(
                    problem.fixing(problem.integers, structure), self.run.meter
                )
            else:
                self._reduced = problem
            self._structure, self._solver = structure.tobytes(), None
        return self._reduced

    def _offer(self, problem: Problem, x: Floats, tolerance: float = 1e-6) -> float | None:
        value = self.run.state.offer(problem, x, tolerance)
        if value is not None and value < self.best:
            self.best, self.best_point = value, problem.restore(problem.complete(x))
        return value
