"""The nodes that the kernel cannot split: their solution is exact, has run away, or is missing."""

import math
from collections.abc import Callable
from ctypes import c_double, c_int
from dataclasses import replace

import numpy as np

from loa.arrays import Floats, Ints, common
from loa.kernel.library import function
from loa.presolve.growth import bounded_by_growth
from loa.problem.problem import NEW, Problem
from loa.relaxations.relaxation import Relaxation, WarmStart
from loa.search.local.search import LocalSearch
from loa.search.nodes import Node
from loa.search.run import NeedsBound, Run
from loa.search.scheduler import complete
from loa.search.state import SearchState
from loa.search.task import Task
from loa.search.tree.escape import linear_ray, seek_escape
from loa.tolerances import FARTHEST

BLIND_SPLITS = 8  # in a row, where the LP gives no guidance

_is_splittable = function("is_splittable", c_int, c_double, c_double)
_split_point = function("split_point", c_double, c_int, c_double, c_double, c_double)


class Referrals:
    def __init__(
        self, relaxation: Relaxation, local: LocalSearch, search: Callable[[Problem, Run], Task]
    ) -> None:
        self.relaxation, self.problem, self.run = relaxation, relaxation.problem, local.run
        self._local, self._search = local, search
        self.closed_bound = math.inf  # of the nodes that ended here
        self._abandoned_bound = math.inf  # of those given up for want of a finite range
        self._patience = math.inf  # the work until which a better point is sought after that

    @property
    def hopeless(self) -> bool:
        cutoff = self.run.state.cutoff
        is_lost = self._abandoned_bound < cutoff < math.inf or self._abandoned_bound == -math.inf
        return is_lost and self.run.meter.work > self._patience

    def resolve(self, node: Node) -> list[Node]:
        """The nodes that replace this one."""
        run, box, cutoff = self.run, (node.lower, node.upper), self.run.state.cutoff
        solution, start = self.relaxation.solve(run.simplex, *box, node.start, cutoff)
        if solution.x is not None and solution.bound < cutoff <= self.problem.cost @ solution.x:
            # A basis that has become nearly singular has vast duals, which prove too little.
            solution, start = self.relaxation.solve(run.simplex, *box, WarmStart(start.points))
        node = replace(node, bound=max(node.bound, solution.bound), start=start)
        if self._closes(node):
            return []
        if (x := solution.x) is None:
            region = self.problem.within(*box)
            if solution.unbounded and linear_ray(region, run) is not None:
                self._follow_ray(region)
                return []
            if solution.unbounded and not (len(region.binaries) or node.blind_splits):
                return self._look_far(node, region)
            return self._split_blindly(node, np.clip(0.0, *box), solution.unbounded)
        if diverging := self._diverging_factors(node):
            return self._give_up(node, diverging)
        if self.problem.is_whole(x) and self.relaxation.sides.is_convex:
            self._local.settle(x)
        elif self.problem.is_whole(x):
            run.state.offer(self.problem, x, 1e-7)
            if node.bound < run.state.cutoff:  # Ipopt would first step off the vertex
                self._local.descend(x, radius=1e-3, steps=5)
        if node.bound < run.state.cutoff:
            self._local.improve(x)
        return [] if self._closes(node) else self._split_blindly(node, x, unbounded=False)

    def close(self, bound: float) -> None:
        self.closed_bound = min(self.closed_bound, bound)

    def _closes(self, node: Node) -> bool:
        if is_closed := node.bound >= self.run.state.cutoff:
            self.close(node.bound)
        return is_closed

    def _follow_ray(self, region: Problem) -> None:
        """A region with a ray is unbounded if it has any point at all, and else empty."""
        state, offer = self.run.state, self.run.state.offer_original
        probe = SearchState(0.0, 1.0, lambda x, _: (x, None if offer(x) is None else 0.0))
        probe.notes = state.notes
        feasibility = replace(region, columns=replace(region.columns, cost=np.zeros(region.size)))
        run = replace(self.run.alone(probe), missing_bounds=self.run.missing_bounds)
        complete(search := self._search(feasibility, run), run, lambda: probe.incumbent is not None)
        state.unbounded = probe.incumbent is not None
        if search.bound < math.inf:
            self.closed_bound = -math.inf

    def _look_far(self, node: Node, region: Problem) -> list[Node]:
        """One structure whose LP is unbounded is so too, or its growth may bound it."""
        run, node, cutoff = self.run, replace(node, blind_splits=1), self.run.state.cutoff
        grown = self._grown(node, region) if cutoff < math.inf else node
        if np.isfinite(grown.upper - grown.lower)[region.terms.arguments].all():
            return [grown]
        seek_escape(self._local.problem.within(*region.box), run)
        if run.state.unbounded:
            return [node]
        self._local.improve(np.clip(1.0, node.lower, node.upper))
        return [grown if run.state.cutoff == cutoff < math.inf else self._grown(node, region)]

    def _grown(self, node: Node, region: Problem) -> Node:
        self.close(cutoff := self.run.state.cutoff)
        lower, upper = bounded_by_growth(region, cutoff, self.run.meter)
        return replace(node, lower=lower, upper=upper)

    def _split_blindly(self, node: Node, x: Floats, unbounded: bool) -> list[Node]:
        """A node that failed keeps its bound: it is split, and in the end closed with it."""
        problem, lower, upper = self.problem, node.lower, node.upper
        integers = problem.integers[(lower < upper)[problem.integers]]
        switches = problem.binaries if unbounded else problem.columns.switch
        deciding = common(integers, switches)
        arguments = [j for j in problem.terms.arguments if _is_splittable(lower[j], upper[j])]
        offness = np.abs(x - np.round(x))[integers]
        if len(deciding):
            column = deciding[0]
        elif node.blind_splits >= BLIND_SPLITS or not len(integers) + len(arguments):
            sides = self.relaxation.sides  # the nonconvex terms' columns are the likeliest cause
            needed = map(problem.terms.take, (sides.nonconvex, sides.under | sides.over))
            columns = np.concatenate([np.ravel([t.left, t.right, t.result]) for t in needed])
            return self._give_up(node, endless(problem.within(lower, upper), columns))
        elif offness.any() or not arguments:
            column = integers[np.argmax(offness)]
        else:
            kept = np.nan_to_num((upper - lower) / (problem.upper - problem.lower), nan=2.0)
            column = arguments[np.argmax(kept[arguments])]
        integer, below, above = int(problem.columns.integer[column]), upper.copy(), lower.copy()
        below[column] = _split_point(integer, x[column], lower[column], upper[column])
        above[column] = below[column] + integer
        node = replace(node, blind_splits=node.blind_splits + (not len(deciding)))
        return [replace(node, upper=below), replace(node, lower=above)]

    def _diverging_factors(self, node: Node) -> list[int]:
        """Factors with no end that the splits have driven out to where no point can be checked."""
        terms, far = self.problem.terms, np.maximum(node.lower, -node.upper) >= FARTHEST
        far &= np.maximum(self.problem.lower, -self.problem.upper) < FARTHEST
        return endless(self.problem, terms.take(far[terms.left] | far[terms.right]).arguments)

    def _give_up(self, node: Node, unbounded: list[int]) -> list[Node]:
        self.close(node.bound)
        if unbounded:
            self.run.missing_bounds.extend(unbounded)
            # With binaries, another structure may yet prove the problem unbounded.
            if node.bound == -math.inf and not len(self.problem.binaries):
                raise NeedsBound
            self._abandoned_bound = min(self._abandoned_bound, node.bound)
            self._patience = min(self._patience, 2 * self.run.meter.work + 1.0)
        return []


def endless(problem: Problem, columns: Ints) -> list[int]:
    """Those of them that have no finite range, as columns of the problem as first built."""
    origin = problem.columns.origin[columns[np.isinf(problem.upper - problem.lower)[columns]]]
    return [int(j) for j in origin if j != NEW]
