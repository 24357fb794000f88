"""One tree over disjuncts, integers and continuous columns."""

import math
from dataclasses import dataclass, replace

import numpy as np

from loa.arrays import Floats
from loa.problem.problem import Problem
from loa.relaxations.relaxation import Relaxation
from loa.search.primal.heuristics import Heuristics
from loa.search.primal.local import LocalSearch
from loa.search.run import SLICE, NeedsBound, Run, Task, work_for
from loa.search.state import SearchState
from loa.search.tree.branching import Brancher, Pseudocosts, Split, score, splittable
from loa.search.tree.nodes import Node, NodeQueue
from loa.search.tree.root import Root
from loa.search.tree.unbounded import has_ray, unbounded_columns, unbounded_factors
from loa.tighten.contract import by_reduced_costs
from loa.tighten.propagate import Propagator
from loa.tolerances import FARTHEST

MEMORY = 300e6  # bytes of open nodes, beyond which the search goes depth first
BLIND_SPLITS = 8  # in a row, where the LP gives no guidance
LOOKAHEAD = 4  # candidates in a row that may fail to beat the best split
LARGEST_TASK = 16  # nodes


class Tree:
    def __init__(self, relaxation: Relaxation, heuristics: Heuristics, nodes: list[Node]) -> None:
        self.relaxation, self.heuristics, self.run = relaxation, heuristics, heuristics.run
        self.problem = problem = relaxation.problem
        self._propagator, self._brancher = Propagator(problem), Brancher(relaxation)
        self._open = NodeQueue(MEMORY / (24 * problem.size + 2 * len(problem.rows) + 1500))
        self._open.add(nodes)
        self._tasks: dict[Task, float] = {}  # with the bound of each
        self._closed_bound = math.inf  # the bound of all that is no longer open
        self._abandoned_bound = math.inf  # of what was given up for want of a finite range
        self._patience = math.inf  # the work until which a better point is sought after that
        self._factory = TreeFactory(relaxation, heuristics.local.problem)
        self.run.scheduler.register(self)

    @staticmethod
    def below(root: Root) -> "Tree":
        node = Node(root.kept_bound, root.problem.lower, root.problem.upper, root.start)
        return Tree(root.relaxation_on_box(), root.heuristics, [node])

    @property
    def bound(self) -> float:
        return min([self._closed_bound, self._open.bound, *self._tasks.values()])

    @property
    def done(self) -> bool:
        return min([self._open.bound, *self._tasks.values()]) >= self.run.state.cutoff

    def advance(self) -> None:
        if self._open.bound >= self.run.state.cutoff:
            self.run.scheduler.wait(hurry=self)
            return
        hopeless = self._abandoned_bound < self.run.state.cutoff < math.inf
        if hopeless and self.run.clock.work > self._patience:
            raise NeedsBound([])
        children = self._process(self._open.current())
        self._open.replace_current(children, bool(children) and self._worth_diving(children[-1]))
        self.run.state.nodes += 1

    def _worth_diving(self, node: Node) -> bool:
        best, cutoff = self._open.waiting_bound, self.run.state.cutoff
        promising = cutoff == math.inf or node.bound <= best + 0.25 * (cutoff - best)
        return promising and len(self.problem.integers) > 0

    def _process(self, node: Node) -> list[Node]:
        """The nodes that replace this one, the most promising last."""
        solved = self._evaluate(node) if node.solution is None else node
        if solved is None or self._closes(solved):
            return []
        node, solution, state = solved, solved.solution, self.run.state
        assert solution is not None
        if (x := solution.x) is None:
            return self._without_solution(node, solution.unbounded)
        box = node.lower, node.upper
        splits = self._brancher.candidates(solution, box, state.cutoff - node.bound, node.stalls)
        is_stuck = not splits or node.stalls >= BLIND_SPLITS
        if is_stuck and (diverging := self._diverging_factors(node)):
            self._give_up(node, diverging)
            return []
        self._seek_points(node, x, exact=not splits)
        if self._closes(node):
            return []
        if halves := self._brancher.vanishing_factors(x, *box):
            return [Node(node.bound, *half, node.start) for half in halves]
        if not splits:
            return self._split_blindly(node, x)
        self._closed_bound = min(self._closed_bound, cutoff := state.cutoff)
        lower, upper = by_reduced_costs(solution, *box, cutoff)
        return self._branch(replace(node, lower=lower, upper=upper), splits)

    def _closes(self, node: Node) -> bool:
        if node.bound < self.run.state.cutoff:
            return False
        self._closed_bound = min(self._closed_bound, node.bound)
        return True

    def _evaluate(self, node: Node) -> Node | None:
        """The node with its box tightened and its LP solved, or None if it holds nothing better."""
        run, cutoff = self.run, self.run.state.cutoff
        if self._closes(node):
            return None
        run.clock.check()
        run.clock.work += 5e-4
        self._closed_bound = min(self._closed_bound, cutoff)
        box = self._propagator.tighten(node.lower, node.upper, cutoff, rounds=4, share=0.05)
        solved, bound = None, math.inf
        if box is not None:
            solution, start = self.relaxation.solve(run.simplex, *box, node.start, cutoff, rounds=2)
            bound = max(node.bound, solution.bound)
            stalled = bound - node.bound < 0.02 * (cutoff - node.bound) < math.inf
            stalls = node.stalls + 1 if stalled else 0
            solved = Node(bound, *box, start, solution, None, stalls, node.blind_splits)
        if node.made_by is not None and math.isfinite(node.bound):
            limit = cutoff if cutoff < math.inf else node.bound + 0.1 * (1 + abs(node.bound))
            self._brancher.pseudocosts.learn(*node.made_by, min(bound, limit) - node.bound)
        return None if solved is None or self._closes(solved) else solved

    def _seek_points(self, node: Node, x: Floats, exact: bool) -> None:
        state = self.run.state
        if (exact or state.nodes % 4 == 0) and self.problem.is_whole(x):
            state.offer(self.problem, x, 1e-7 if exact else 1e-9)
        if node.bound >= state.cutoff:
            return
        if exact:
            self.heuristics.local.improve(x)
        else:
            self.heuristics.maybe(x, (node.lower, node.upper))

    def _branch(self, node: Node, splits: list[Split]) -> list[Node]:
        """Try out the splits whose pseudocosts are not yet reliable, and take the best."""
        best: list[Node] = []
        best_score, since_best = -1.0, 0
        for split in splits:
            low, high = node.lower[split.column], node.upper[split.column]
            if not low <= split.below <= split.above <= high:  # reduced costs have cut it off
                return [Node(node.bound, node.lower, node.upper, node.start)]
            children, gains = node.children(split), split.gains
            if self._brancher.needs_trial(split) and node.bound > -math.inf:
                children = [child for child in map(self._evaluate, children) if child is not None]
                if len(children) < 2:
                    return children
                gains = tuple(child.bound - node.bound for child in children)
            since_best += 1
            if (merit := float(score(*gains))) > best_score or not best:
                best_score, since_best = merit, 0
                best = children if gains[1] <= gains[0] else children[::-1]
            if since_best >= LOOKAHEAD:
                break
        return best

    def _without_solution(self, node: Node, unbounded: bool) -> list[Node]:
        region = self.problem.within(node.lower, node.upper)
        if unbounded and has_ray(region, self.run):
            self._follow_ray(region)
            return []
        return self._split_blindly(node, np.clip(0.0, node.lower, node.upper))

    def _follow_ray(self, region: Problem) -> None:
        """A region with a ray is unbounded if it has any point at all, and else empty."""
        state = self.run.state
        probe = SearchState(lambda x: None if state.offer_original(x) is None else 0.0, 0.0, 1.0)
        feasibility = replace(region, columns=replace(region.columns, cost=np.zeros(region.size)))
        search = Root(feasibility, self.run.alone(probe), Tree.below)
        while not search.done and probe.incumbent is None:
            search.advance()
        state.unbounded = probe.incumbent is not None
        for sentence in probe.notes:
            state.note(sentence)
        if search.bound < math.inf:
            self._closed_bound = -math.inf

    def _split_blindly(self, node: Node, x: Floats) -> list[Node]:
        """A node that failed keeps its bound: it is split, and in the end closed with it."""
        problem, width = self.problem, node.upper - node.lower
        integers = problem.integers[(width > 0)[problem.integers]]
        unbounded = node.solution is not None and node.solution.unbounded
        switches = problem.binaries if unbounded else problem.columns.switch
        deciding = np.intersect1d(integers, switches)
        arguments = problem.terms.arguments
        arguments = arguments[splittable(node.lower, node.upper)[arguments]]
        offness = np.abs(x - np.round(x))[integers]
        if len(deciding):
            column = deciding[0]
        elif node.blind_splits >= BLIND_SPLITS or not len(integers) + len(arguments):
            region = problem.within(node.lower, node.upper)
            self._give_up(node, unbounded_columns(region, self.relaxation.sides))
            return []
        elif offness.any() or not len(arguments):
            column = integers[np.argmax(offness)]
        else:
            kept = np.nan_to_num(width / (problem.upper - problem.lower), nan=2.0)
            column = arguments[np.argmax(kept[arguments])]
        ends = self._brancher.ends(column, x[column], node.lower[column], node.upper[column])
        count = node.blind_splits + (not len(deciding))
        children = node.children(Split(column, *ends))
        return [replace(child, made_by=None, blind_splits=count) for child in children]

    def _diverging_factors(self, node: Node) -> list[int]:
        """Factors with no end that the splits have driven out to where no point can be checked."""
        terms, far = self.problem.terms, np.maximum(node.lower, -node.upper) >= FARTHEST
        far &= np.maximum(self.problem.lower, -self.problem.upper) < FARTHEST
        return unbounded_factors(self.problem, far[terms.left] | far[terms.right])

    def _give_up(self, node: Node, unbounded: list[int]) -> None:
        if unbounded and node.bound == -math.inf:
            raise NeedsBound(unbounded)
        self._closed_bound = min(self._closed_bound, node.bound)
        if unbounded:
            self.run.missing_bounds.extend(unbounded)
            self._abandoned_bound = min(self._abandoned_bound, node.bound)
            self._patience = min(self._patience, 2 * self.run.clock.work + 1.0)

    def split_off(self, parts: int) -> Task | None:
        """Some of the best open nodes, for a worker to search for one slice of time."""
        if self.bound == -math.inf:
            return None
        if not (nodes := self._open.share(parts, LARGEST_TASK, self.run.state.cutoff)):
            return None
        task = Task(self._factory, Subtrees(nodes, self._brancher.pseudocosts.copy()))
        self._tasks[task] = min(node.bound for node in nodes)
        return task

    def merge(self, task: Task, outcome: "Subtrees | None") -> None:
        returned = outcome or task.job
        self._open.add(returned.nodes)
        self._closed_bound = min(self._closed_bound, returned.closed_bound)
        self._brancher.pseudocosts.merge(returned.pseudocosts)
        del self._tasks[task]

    def __call__(self, job: "Subtrees") -> "Subtrees":
        """A worker's side of a task."""
        self._open.add(job.nodes)
        self._brancher.pseudocosts.merge(job.pseudocosts)
        self._closed_bound = math.inf
        work_for(self, self.run, SLICE)
        nodes = [node for node in self._open.drain() if not self._closes(node)]
        return Subtrees(nodes, self._brancher.pseudocosts.copy(), self._closed_bound)


@dataclass(frozen=True)
class Subtrees:
    nodes: list[Node]
    pseudocosts: Pseudocosts
    closed_bound: float = math.inf  # the bound of what was closed on the way to these nodes


@dataclass(frozen=True, eq=False)
class TreeFactory:
    """What a worker needs to build its own, empty copy of a tree."""

    relaxation: Relaxation
    plain: Problem

    def __call__(self, run: Run) -> Tree:
        heuristics = Heuristics(self.relaxation, LocalSearch(self.plain, run), run)
        return Tree(self.relaxation, heuristics, [])
