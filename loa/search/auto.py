"""`method="auto"`: the choice between the tree and the outer loop."""

import os

from loa.search.outer import OuterLoop
from loa.search.root import Root
from loa.search.run import Search
from loa.search.tree import Tree


def choose(root: Root) -> Search:
    if root.run.options.inner != "auto":
        return OuterLoop(root)
    if not len(root.problem.integers):
        return Tree(root)
    if not root.relaxation.sides.nonconvex.any() or os.environ.get("OUTER"):
        return OuterLoop(root, patient=False)
    return Tree(root)
