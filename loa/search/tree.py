"""One tree over disjuncts, integers and continuous columns."""

import heapq
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from loa.backends.lp import LpSolution
from loa.problem.problem import Problem
from loa.problem.rows import Floats
from loa.relaxations.relaxation import WarmStart
from loa.search.branching import P, Brancher, Split, splittable
from loa.search.root import Root
from loa.search.unbounded import endless_columns, has_ray
from loa.search.ledger import Ledger
from loa.search.run import NeedsBound
from loa.tighten.contract import by_reduced_costs, contract
from loa.tighten.propagate import Box, Propagator

MEMORY = 300e6  # bytes of open nodes, beyond which the search goes depth first
BLIND_SPLITS = 8  # in a row, where the LP gives no guidance
REL, RESTART = P("REL", 0), P("RESTART", 0)
STRONG, LOOK, OBBT, OBBTN = P("STRONG", 8), P("LOOK", 4), P("OBBT", 0), int(P("OBBTN", 10))


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    bound: float
    lower: Floats
    upper: Floats
    start: WarmStart
    solution: LpSolution | None = None  # if strong branching has solved it already
    made_by: tuple[Split, int] | None = None
    blind_splits: int = 0
    depth: int = 0


class Tree:
    """Best bound first, with dives where integers make them worthwhile."""

    def __init__(self, root: Root) -> None:
        self.run, self.relaxation, self.heuristics = root.run, root.relaxation, root.heuristics
        self.problem = problem = root.problem
        self._propagator = Propagator(problem)
        self._brancher = Brancher(self.relaxation, (problem.lower, problem.upper))
        self._open: list[tuple[float, int, Node]] = []
        self._dive = [Node(root.kept_bound, problem.lower, problem.upper, root.start)]
        self._order = itertools.count()
        self._floor = math.inf  # the bound of all that is no longer open
        self._most_nodes = MEMORY / (24 * problem.size + 2 * len(problem.rows) + 1500)
        self._count = 0
        self._top, self._restart = self._dive[0], RESTART

    @property
    def bound(self) -> float:
        return min(self._floor, self._open_bound)

    @property
    def done(self) -> bool:
        return self._open_bound >= self.run.ledger.cutoff

    @property
    def _open_bound(self) -> float:
        best = self._open[0][0] if self._open else math.inf
        return min([best, *(node.bound for node in self._dive)])

    def advance(self) -> None:
        if RESTART and self._count == self._restart:
            self._restart *= 8
            cutoff = self.run.ledger.cutoff
            if cutoff - self.bound > 0.5 * (cutoff - self._top.bound):
                self._open, self._dive = [], [self._top]
        if not self._dive:
            self._dive.append(heapq.heappop(self._open)[-1])
        children = self._process(self._dive[-1])  # the node stays open until it is replaced
        self._dive[-1:] = children
        self._count += 1
        self.run.ledger.nodes += 1
        if len(self._open) < self._most_nodes:
            keep = 1 if children and self._worth_diving(children[-1]) else 0
            while len(self._dive) > keep:
                node = self._dive.pop(0)
                if len(self._open) > 1000:
                    node = replace(node, solution=None)
                heapq.heappush(self._open, (node.bound, -next(self._order), node))

    def _worth_diving(self, node: Node) -> bool:
        if not len(self.problem.integers) or not self._open:
            return False
        best, cutoff = self._open[0][0], self.run.ledger.cutoff
        return cutoff == math.inf or node.bound <= best + 0.25 * (cutoff - best)

    def _process(self, node: Node) -> list[Node]:
        """The nodes that replace this one, the most promising last."""
        ledger = self.run.ledger
        solved = self._evaluate(node) if node.solution is None else node
        if solved is None or self._closes(solved):
            return []
        node, solution = solved, solved.solution
        assert solution is not None
        if solution.x is None:
            return self._without_solution(node, solution.unbounded)
        splits = self._brancher.candidates(solution, node.lower, node.upper)
        self._seek_points(node, solution.x, exact=not splits)
        if self._closes(node):
            return []
        if boxes := self._brancher.vanishing_factors(solution.x, node.lower, node.upper):
            return [Node(node.bound, *box, node.start) for box in boxes]
        if not splits:
            return self._split_blindly(node, solution.x)
        box = by_reduced_costs(solution, node.lower, node.upper, ledger.cutoff)
        self._floor = min(self._floor, ledger.cutoff)
        if OBBT and node.made_by is not None and node.depth % OBBT == 0:
            cols = np.array([s.column for s in splits[:OBBTN]]) if OBBTN < 50 else self.problem.terms.arguments
            box = contract(self.run.simplex, self.relaxation.program(*box, node.start.points), cols, ledger.cutoff, basis=node.start.basis)
            if box is None:
                return []
            return [Node(node.bound, *box, node.start, depth=node.depth)]
        return self._branch(replace(node, lower=box[0], upper=box[1]), splits)

    def _closes(self, node: Node) -> bool:
        if node.bound < self.run.ledger.cutoff:
            return False
        self._floor = min(self._floor, node.bound)
        return True

    def _evaluate(self, node: Node) -> Node | None:
        """The node with its box tightened and its LP solved, or None if it holds nothing better."""
        run, cutoff = self.run, self.run.ledger.cutoff
        if self._closes(node):
            return None
        run.clock.check()
        run.clock.work += 3e-4
        self._floor = min(self._floor, cutoff)
        box = self._propagator.tighten(node.lower, node.upper, cutoff, rounds=4, share=0.05)
        solved, bound = None, math.inf
        if box is not None:
            solution, start = self.relaxation.solve(run.simplex, *box, node.start, cutoff, rounds=int(P("ROUNDS", 2)))
            bound = max(node.bound, solution.bound)
            solved = Node(bound, *box, start, solution, node.made_by, node.blind_splits, node.depth)
        if node.made_by is not None and math.isfinite(node.bound):
            limit = cutoff if cutoff < math.inf else node.bound + 0.1 * (1 + abs(node.bound))
            self._brancher.learn(*node.made_by, (min(bound, limit) - node.bound) / self._unit(node))
        return None if solved is None or self._closes(solved) else solved

    def _unit(self, node):
        cutoff = self.run.ledger.cutoff
        limit = cutoff if cutoff < math.inf else node.bound + 0.1 * (1 + abs(node.bound))
        return (limit - node.bound) if REL else 1.0

    def _seek_points(self, node: Node, x: Floats, exact: bool) -> None:
        index = self.problem.integers
        whole = np.abs(x[index] - np.round(x[index])).max(initial=0.0) <= 1e-6
        if whole and (exact or self._count % 4 == 0):
            self.run.ledger.offer(self.problem, x, 1e-7 if exact else 1e-9)
        if node.bound >= self.run.ledger.cutoff:
            return
        if exact:
            self.heuristics.local.improve(x)
        else:
            self.heuristics.maybe(x, (node.lower, node.upper))

    def _branch(self, node: Node, splits: list[Split]) -> list[Node]:
        """Try out the splits whose pseudocosts are not yet reliable, and take the best."""
        brancher, cutoff = self._brancher, self.run.ledger.cutoff
        best_score, best, trials, since_best = -1.0, [], 0, 0
        for split in splits:
            if (
                not node.lower[split.column]
                <= split.below
                <= split.above
                <= node.upper[split.column]
            ):
                return [Node(node.bound, node.lower, node.upper, node.start)]
            children = self._children(node, split)
            if brancher.is_reliable(split) or trials >= STRONG or node.bound == -math.inf:
                gains = brancher.gains(split)
            else:
                trials += 1
                children = [child for child in map(self._evaluate, children) if child is not None]
                if len(children) < 2:
                    return children
                gains = tuple((min(child.bound, cutoff) - node.bound) / self._unit(node) for child in children)
            score = float(brancher.score(*gains))
            since_best += 1
            if score > best_score:
                best_score, since_best = score, 0
                best = children if gains[1] <= gains[0] else children[::-1]
            if since_best >= LOOK:
                break
        return best

    @staticmethod
    def _children(node: Node, split: Split, blind_splits: int = 0) -> list[Node]:
        return [
            Node(node.bound, *box, node.start, None, (split, side), blind_splits, node.depth + 1)
            for side, box in enumerate(split.sides(node.lower, node.upper))
        ]

    def _without_solution(self, node: Node, unbounded: bool) -> list[Node]:
        region = self.problem.within(node.lower, node.upper)
        if unbounded and has_ray(region, self.run):
            self._settle_ray(region)
            return []
        return self._split_blindly(node, np.clip(0.0, node.lower, node.upper))

    def _settle_ray(self, region: Problem) -> None:
        """A region with a ray is unbounded if it has any point at all, and else empty."""
        ledger = self.run.ledger
        probe = Ledger(lambda x: None if ledger.offer_original(x) is None else 0.0, 0.0, 1.0)
        aimless = replace(region, columns=replace(region.columns, cost=np.zeros(region.size)))
        search = Root(aimless, replace(self.run, ledger=probe), Tree)
        while not search.done and probe.point is None:
            search.advance()
        ledger.unbounded = probe.point is not None
        if search.bound < math.inf:
            self._floor = -math.inf

    def _split_blindly(self, node: Node, x: Floats) -> list[Node]:
        """A node that failed keeps its bound: it is split, and in the end left in the floor."""
        problem, width = self.problem, node.upper - node.lower
        endless = endless_columns(problem, self.relaxation.sides, node.lower, node.upper)
        integers = problem.integers[(width > 0)[problem.integers]]
        switches = np.intersect1d(integers, problem.columns.switch)
        arguments = problem.terms.arguments
        arguments = arguments[splittable(node.lower, node.upper)[arguments]]
        if node.solution is not None and node.solution.unbounded:
            switches = np.intersect1d(integers, problem.binaries)
        if len(switches):
            column, count = switches[0], node.blind_splits
        elif node.blind_splits < BLIND_SPLITS and len(integers) + len(arguments):
            offness = np.abs(x - np.round(x))[integers]
            if offness.any() or not len(arguments):
                column = integers[np.argmax(offness)]
            else:
                share = width / (problem.upper - problem.lower)
                column = arguments[np.argmax(np.nan_to_num(share, nan=2.0)[arguments])]
            count = node.blind_splits + 1
        else:
            if endless and node.bound == -math.inf:
                raise NeedsBound(endless)
            self.run.endless.extend(endless)
            self._floor = min(self._floor, node.bound)
            return []
        split = self._brancher.split(column, x[column], node.lower[column], node.upper[column])
        return [replace(child, made_by=None) for child in self._children(node, split, count)]
