"""Local search: from any point to a checked local optimum."""

import math

import numpy as np

from loa.backends.highs import LinearProgram, magnitudes
from loa.backends.ipopt import LocalSolver
from loa.problem.problem import Problem
from loa.problem.rows import Floats, Rows
from loa.search.run import Run
from loa.tighten.presolve import presolve


class LocalSearch:
    """Solves the reduced NLP of a point's structure: only the units that exist are in it."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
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
        if reduced is None:
            return None
        start = reduced.adopt(problem.restore(x))
        start = np.clip(np.nan_to_num(start), reduced.lower, reduced.upper)
        if not len(reduced.terms):
            program = LinearProgram(reduced.cost, reduced.lower, reduced.upper, reduced.rows)
            end = self.run.simplex.solve(program).x
            return None if end is None else self._offer(reduced, end)
        if self._solver is None:
            self._solver = self.run.local_solver(reduced, self.run.clock)
        end = self._solver.solve(reduced.lower, reduced.upper, start)
        if end is None:
            return None
        end = reduced.settle(end)
        if not reduced.accepts(end, 1e-2):
            return None
        if reduced.cost @ end > self.run.ledger.value + 1e-3 * abs(self.run.ledger.value):
            return self._offer(reduced, end)
        # Ipopt stops just inside the bounds, where a steep cost or a user would notice.
        value = None if self.run.clock.expired else self._offer(reduced, self._polish(reduced, end))
        return self._offer(reduced, end) if value is None else value

    def _reduce(self, structure: Floats) -> Problem | None:
        if structure.tobytes() != self._structure:
            problem = self.problem
            if len(structure) or len(problem.switched):
                self._reduced = presolve(
                    problem.fixing(problem.integers, structure), self.run.clock
                )
            else:
                self._reduced = problem
            self._structure, self._solver = structure.tobytes(), None
        return self._reduced

    def _offer(self, problem: Problem, x: Floats) -> float | None:
        value = self.run.ledger.offer(problem, x)
        if value is not None and value < self.best:
            self.best, self.best_point = value, problem.restore(problem.settle(x))
        return value

    def _polish(self, problem: Problem, x: Floats) -> Floats:
        """Newton steps by LP in a shrinking box, which land exactly on the active bounds."""
        terms = problem.terms
        size = np.minimum(magnitudes(problem.lower, problem.upper), 1 + np.abs(x))
        curved = np.concatenate(
            [terms.left[at] for f, at in terms.curves if f.singular_at_zero] or [terms.left[:0]]
        )
        for radius in (1e-4, 1e-6):
            zero = curved[(x[curved] >= 0) & (x[curved] < 1e-6 * size[curved])]
            zero = zero[problem.lower[zero] == 0]
            at = x.copy()
            at[zero] = 0.0
            lower, upper = problem.lower.copy(), problem.upper.copy()
            index = terms.arguments
            lower[index] = np.maximum(lower, at - radius * size)[index]
            upper[index] = np.maximum(lower, np.minimum(upper, at + radius * size))[index]
            upper[zero] = 0.0
            by_left, by_right = (np.where(np.isfinite(g), g, 0.0) for g in terms.gradients(at))
            level = terms.values(at) - by_left * at[terms.left] - by_right * at[terms.right]
            if not np.isfinite(level).all():
                break
            columns = [terms.result, terms.left, terms.right]
            tangents = Rows.from_table(columns, [1.0, -by_left, -by_right], level, level)
            program = LinearProgram(problem.cost, lower, upper, Rows.stack(problem.rows, tangents))
            step = self.run.simplex.solve(program).x
            if step is None:
                break
            x = problem.settle(step)
            if problem.accepts(x, 1e-10):
                break
        return x
