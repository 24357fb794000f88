"""`method="auto"`: the tree, the outer loop, or both in turn."""

import bisect
import math

from loa.search.outer.loop import OuterLoop
from loa.search.run import Search
from loa.search.tree.root import Root
from loa.search.tree.tree import Tree

HEAD_START = 0.4  # of work, in which the tree alone settles most small problems
LEADER_SHARE = 5.0  # how many times more work the search that looks set to finish first gets


def choose(root: Root) -> Search:
    problem = root.problem
    if root.run.options.inner != "auto":
        return OuterLoop(root)
    if not len(problem.integers):
        return Tree.below(root)
    if not len(problem.terms):
        return OuterLoop(root, as_published=False)
    return Race(root)


class Race:
    """Both searches cover the whole problem and share the best point, so either bound holds.

    The tree wins where the nonconvex terms are the difficulty. The outer loop wins where the
    binaries are, as HiGHS branches on those faster.
    """

    def __init__(self, root: Root) -> None:
        self.run = root.run
        self._runners = [
            _Runner(Tree.below(root), root.kept_bound, -HEAD_START),
            _Runner(OuterLoop(root, as_published=False), root.kept_bound, 0.0),
        ]

    @property
    def bound(self) -> float:
        return max(runner.search.bound for runner in self._runners)

    @property
    def done(self) -> bool:
        finished = all(runner.search.done for runner in self._runners)
        return finished or self.bound >= self.run.state.cutoff

    def advance(self) -> None:
        clock, target = self.run.clock, self.run.state.cutoff
        active = [runner for runner in self._runners if not runner.search.done]
        runner, before = min(active, key=lambda runner: runner.charged), clock.work
        runner.search.advance()
        runner.record(clock.work - before)
        leader = min(active, key=lambda runner: runner.work_to_reach(target))
        if runner is not leader:
            runner.charged += LEADER_SHARE * (clock.work - before)
        elif runner.work_to_reach(target) > 1.5 * runner.work:  # else it is on its last stretch
            runner.charged += clock.work - before


class _Runner:
    def __init__(self, search: Search, bound: float, charged: float) -> None:
        self.search, self.charged = search, charged
        self._work, self._bounds = [0.0], [bound]

    @property
    def work(self) -> float:
        return self._work[-1]

    def record(self, work: float) -> None:
        self._work.append(self.work + work)
        self._bounds.append(max(self._bounds[-1], self.search.bound))

    def work_to_reach(self, target: float) -> float:
        """An estimate, from how fast the bound rose during the latter half of the work so far."""
        since = bisect.bisect_right(self._work, self.work / 2) - 1
        bound, gain = self._bounds[-1], self._bounds[-1] - self._bounds[since]
        if not 0 < gain < math.inf:
            return math.inf
        remaining = target - bound if target < math.inf else 1 + abs(bound)
        return remaining / gain * (self.work - self._work[since])
