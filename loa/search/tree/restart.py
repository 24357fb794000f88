"""Restarts of a tree that turns out to be large, after more OBBT or with fewer integers."""

import math

from loa.search import tuning
from loa.search.task import Progress, Task
from loa.search.tree.root import Root
from loa.search.tree.tree import Tree


def restarting_tree(root: Root) -> Task:
    return Restarting(root) if root.run.plan.tightens_root else Tree.below(root)


class Restarting:
    """A young first tree is always given up, as its first splits had no pseudocosts."""

    name = "tree"

    def __init__(self, root: Root) -> None:
        self._root, self._tree, self._waits = root, Tree.below(root), list(tuning.RESTART_WAITS)
        self._born, self._progress = root.run.meter.work, Progress(root.kept_bound)

    @property
    def bound(self) -> float:
        return self._tree.bound

    @property
    def done(self) -> bool:
        return self._tree.done

    def advance(self) -> None:
        self._tree.advance()
        if not self._waits:
            return
        run = self._root.run
        work = (run.meter.work - self._born) * run.dispatcher.threads
        self._progress.record(work, self.bound)
        if work > self._waits[0] and run.state.incumbent is not None:
            reach = 2 * self._progress.recent * tuning.RESTART_DISTANCE
            if not (self.done or run.state.cutoff - self.bound <= reach < math.inf):
                self._restart(work)
            del self._waits[0]
            self._born, self._progress = run.meter.work, Progress(self.bound)

    def _restart(self, work: float) -> None:
        root, bound, meter = self._root, self.bound, self._root.run.meter
        shrinkage, end = 0.0, meter.work + work
        while meter.work + root.round_work < end:
            with meter.detail("OBBT", within=self.name):
                shrinkage += (lost := root.obbt(tuning.RESTART_OBBT_WORTH))
            if root.done:
                return
            if lost < tuning.RESTART_SHRINKAGE:
                break
        is_young = len(self._waits) == len(tuning.RESTART_WAITS) and work < 2 * self._waits[0]
        region = root.without_cuts()
        if len(region.integers) < (1 - tuning.RESTART_FIXED) * len(root.local.problem.integers):
            root.begin(region)  # presolve, probing and the cuts can all do more now
        elif is_young or shrinkage > tuning.RESTART_WORTHWHILE * work:
            self._tree = Tree.below(root)
        root.earlier_bound = max(root.earlier_bound, bound)
