"""The reduced NLPs that the master has proposed: waiting, under search, or with a worker."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from loa.arrays import Floats
from loa.deadline import Stop
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.search import tuning
from loa.search.dispatch import Parcel
from loa.search.outer.inner import by_named_solver, local_solve, piecewise_rounds
from loa.search.run import Run
from loa.search.scheduler import complete
from loa.search.tree.root import Root
from loa.search.tree.tree import by_tree

INNER = {"milp": piecewise_rounds, "local": local_solve}


@dataclass(frozen=True, eq=False)
class Structure:
    """The binaries' values, and what is known so far. Points are in the original columns."""

    values: Floats
    visited: list[Floats]  # the master's solution, and then those of MILP-2
    bound: float
    closed: bool = False
    best: float = math.inf
    best_point: Floats | None = None

    def search(self, problem: Problem, run: Run) -> Root:
        inner = partial(INNER.get(run.plan.inner, by_named_solver), visited=self.visited)
        reduced = problem.fixing(problem.binaries, self.values)
        return Root(reduced, run, by_tree if run.plan.inner == "branch" else inner, self.bound)

    def after(self, search: Root) -> "Structure":
        found = search.bound, search.done, search.local.best, search.local.best_point
        return Structure(self.values, self.visited, *found)


def _on_worker(problem: Problem, run: Run) -> Callable[[Structure], Structure]:
    def search(structure: Structure) -> Structure:
        end = run.meter.work + (tuning.STRUCTURE_SLICE if run.plan.inner == "branch" else math.inf)
        with suppress(Stop):
            complete(root := structure.search(problem, run), run, lambda: run.meter.work > end)
        return structure.after(root)

    return search


class Subproblems:
    """An integer cut removes a structure from the master only. Its bound counts here for good."""

    def __init__(self, root: Root, on_close: Callable[[Structure], None]) -> None:
        self.run, self._problem, self._on_close = root.run, root.without_cuts(), on_close
        self.waiting: list[Structure] = []
        self._searches: dict[Root, Structure | None] = {}
        self._parcels: set[Parcel] = set()
        self._factory, self._closed_bound = partial(_on_worker, self._problem), math.inf
        self.run.dispatcher.share(self)

    @property
    def bound(self) -> float:
        parts = [*self.waiting, *(parcel.job for parcel in self._parcels), *self._searches]
        return min([self._closed_bound, *(part.bound for part in parts)])

    @property
    def done(self) -> bool:
        return not (self.waiting or self._parcels or self._searches)

    @property
    def lowest(self) -> Root | None:
        """The search with the lowest bound, of those that have begun here."""
        return min(self._searches, key=lambda search: search.bound, default=None)

    def add_rest(self, cuts: Rows, bound: float) -> None:
        """Start one tree over all the structures that the cuts leave."""
        self.run.meter.check()
        self._searches[Root(self._problem.with_rows(cuts), self.run, by_tree, bound)] = None

    def advance(self) -> None:
        if (search := self._begin(self.waiting.pop(0)) if self.waiting else self.lowest) is None:
            self.run.dispatcher.wait()
            return
        if not search.done:
            search.advance()
        if search.done:
            self._closed_bound = min(self._closed_bound, search.bound)
            if (structure := self._searches.pop(search)) is not None:
                self._close(structure.after(search))

    def _begin(self, structure: Structure) -> Root:
        self._searches[search := structure.search(self._problem, self.run)] = structure
        return search

    def _close(self, ended: Structure) -> None:
        self._closed_bound = min(self._closed_bound, ended.bound)
        self.run.state.log("structure", llb=ended.bound, lub=ended.best, design=ended.visited[0])
        self._on_close(ended)

    def split_off(self, parts: int) -> Parcel | None:
        if not self.waiting or self.run.plan.race:  # a race needs the workers for its MILPs
            return None
        self._parcels.add(parcel := Parcel(self._factory, self.waiting.pop(0)))
        return parcel

    def merge(self, parcel: Parcel, outcome: Structure | None) -> None:
        if outcome is not None and outcome.closed:
            self._close(outcome)
        else:
            self._begin(replace(parcel.job, bound=(outcome or parcel.job).bound))
        self._parcels.remove(parcel)
