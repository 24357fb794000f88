"""The search of one structure's reduced NLP, here or on a worker."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from loa.arrays import Floats
from loa.deadline import Stop
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.search import tuning
from loa.search.outer.inner import LocalSolve, PiecewiseLoop
from loa.search.outer.named_solver import NamedSolver
from loa.search.run import Run
from loa.search.scheduler import complete
from loa.search.task import Task
from loa.search.tree.root import Root
from loa.search.tree.tree import Tree

INNER: dict[str, Callable[[Root, Floats], Task]] = {"milp": PiecewiseLoop, "local": LocalSolve}


@dataclass(frozen=True, eq=False)
class Structure:
    """The binaries' values, and what is known so far. Points are in the original columns."""

    values: Floats
    start: Floats  # the master's solution
    bound: float
    closed: bool = False
    best: float = math.inf
    best_point: Floats | None = None
    visited: list[Floats] = field(default_factory=list)  # the solutions of MILP-2

    def after(self, search: Root) -> "Structure":
        best, point = search.best
        inner = search.successor
        return replace(
            self,
            bound=search.bound,
            closed=search.done,
            best=best,
            best_point=point,
            visited=inner.visited if isinstance(inner, PiecewiseLoop) else [],
        )


@dataclass(frozen=True, eq=False)
class SubproblemFactory:
    """Makes the searches of a problem's structures. A worker gets a copy of it."""

    problem: Problem

    def search(self, structure: Structure, run: Run) -> Root:
        reduced = self.problem.fixing(self.problem.binaries, structure.values)
        if run.plan.inner == "branch":
            return Root(reduced, run, Tree.below, structure.bound)
        inner = INNER.get(run.plan.inner, NamedSolver)
        return Root(reduced, run, lambda root: inner(root, structure.start), structure.bound)

    def search_rest(self, cuts: Rows, bound: float, run: Run) -> Root:
        """One tree over all the structures that the cuts leave."""
        return Root(self.problem.with_rows(cuts), run, Tree.below, bound)

    def __call__(self, run: Run) -> Callable[[Structure], Structure]:
        return partial(self._on_worker, run)

    def _on_worker(self, run: Run, structure: Structure) -> Structure:
        search = self.search(structure, run)
        end = run.meter.work + (tuning.STRUCTURE_SLICE if run.plan.inner == "branch" else math.inf)
        with suppress(Stop):
            complete(search, run, lambda: run.meter.work > end)
        return structure.after(search)
