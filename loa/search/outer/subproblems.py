"""The reduced NLPs that the master has proposed: waiting, under search, or with a worker."""

import math
from collections.abc import Callable
from dataclasses import replace

from loa.problem.rows import Rows
from loa.search.dispatch import Parcel
from loa.search.outer.structures import Structure, SubproblemFactory
from loa.search.state import Step
from loa.search.tree.root import Root


class Subproblems:
    """An integer cut removes a structure from the master only. Its bound counts here for good."""

    is_shared = False

    def __init__(self, root: Root, on_close: Callable[[Structure], None]) -> None:
        self.run, self._on_close = root.run, on_close
        self.waiting: list[Structure] = []
        self._factory = SubproblemFactory(root.without_cuts())
        self._searches: dict[Root, Structure | None] = {}
        self._parcels: set[Parcel] = set()
        self._closed_bound = math.inf
        self.run.dispatcher.register(self)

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
        """One tree over all the structures that the cuts leave."""
        self.run.meter.check()
        self._searches[self._factory.search_rest(cuts, bound, self.run)] = None

    def advance(self) -> None:
        search = self._begin(self.waiting.pop(0)) if self.waiting else self.lowest
        if search is None:
            self.run.dispatcher.wait()
            return
        if not search.done:
            search.advance()
        if search.done:
            self._closed_bound = min(self._closed_bound, search.bound)
            if (structure := self._searches.pop(search)) is not None:
                self._close(structure.after(search))

    def _begin(self, structure: Structure) -> Root:
        self._searches[search := self._factory.search(structure, self.run)] = structure
        return search

    def _close(self, structure: Structure) -> None:
        step = Step("structure", llb=structure.bound, lub=structure.best, design=structure.start)
        self.run.state.log(step)
        self._on_close(structure)

    def split_off(self, parts: int) -> Parcel | None:
        if not self.waiting or self.run.plan.race:  # a race needs the workers for its MILPs
            return None
        self._parcels.add(parcel := Parcel(self._factory, self.waiting.pop(0)))
        return parcel

    def merge(self, parcel: Parcel, outcome: Structure | None) -> None:
        if outcome is None or not outcome.closed:
            self._begin(replace(parcel.job, bound=(outcome or parcel.job).bound))
            self._parcels.remove(parcel)
            return
        self._closed_bound = min(self._closed_bound, outcome.bound)
        self._parcels.remove(parcel)
        self._close(outcome)
