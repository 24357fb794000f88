"""The outer loop as a second proof beside the tree, under `method="auto"`.

The tree wins where the nonconvex terms are the difficulty. The outer loop wins where the binaries
are so many that HiGHS's cuts at the nodes and its heuristics pay.
"""

import math

import numpy as np

from loa.problem.linear import ONE
from loa.search import tuning
from loa.search.outer.loop import OuterLoop
from loa.search.task import Account
from loa.search.tree.root import Root


def rivals(root: Root) -> list[Account]:
    late = Account(Rival(root, leads=False), tuning.RIVAL_WEIGHT, tuning.RIVAL_ENTRY)
    return [late, Account(Rival(root, leads=True), 1 / tuning.RIVAL_WEIGHT)]


class Rival:
    """Starts from the root as that is at its first turn. Of the two, one suits a problem."""

    name = OuterLoop.name

    def __init__(self, root: Root, leads: bool) -> None:
        self._root, self._leads, self._suits = root, leads, True
        self._loop: OuterLoop | None = None

    @property
    def bound(self) -> float:
        return -math.inf if self._loop is None else min(self._root.lost_bound, self._loop.bound)

    @property
    def done(self) -> bool:
        if self._loop is None and self._suits and (root := self._root).successor is not None:
            self._suits = len(root.problem.integers) > 0 and self._leads == _defeats_hull(root)
            return not self._suits
        return self._loop is None or self._loop.done

    def advance(self) -> None:
        self._loop = self._loop or OuterLoop(self._root, as_published=False)
        self._loop.advance()


def _defeats_hull(root: Root) -> bool:
    """Whether a disjunct has a factor with no bounds, which only a structure's presolve helps."""
    problem = root.problem
    factors = problem.terms.take(root.relaxation.sides.nonconvex & (problem.terms.switch != ONE))
    is_endless = np.isinf(problem.upper - problem.lower)[factors.arguments].any()
    return bool(is_endless and root.kept_bound > -math.inf)
