"""One tree over disjuncts, integers and continuous columns. The kernel searches it in batches."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice

from loa.problem.problem import Problem
from loa.relaxations.relaxation import Relaxation
from loa.search.nodes import Node, OpenNodes, Pseudocosts, Worker
from loa.search.primal.heuristics import Heuristics
from loa.search.primal.local import LocalSearch
from loa.search.run import SLICE, NeedsBound, Run, Task, work_for
from loa.search.tree.referrals import Referrals
from loa.search.tree.root import Root

SHORTEST_BATCH, LONGEST_BATCH = 1e-3, 2e-2  # in work; between them, a share of the work so far
BATCH_SHARE = 0.05
LARGEST_TASK = 64  # nodes that travel to an executor's worker, and about as many come back


class Tree:
    is_shared = True  # between threads, where there are any

    def __init__(self, heuristics: Heuristics, nodes: OpenNodes) -> None:
        self.heuristics, self.run, self.open = heuristics, heuristics.run, nodes
        relaxation, local = nodes.relaxation, heuristics.local
        self.problem = relaxation.problem
        self._worker = Worker(nodes, self.run.simplex.host)
        self._referrals = Referrals(relaxation, local, partial(Root, then=Tree.below))
        self._factory = TreeFactory(relaxation, local.problem)
        self._tasks: dict[Task, float] = {}  # with the bound of each
        self._outside_bound = math.inf  # of nodes that are on their way out of the kernel or in
        self._closed_elsewhere = math.inf
        self._born = self.run.clock.work
        self._status = nodes.update(math.inf)

    @staticmethod
    def below(root: Root) -> "Tree":
        tree = Tree(root.heuristics, OpenNodes(root.relaxation_on_box().with_inputs()))
        tree._add([Node(root.kept_bound, root.problem.lower, root.problem.upper, root.start)])
        if root.pseudocosts is not None:
            tree.open.pseudocosts.merge(root.pseudocosts.faded())
        root.pseudocosts = tree.open.pseudocosts
        root.heuristics.plunges.follow(tree.open.relaxation, root.start, root.pseudocosts)
        root.run.scheduler.register(tree)
        return tree

    @property
    def bound(self) -> float:
        closed = self._status.closed_bound, self._referrals.closed_bound, self._closed_elsewhere
        return min(*closed, self._open_bound)

    @property
    def done(self) -> bool:
        self._update()
        return self._open_bound >= self.run.state.cutoff

    @property
    def _open_bound(self) -> float:
        return min(self._status.open_bound, self._outside_bound, *self._tasks.values())

    def advance(self) -> None:
        self.run.clock.check()
        if self._referrals.hopeless:
            raise NeedsBound([])
        self._update()
        if self._status.referred:
            self._resolve_referral()
        elif self._status.ready:
            self._run_batch()
        else:
            self.run.scheduler.wait(hurry=self)

    def _run_batch(self) -> None:
        clock, state = self.run.clock, self.run.state
        work = min(max(SHORTEST_BATCH, BATCH_SHARE * (clock.work - self._born)), LONGEST_BATCH)
        self.run.scheduler.share(self.open)
        try:
            self._worker.search(work, leader=True)
        finally:
            self._update()
        clock.work += 2e-4
        samples = [self.open.samples.popleft() for _ in range(len(self.open.samples))]
        if not samples or self._status.referred:
            return
        whole = [sample for sample in samples if self.problem.is_whole(sample[0])]
        for x, _ in whole:
            state.offer(self.problem, x, 1e-9)
        if self._open_bound < state.cutoff:
            self.heuristics.maybe(*(whole or samples)[-1])

    def _resolve_referral(self) -> None:
        # The bound must cover the node while it is outside the kernel.
        self._outside_bound = self._status.open_bound
        node = self._worker.remove(referred=True)
        successors = [] if node is None else [node]
        try:
            if node is not None:
                successors = self._referrals.resolve(node)
        finally:
            self._add(successors)
            self._outside_bound = math.inf

    def _update(self) -> None:
        status = self.open.update(self.run.state.cutoff)
        self.run.state.nodes += status.nodes - self._status.nodes
        self._status = status

    def _add(self, nodes: list[Node]) -> None:
        for node in nodes:
            self._worker.add(node)
        self._update()

    def split_off(self, parts: int) -> Task | None:
        """One in `parts` of the best open nodes, for a worker to search for one slice of time."""
        self._update()
        count = min(self._status.ready, parts * LARGEST_TASK)
        if self.bound == -math.inf or count < 2 or self._outside_bound < math.inf:
            return None
        self._outside_bound = self._status.open_bound
        best = list(islice(iter(self._worker.remove, None), count))
        task = Task(self._factory, Subtrees(best[1::parts], self.open.pseudocosts.copy()))
        self._tasks[task] = min(node.bound for node in task.job.nodes)
        del best[1::parts]
        self._add(best)
        self._outside_bound = math.inf
        return task

    def merge(self, task: Task, outcome: "Subtrees | None") -> None:
        returned = outcome or task.job
        self._add(returned.nodes)
        self._closed_elsewhere = min(self._closed_elsewhere, returned.closed_bound)
        self.open.pseudocosts.merge(returned.pseudocosts)
        del self._tasks[task]

    def search_subtrees(self, job: "Subtrees") -> "Subtrees":
        """A worker's side of a task, on a tree that is new."""
        self.open.pseudocosts.merge(job.pseudocosts)
        self._add(job.nodes)
        work_for(self, self.run, SLICE)
        self._update()
        nodes = [*iter(self._worker.remove, None), *iter(partial(self._worker.remove, True), None)]
        self._update()
        return Subtrees(nodes, self.open.pseudocosts, self.bound)


@dataclass(frozen=True)
class Subtrees:
    nodes: list[Node]
    pseudocosts: Pseudocosts
    closed_bound: float = math.inf  # the bound of what was closed on the way to these nodes


@dataclass(frozen=True, eq=False)
class TreeFactory:
    """What a worker needs to search parts of a tree."""

    relaxation: Relaxation
    plain: Problem

    def __call__(self, run: Run) -> Callable[[Subtrees], Subtrees]:
        relaxation = self.relaxation
        heuristics = Heuristics(relaxation, LocalSearch(self.plain, run), run)
        return lambda job: Tree(heuristics, OpenNodes(relaxation, LARGEST_TASK)).search_subtrees(
            job
        )
