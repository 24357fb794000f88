"""Restarts of a tree that turns out to be large, after more contraction or with fewer integers."""

import math
from collections.abc import Callable
from functools import partial

from loa.search.progress import Progress
from loa.search.run import Search
from loa.search.tree.root import Root

WAITS = (0.3, 0.9)  # the work of a tree before each restart; most trees end within the first
LEAST_SHRINKAGE = 3e-3  # of a round, for another to follow
WORTH = 10.0  # the work that it may take to remove all of every range
FIXED = 0.2  # the share of the integers that pays for a new root
WORTHWHILE = 0.03  # the shrinkage that pays for each unit of work of the second tree


class Restarting:
    """Rounds that gain too little to hold up a small tree still pay in a large one.

    A young first tree is given up whatever they gain, as its first splits had no pseudocosts.
    """

    def __init__(self, root: Root, then: Callable[[Root], Search]) -> None:
        self._root, self._then, self._search = root, then, then(root)
        self._born = root.run.clock.work
        self._progress, self._waits = Progress(root.kept_bound), list(WAITS)
        self._earlier_bound = -math.inf

    @property
    def bound(self) -> float:
        return max(self._earlier_bound, self._search.bound)

    @property
    def done(self) -> bool:
        return self._search.done

    def advance(self) -> None:
        self._search.advance()
        if not self._waits:
            return
        run = self._root.run
        work = (run.clock.work - self._born) * run.scheduler.threads
        self._progress.record(work, self.bound)
        if work > self._waits[0] and run.state.incumbent is not None:
            is_far = self._progress.work_to_reach(run.state.cutoff) > 0.3 * work
            if is_far and not self.done:
                self._restart(work)
            self._waits = [] if isinstance(self._search, Root) else self._waits[1:]
            self._born, self._progress = run.clock.work, Progress(self._search.bound)

    def _restart(self, work: float) -> None:
        root, bound = self._root, self.bound
        shrinkage, given = self._shrink(work), root.local.problem
        if root.done:
            return
        region = root.without_cuts()
        if len(region.integers) < (1 - FIXED) * len(given.integers):
            # Presolve, probing and the cuts can all do more now.
            search: Search = Root(region, root.run, partial(Restarting, then=self._then), bound)
        elif shrinkage > WORTHWHILE * work or (
            len(self._waits) == len(WAITS) and work < 2 * WAITS[0]
        ):
            search = self._then(root)
        else:
            return
        self._earlier_bound, self._search = bound, search

    def _shrink(self, work: float) -> float:
        """Contract for at most about that work. Returns the sum of the rounds' shrinkage."""
        root, clock, total = self._root, self._root.run.clock, 0.0
        stop = clock.work + work
        while clock.work + root.round_work < stop:
            total += (lost := root.contract(WORTH))
            if root.done or lost < LEAST_SHRINKAGE:
                break
        return total
