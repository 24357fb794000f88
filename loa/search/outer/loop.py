"""The outer loop of Bergamini, Aguirre and Grossmann (2005), alone or beside the tree."""

import math

import numpy as np

from loa.problem.linear import ONE
from loa.search import tuning
from loa.search.outer.master import Master
from loa.search.outer.subproblems import Subproblems
from loa.search.task import Account
from loa.search.tree.root import Root


class OuterLoop:
    """MILP-1 proposes a structure, an integer cut removes it, and its R-NLP is solved globally."""

    name = "outer loop"

    def __init__(self, root: Root, as_published: bool = True) -> None:
        self.run, self._as_published = root.run, as_published
        self.master = Master(root, as_published)
        self.subproblems = Subproblems(root, on_close=self.master.learn)

    @property
    def bound(self) -> float:
        return min(self.master.bound, self.subproblems.bound)  # GLB, and each structure's LLB

    @property
    def done(self) -> bool:
        return not self.master.is_open and self.subproblems.done

    def advance(self) -> None:
        master, subproblems = self.master, self.subproblems
        if not (master.is_open and self._is_masters_turn()):
            subproblems.advance()  # contraction, then MILP-2 and R-NLP or a tree: LLB, LUB, GUB
            return
        solutions = None if self._is_crawling() else master.solve()  # MILP-1: GLB
        if not master.is_open:  # GLB has reached GUB
            return
        if solutions is None:  # MILP-1 is no more use, so a tree takes the structures that it holds
            subproblems.add_rest(master.cuts, master.bound)
            master.bound = math.inf
        elif solutions:
            subproblems.waiting += map(master.take_out, solutions)  # the integer cuts
            master.refine_grid(solutions[0])

    def _is_crawling(self) -> bool:
        """Each master starts afresh, so after a few dear ones a single tree is the quicker."""
        plan = self.run.plan
        is_free = self._as_published and plan.speeds_up_milps and plan.inner == "branch"
        return is_free and not plan.race and self.master.work > tuning.MASTER_WORK

    def _is_masters_turn(self) -> bool:
        """As published, once the last structure is closed. Else wherever the bound is lowest."""
        waiting, lowest = self.subproblems.waiting, self.subproblems.lowest
        if len(waiting) < self.run.dispatcher.idle:
            return True
        is_ahead = lowest is None or (not self._as_published and lowest.bound > self.master.bound)
        return is_ahead and not waiting


class Rival:
    """The outer loop as a second proof. It starts from the root as that is at its first turn.

    It wins where the binaries are so many that HiGHS's cuts at the nodes and its heuristics pay.
    """

    name = OuterLoop.name

    def __init__(self, root: Root) -> None:
        self._root = root
        self._loop: OuterLoop | None = None

    @property
    def bound(self) -> float:
        return -math.inf if self._loop is None else min(self._root.lost_bound, self._loop.bound)

    @property
    def done(self) -> bool:
        return self._root.successor is None if self._loop is None else self._loop.done

    def advance(self) -> None:
        self._loop = self._loop or OuterLoop(self._root, as_published=False)
        self._loop.advance()


def rival(root: Root) -> Account:
    """It leads where a disjunct has a factor with no bounds, since it presolves each structure."""
    problem, terms = root.problem, root.problem.terms
    factors = terms.take(root.relaxation.sides.nonconvex & (terms.switch != ONE)).arguments
    if root.kept_bound > -math.inf and np.isinf(problem.upper - problem.lower)[factors].any():
        return Account(Rival(root), 1 / tuning.RIVAL_WEIGHT)
    return Account(Rival(root), tuning.RIVAL_WEIGHT, tuning.RIVAL_ENTRY, tuning.RIVAL_PATIENCE)
