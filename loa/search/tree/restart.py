"""Restarts of a tree that turns out to be large, after more OBBT or with fewer integers."""

import math

from loa.search import tuning
from loa.search.task import Progress
from loa.search.tree.root import Passes, Root
from loa.search.tree.tree import Tree


def restarting_tree(root: Root) -> Passes:
    """The root learns from each tree: nothing better lies outside the box around its open nodes."""
    run, meter, tree = root.run, root.run.meter, Tree.below(root)
    for wait in tuning.RESTART_WAITS if run.plan.tightens_root else ():
        born, progress = meter.work, Progress(root.bound)
        for name in root.search(tree):
            progress.record(work := (meter.work - born) * run.dispatcher.threads, tree.bound)
            if work > wait and run.state.incumbent is not None:
                break
            yield name
        reach = 2 * progress.recent * tuning.RESTART_DISTANCE
        if tree.done or run.state.cutoff - tree.bound <= reach < math.inf:
            continue
        losses, spent = [math.inf], 0.0
        root.narrow(tree.hull())
        while spent + root.round_work < work and losses[-1] >= tuning.RESTART_SHRINKAGE:
            yield "OBBT"
            losses.append(root.obbt(tuning.RESTART_OBBT_WORTH))
            spent += root.round_work
        yield "tree"
        root.earlier_bound, region = max(root.earlier_bound, tree.bound), root.without_cuts()
        if len(region.integers) < (1 - tuning.RESTART_FIXED) * len(root.local.problem.integers):
            del tree  # presolve, probing and the cuts can all do more now
            yield from root.passes(region, restarting_tree)
            return
        if sum(losses[1:]) > tuning.RESTART_WORTHWHILE * work:
            tree = Tree.below(root, tree)
    yield from root.search(tree)
