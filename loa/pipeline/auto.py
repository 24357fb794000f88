"""`method="auto"`: the tree, the outer loop, or both in turn."""

import math
from collections.abc import Callable

import numpy as np

from loa.problem.linear import ONE
from loa.search.outer.loop import OuterLoop
from loa.search.progress import Progress
from loa.search.run import Search
from loa.search.tree.restart import Restarting
from loa.search.tree.root import Root
from loa.search.tree.tree import Tree

# A master cannot be paused, and the first costs as much as some thousands of the tree's nodes.
# So the tree has a head start of that many, but of no less and no more work than these.
FIRST_NODES, HEAD_START = 10_000, (1.0, 8.0)
LEADER_SHARE = 5.0  # how many times more work the search that looks set to finish first gets


def choose(root: Root) -> Search:
    problem = root.problem
    if root.run.options.inner != "auto":
        return OuterLoop(root)
    if not len(problem.integers):
        return tree_alone(root)
    return _restarting(root, Race)


def tree_alone(root: Root) -> Search:
    return _restarting(root, Tree.below)


def _restarting(root: Root, then: Callable[[Root], Search]) -> Search:
    return Restarting(root, then) if root.run.options.tighten else then(root)


class Race:
    """Both searches cover the whole problem and share the best point, so either bound holds.

    The tree wins where the nonconvex terms are the difficulty. The outer loop wins where the
    binaries are so many that HiGHS's cuts at the nodes and its heuristics pay.
    """

    def __init__(self, root: Root) -> None:
        self.run, self._first_node = root.run, root.run.state.nodes
        self._tree = _Runner(Tree.below(root), root.kept_bound)
        self._runners = [self._tree, _Runner(OuterLoop(root, as_published=False), root.kept_bound)]
        # A hull says little of a disjunct's factor with no bounds, and only the outer loop
        # presolves each structure afresh. So it goes first there, and leads in a tie.
        problem = root.problem
        factors = problem.terms.take(
            root.relaxation.sides.nonconvex & (problem.terms.switch != ONE)
        ).arguments
        if np.isinf(problem.upper - problem.lower)[factors].any() and root.kept_bound > -math.inf:
            self._runners.reverse()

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
        runner, before = min(active, key=self._turn), clock.proving
        runner.search.advance()
        taken = max(clock.proving - before, 1e-6)
        runner.record(runner.work + taken, runner.search.bound)
        if runner is min(active, key=lambda runner: runner.work_to_reach(target)):
            # The nearer the leader is to its end, the less often it is interrupted.
            distance = runner.work_to_reach(target) / runner.work
            runner.charged += taken * min(0.01 + (distance / 15) ** 2, 1.0)
        else:
            runner.charged += taken * LEADER_SHARE

    def _turn(self, runner: "_Runner") -> float:
        if runner is not self._tree or self._runners[0] is not self._tree:
            return runner.charged
        per_node = runner.work / max(self.run.state.nodes - self._first_node, 1)
        return runner.charged - min(max(FIRST_NODES * per_node, HEAD_START[0]), HEAD_START[1])


class _Runner(Progress):
    def __init__(self, search: Search, bound: float) -> None:
        super().__init__(bound)
        self.search, self.charged = search, 0.0
