"""The open nodes of a tree, and the order in which they are taken."""

import heapq
import itertools
import math
from dataclasses import dataclass, replace

from loa.arrays import Floats
from loa.backends.lp import LpSolution
from loa.relaxations.relaxation import WarmStart
from loa.search.tree.branching import Split


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    bound: float
    lower: Floats
    upper: Floats
    start: WarmStart
    solution: LpSolution | None = None  # if a trial has solved it already
    made_by: tuple[Split, int] | None = None
    stalls: int = 0  # splits in a row that have hardly raised the bound
    blind_splits: int = 0

    def children(self, split: Split) -> list["Node"]:
        boxes = split.sides(self.lower, self.upper)
        return [
            Node(self.bound, *box, self.start, None, (split, side), self.stalls)
            for side, box in enumerate(boxes)
        ]


class NodeQueue:
    """Best bound first, apart from dives. Past its capacity it goes depth first."""

    def __init__(self, capacity: float) -> None:
        self._capacity = capacity
        self._heap: list[tuple[float, int, Node]] = []
        self._dive: list[Node] = []
        self._order = itertools.count()

    def __len__(self) -> int:
        return len(self._heap) + len(self._dive)

    @property
    def bound(self) -> float:
        return min([self.waiting_bound, *(node.bound for node in self._dive)])

    @property
    def waiting_bound(self) -> float:
        """The bound of the nodes that are not part of a dive."""
        return self._heap[0][0] if self._heap else math.inf

    def add(self, nodes: list[Node]) -> None:
        for node in nodes:
            stored = replace(node, solution=None) if len(self._heap) > 1000 else node
            heapq.heappush(self._heap, (node.bound, -next(self._order), stored))

    def current(self) -> Node:
        """The node to work on. It counts as open until `replace_current`."""
        if not self._dive:
            self._dive.append(heapq.heappop(self._heap)[-1])
        return self._dive[-1]

    def replace_current(self, children: list[Node], dive: bool) -> None:
        self._dive[-1:] = children
        if len(self._heap) < self._capacity:
            stay = len(self._dive) - (1 if dive else 0)
            self.add(self._dive[:stay])
            del self._dive[:stay]

    def share(self, parts: int, most: int, cutoff: float) -> list[Node]:
        """Remove one in `parts` of the best waiting nodes, so that each share is as good."""
        best: list[Node] = []
        while self.waiting_bound < cutoff and len(best) < parts * most:
            best.append(heapq.heappop(self._heap)[-1])
        shared = best[1::parts]
        del best[1::parts]
        self.add(best)
        return shared

    def drain(self) -> list[Node]:
        nodes = [entry[-1] for entry in self._heap] + self._dive
        self._heap, self._dive = [], []
        return nodes
