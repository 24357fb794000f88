"""One tree over disjuncts, integers and continuous columns. The kernel searches it in batches."""

import math
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from itertools import islice

from loa.arrays import Box
from loa.deadline import Stop
from loa.problem.problem import Problem
from loa.relaxations.relaxation import Relaxation, WarmStart
from loa.search import tuning
from loa.search.dispatch import Parcel
from loa.search.local.search import LocalSearch
from loa.search.nodes import Node, OpenNodes, Pseudocosts, Worker
from loa.search.run import NeedsBound, Run, Sample
from loa.search.scheduler import Scheduler
from loa.search.task import Account
from loa.search.tree.referrals import Referrals
from loa.search.tree.root import Passes, Root


@dataclass(frozen=True)
class Subtrees:
    nodes: list[Node]
    pseudocosts: Pseudocosts
    closed_bound: float = math.inf  # the bound of what was closed on the way to these nodes


class Tree:
    name = "tree"

    def __init__(self, local: LocalSearch, nodes: OpenNodes, start: WarmStart) -> None:
        self.run, self.open, self._plain, self._start = local.run, nodes, local.problem, start
        relaxation, self.problem = nodes.relaxation, nodes.relaxation.problem
        self._worker = Worker(nodes, self.run.simplex.host)
        self._referrals = Referrals(relaxation, local, partial(Root, then=by_tree))
        self._factory = partial(_on_worker, relaxation, local.problem)
        self._parcels: dict[Parcel, float] = {}  # with the bound of each
        self._outside_bound = math.inf  # of nodes that are on their way out of the kernel or in
        self._born, self._status = self.run.meter.work, nodes.update(math.inf)

    @staticmethod
    def below(root: Root, earlier: "Tree | None" = None) -> "Tree":
        tree = Tree(root.local, OpenNodes(root.relaxation_on_box().with_inputs()), root.start)
        tree._add([Node(root.kept_bound, *root.problem.box, root.start)])
        if earlier is not None:
            tree.open.pseudocosts.merge(earlier.open.pseudocosts, tuning.RESTART_TRIALS)
        return tree

    @property
    def bound(self) -> float:
        return min(self._status.closed_bound, self._referrals.closed_bound, self._open_bound)

    @property
    def done(self) -> bool:
        self._update()
        return self._open_bound >= self.run.state.cutoff

    @property
    def _open_bound(self) -> float:
        return min(self._status.open_bound, self._outside_bound, *self._parcels.values())

    def hull(self) -> Box | None:
        """A box around all that may still hold a better point, or None if nothing may."""
        has_all = not self._parcels and self._referrals.closed_bound >= self.run.state.cutoff
        return self._worker.hull() if has_all else self.problem.box

    def advance(self) -> None:
        if self._referrals.hopeless:
            raise NeedsBound
        self._update()
        if self._status.referred:
            self._resolve_referral()
        elif self._status.ready:
            self._run_batch()
        else:
            self.run.dispatcher.wait(hurry=self)

    def _run_batch(self) -> None:
        meter, state = self.run.meter, self.run.state
        work = max(tuning.SHORTEST_BATCH, tuning.BATCH_SHARE * (meter.work - self._born))
        self.run.dispatcher.share(self, self.open)
        try:
            self._worker.search(min(work, tuning.LONGEST_BATCH), leader=True)
        finally:
            self._update()
        meter.work += tuning.BATCH_CALL
        samples = [self.open.samples.popleft() for _ in range(len(self.open.samples))]
        if not samples or self._status.referred:
            return
        whole = [sample for sample in samples if self.problem.is_whole(sample[0])]
        for x, _ in whole:
            state.offer(self.problem, x, 1e-9)
        (x, box), learnt = (whole or samples)[-1], (self._start, self.open.pseudocosts)
        self.run.sample = Sample(x, box, self._plain, self.open.relaxation, *learnt)

    def _resolve_referral(self) -> None:
        # The bound must cover the node while it is outside the kernel.
        self._outside_bound = self._status.open_bound
        nodes = list(islice(self._worker.drain(referred=True), 1))
        try:
            nodes = [successor for node in nodes for successor in self._referrals.resolve(node)]
        finally:
            self._add(nodes)
            self._outside_bound = math.inf

    def _update(self) -> None:
        status = self.open.update(self.run.state.cutoff)
        self.run.state.nodes += status.nodes - self._status.nodes
        self._status = status

    def _add(self, nodes: list[Node]) -> None:
        for node in nodes:
            self._worker.add(node)
        self._update()

    def split_off(self, parts: int) -> Parcel | None:
        """One in `parts` of the best open nodes, for a worker to search."""
        self._update()
        count = min(self._status.ready, parts * tuning.LARGEST_PARCEL)
        if self.bound == -math.inf or count < 2 or self._outside_bound < math.inf:
            return None
        self._outside_bound = self._status.open_bound
        best = list(islice(self._worker.drain(), count))
        parcel = Parcel(self._factory, Subtrees(best[1::parts], deepcopy(self.open.pseudocosts)))
        self._parcels[parcel] = min(node.bound for node in parcel.job.nodes)
        del best[1::parts]
        self._add(best)
        self._outside_bound = math.inf
        return parcel

    def merge(self, parcel: Parcel, outcome: Subtrees | None) -> None:
        self.take_in(outcome or parcel.job)
        del self._parcels[parcel]

    def take_in(self, subtrees: Subtrees) -> None:
        self._add(subtrees.nodes)
        self._referrals.close(subtrees.closed_bound)
        self.open.pseudocosts.merge(subtrees.pseudocosts)

    def drained(self) -> Subtrees:
        self._update()
        nodes = [*self._worker.drain(), *self._worker.drain(referred=True)]
        self._update()
        return Subtrees(nodes, self.open.pseudocosts, self.bound)


def by_tree(root: Root) -> Passes:
    return root.search(Tree.below(root))


def _on_worker(relaxation: Relaxation, plain: Problem, run: Run) -> Callable[[Subtrees], Subtrees]:
    """What a worker needs to search the parcels of one tree."""
    local, heuristics = LocalSearch(plain, run), run.heuristics(run)

    def search(job: Subtrees) -> Subtrees:
        nodes, began = OpenNodes(relaxation, tuning.LARGEST_PARCEL), run.meter.work
        (tree := Tree(local, nodes, relaxation.cold_start())).take_in(job)
        with suppress(Stop):
            for _ in Scheduler(run, [Account(tree, entry=began)], heuristics).steps():
                if run.meter.work > began + tuning.SLICE:
                    break
        return tree.drained()

    return search
