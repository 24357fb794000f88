"""`method="exclusion"`: the bound contraction of Faria and Bagajewicz (2011)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from loa.arrays import Box, Floats, Ints, Mask, common
from loa.backends.milp import Effort, solve_milp
from loa.presolve.propagate import Propagator
from loa.problem.rows import sums
from loa.problem.terms import Terms
from loa.relaxations.factors import choose_factors
from loa.search.nodes import Node
from loa.search.tree.root import Root
from loa.search.tree.tree import by_tree

STEPS = (0.1, 0.55)  # s from epsilon = 0.1 by 0.45, as in their example 3, up to its limit of 0.99
PROGRESS = 0.05  # a pass that closes less than this share of the gap has stalled
NARROWEST = 1e-7  # of a column's size; a narrower range is neither contracted nor split
MILP_NODES = 200  # for each lower-bound model. Its dual bound holds wherever it stops.


@dataclass(frozen=True, eq=False)
class Region(Node):
    """A box, and what its lower-bound model gave."""

    x: Floats | None = None
    both_factors: bool = False


def reference_values(terms: Terms, x: Floats, column: int) -> tuple[float, float]:
    """Eqs. 9 and 8: the least and the greatest value that the column's products imply, as z / y."""
    index = terms.products
    index = index[(terms.left[index] == column) | (terms.right[index] == column)]
    other = x[terms.left[index] + terms.right[index] - column]
    usable = np.abs(other) > 1e-9
    ratios = x[terms.result[index[usable]]] / other[usable]
    return (ratios.min(), ratios.max()) if len(ratios) else (x[column], x[column])


class Exclusion:
    """Cuts off the end of one variable's range at a time, where that end holds nothing better.

    It works on one factor of each product, then on both, and splits a region when both stall.
    """

    name = "exclusion"

    def __init__(self, root: Root) -> None:
        self.root, self.run, self.problem = root, root.run, root.problem
        self.relaxation = root.relaxation_on_box()
        self._propagator = Propagator(self.problem)
        self._first = [factor.column for factor in choose_factors(self.relaxation)]
        self._open = [Region(root.kept_bound, *self.problem.box, root.start)]  # sorted by bound
        self._trees: list[Root] = []  # for regions that leave this method nothing to work on
        self._closed_bound = math.inf  # the bound of all that has been excluded

    @property
    def bound(self) -> float:
        bounds = [region.bound for region in self._open[:1]] + [tree.bound for tree in self._trees]
        return min([self._closed_bound, *bounds])

    @property
    def done(self) -> bool:
        return not self._trees and not (self._open and self._open[0].bound < self.run.state.cutoff)

    def advance(self) -> None:
        if self._trees:
            self._trees[-1].advance()
            if self._trees[-1].done:
                self._closed_bound = min(self._closed_bound, self._trees.pop().bound)
            return
        regions = self._open[1:] + self._process(self._open[0])  # it is open until it is replaced
        self._open = sorted(regions, key=lambda region: region.bound)

    def _process(self, region: Region) -> list[Region]:
        """Steps 2 to 8 of their section 4."""
        if region.x is None:
            self.run.state.nodes += 1
            if self._excluded(region := self._with_point(region)):
                return []
            return self._leave_to_tree(region) if region.x is None else [region]
        terms, x = self.problem.terms, region.x
        wrong = self.relaxation.errors(x) > 1e-8 * (1e-2 + np.abs(x[terms.result]))
        if halves := self._split_zero_product(region, x, wrong):
            return halves
        width, size = region.upper - region.lower, np.maximum(-region.lower, region.upper)
        has_room = np.isfinite(width) & (width > NARROWEST * size.clip(min=1e-2))
        factors = common(terms.take(wrong).arguments, np.flatnonzero(has_room))
        if not len(factors) or not len(self._first):
            return self._leave_to_tree(region)
        contracted = region
        for column in factors if region.both_factors else common(factors, self._first):
            least, greatest = reference_values(terms, x, column)
            contracted = self._contract(contracted, column, least, upper_end=True)
            contracted = self._contract(contracted, column, greatest, upper_end=False)
        contracted = region if contracted is region else self._with_point(contracted)
        if self._excluded(contracted):
            return []
        self.run.state.log("pass", llb=contracted.bound)
        gap = min(self.run.state.cutoff - region.bound, 1 + abs(region.bound))
        if contracted.x is None or contracted.bound - region.bound > PROGRESS * gap:
            return [contracted]
        if not region.both_factors:
            return [replace(contracted, both_factors=True)]
        return self._split(contracted, contracted.x, factors)

    def _contract(self, region: Region, column: int, reference: float, upper_end: bool) -> Region:
        """Eqs. 13 to 15: exclude the range beyond alpha = reference + s (end - reference).

        The paper raises s until a model excludes its interval. Lowering s until one fails to gives
        the same alpha, and takes one solve where nothing can be excluded.
        """
        low, high = region.lower[column], region.upper[column]
        reference, end = min(max(reference, low), high), high if upper_end else low
        if abs(end - reference) <= 0.02 * (high - low):
            return region
        for s in reversed(STEPS):
            below, above = self._halves(region, column, reference + s * (end - reference))
            kept, tried = (below, above) if upper_end else (above, below)
            tried = self._solved(tried)
            if not self._excluded(tried):
                if tried.x is not None:  # their points come from all parts of the region
                    self.root.post(tried.x, (tried.lower, tried.upper))
                break
            region = kept
        return region

    def _solved(self, region: Region) -> Region:
        """The lower-bound model: McCormick's LP, or a MILP in the model's own integers."""
        run, problem, cutoff = self.run, self.problem, self.run.state.cutoff
        run.meter.check()
        box: Box | None = (region.lower, region.upper)
        if run.plan.tightens_regions:
            box = self._propagator.tighten(region.lower, region.upper, rounds=3)
        if box is None or (box[0] > box[1]).any():
            return replace(region, bound=math.inf, x=None)
        solution, start = self.relaxation.solve(run.simplex, *box, region.start, cutoff, rounds=5)
        bound, x = max(region.bound, solution.bound), solution.x
        if x is not None and bound < cutoff and not problem.is_whole(x):
            effort = Effort(run.state.gap / 10, run.state.abs_gap / 10, MILP_NODES, False)
            program = self.relaxation.program(*box, start.points)
            milp = solve_milp(program, problem.columns.integer, run.meter, effort)
            bound, x = max(bound, milp.bound), x if milp.x is None else milp.x
        return Region(bound, *box, start, x=x, both_factors=region.both_factors)

    def _excluded(self, region: Region) -> bool:
        if is_excluded := region.bound >= self.run.state.cutoff:
            self._closed_bound = min(self._closed_bound, region.bound)
        return is_excluded

    def _with_point(self, region: Region) -> Region:
        """Steps 2 and 3: the lower-bound model, and from its solution the model itself."""
        if (region := self._solved(region)).x is not None and region.bound < self.run.state.cutoff:
            self.run.state.offer(self.problem, region.x, 1e-9)
            self.root.local.improve(region.x)
        return region

    def _split(self, region: Region, x: Floats, factors: Ints) -> list[Region]:
        """Step 8: halve the widest factor, by its share of the error."""
        problem, terms = self.problem, self.problem.terms
        scale = (problem.upper - problem.lower).clip(1e-12, 1e12)
        errors = self.relaxation.errors(x) / scale[terms.result]
        violation = sums(terms.left, errors, len(x)) + sums(terms.right, errors, len(x))
        score = (violation + 1e-12) * (region.upper - region.lower) / scale
        column = int(factors[np.argmax(score[factors])])
        middle = (region.lower[column] + region.upper[column]) / 2
        return list(self._halves(replace(region, both_factors=False), column, middle))

    def _split_zero_product(self, region: Region, x: Floats, wrong: Mask) -> list[Region]:
        """Where x y must be 0, one factor is. No number of contractions would reach that."""
        terms, is_zero = self.problem.terms, (region.lower == 0) & (region.upper == 0)
        index = terms.products[(wrong & is_zero[terms.result])[terms.products]]
        if not len(index):
            return []
        term, halves = index[np.argmax(np.abs(terms.values(x)[index]))], []
        for factor in (terms.left[term], terms.right[term]):
            if region.lower[factor] <= 0 <= region.upper[factor]:
                lower, upper = region.lower.copy(), region.upper.copy()
                lower[factor] = upper[factor] = 0.0
                halves.append(replace(region, lower=lower, upper=upper, x=None))
        return halves

    def _halves(self, region: Region, column: int, at: float) -> tuple[Region, Region]:
        upper, lower = region.upper.copy(), region.lower.copy()
        whole = self.problem.columns.integer[column]
        below, above = (math.floor(at), math.floor(at) + 1) if whole else (at, at)
        upper[column], lower[column] = min(below, upper[column]), max(above, lower[column])
        return replace(region, upper=upper, x=None), replace(region, lower=lower, x=None)

    def _leave_to_tree(self, region: Region) -> list[Region]:
        """For a convex or unbounded region, a failed solve, or a MILP that needs more nodes."""
        part = self.root.local.problem.within(region.lower, region.upper)
        self._trees.append(Root(part, self.run, by_tree, region.bound))
        return []
