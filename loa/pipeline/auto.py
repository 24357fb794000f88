"""`method="auto"`: the tree, the outer loop, or both in turn."""

from loa.search.outer.loop import OuterLoop
from loa.search.progress import Progress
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
        runner.record(runner.work + (clock.work - before), runner.search.bound)
        leader = min(active, key=lambda runner: runner.work_to_reach(target))
        if runner is not leader:
            runner.charged += LEADER_SHARE * (clock.work - before)
        elif runner.work_to_reach(target) > 1.5 * runner.work:  # else it is on its last stretch
            runner.charged += clock.work - before


class _Runner(Progress):
    def __init__(self, search: Search, bound: float, charged: float) -> None:
        super().__init__(bound)
        self.search, self.charged = search, charged
