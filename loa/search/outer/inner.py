"""The inner loop as published, and its alternative for a convex reduced NLP."""

import math

import numpy as np

from loa.arrays import Floats
from loa.backends.milp import Effort
from loa.problem.rows import Rows
from loa.search.outer.milps import piecewise_below, solve_piecewise
from loa.search.state import Step
from loa.search.task import Task
from loa.search.tree.root import Root
from loa.search.tree.tree import Tree

PATIENCE = 5  # rounds in which MILP-2 must close nine tenths of its gap


class PiecewiseLoop:
    """MILP-2 and the reduced NLP in turn, on a finer grid each time (Bergamini et al. 2005)."""

    name = "MILP-2"

    def __init__(self, root: Root, start: Floats) -> None:
        self.root, self.run, self.piecewise = root, root.run, piecewise_below(root)
        self.visited: list[Floats] = []  # the relaxed solutions, in original columns
        self._bound = -math.inf
        self._gaps: list[float] = []
        self._rescue: Task | None = None
        x = root.problem.adopt(start)
        root.local.improve(np.nan_to_num(x))
        if self.run.plan.refine == "point":
            self.piecewise.add_points(x)

    @property
    def bound(self) -> float:
        return self._bound if self._rescue is None else max(self._bound, self._rescue.bound)

    @property
    def done(self) -> bool:
        return self._bound >= self.run.state.cutoff or bool(self._rescue and self._rescue.done)

    def advance(self) -> None:
        if self._rescue is not None:
            self._rescue.advance()
            return
        x = self._solve_milp()
        if x is not None and not self.done:
            self._solve_nlp(x)
        self.run.state.log(Step("inner", llb=self.root.bound, lub=self.root.local.best))
        self._gaps.append(self.run.state.cutoff - self._bound)
        if not self.done and (x is None or self._is_crawling or not self._refine(x)):
            self._rescue = Tree.below(self.root)  # MILP-2 has failed, or a finer grid is no use

    @property
    def _is_crawling(self) -> bool:
        """Around a flat optimum, each new grid point gains less while the MILP keeps growing."""
        gaps = self._gaps
        is_slow = len(gaps) >= 2 * PATIENCE and not gaps[-1] < 0.1 * gaps[-1 - PATIENCE]
        return is_slow and self.run.plan.speeds_up_milps

    def _solve_milp(self) -> Floats | None:
        state = self.run.state
        effort = Effort(state.gap / 10, state.abs_gap / 10, heuristics=False)
        solution = solve_piecewise(self.piecewise, self.run, effort, Rows.empty())
        self._bound = max(self._bound, solution.bound)
        return None if solution.x is None else solution.x[: self.root.problem.size]

    def _solve_nlp(self, x: Floats) -> None:
        problem, local = self.root.problem, self.root.local
        self.visited.append(problem.restore(x))
        self.run.state.offer(problem, x, 1e-9)
        best = local.best
        local.improve(x)
        if local.best < best and local.best_point is not None:
            self.piecewise.add_tangents(problem.adopt(local.best_point))

    def _refine(self, x: Floats) -> bool:
        tangents = self.piecewise.add_tangents(x, only_violated=True)
        return self.piecewise.refine(x, self.run.plan.refine) + tangents > 0


class LocalSolve:
    """One local solve. Its tangents prove the optimum if the reduced NLP is convex."""

    name = "local search"

    def __init__(self, root: Root, start: Floats) -> None:
        relaxation, run = root.relaxation_on_box(), root.run
        if root.local.best_point is None:
            root.local.improve(np.nan_to_num(root.problem.adopt(start)))
        box = root.problem.lower, root.problem.upper
        self._bound = relaxation.solve(run.simplex, *box, root.start, rounds=20)[0].bound
        # On a convex problem the tree only adds tangents, and splits integers if there are any.
        self._tangents = None if relaxation.sides.nonconvex.any() else Tree.below(root)

    @property
    def bound(self) -> float:
        return self._bound if self._tangents is None else max(self._bound, self._tangents.bound)

    @property
    def done(self) -> bool:
        return self._tangents is None or self._tangents.done

    def advance(self) -> None:
        assert self._tangents is not None
        self._tangents.advance()
