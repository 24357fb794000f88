"""Pooling networks, as far as products reveal them, and how a near point becomes exact."""

from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from loa.arrays import Floats, Ints, among, distinct
from loa.presolve.presolve import presolve
from loa.problem.graph.components import components
from loa.problem.problem import Problem
from loa.problem.rows import sums
from loa.relaxations.cuts.products import with_product_equalities
from loa.search.local.rounding import best_relaxed, quick
from loa.search.local.slp import SequentialLp
from loa.search.run import Run
from loa.tolerances import FEASIBILITY

RADII = 0.03, 0.003  # of the descents that bring a near point closer
LOSS = 1e-4  # the share of its cost that a point may lose on being made exact


@dataclass(frozen=True, eq=False)
class Pool:
    """Products that each have one of the fractions and one of the flows as their factors."""

    fractions: Ints
    flows: Ints
    results: Ints
    owners: Ints  # the fraction of each result

    def times(self, x: Floats) -> Floats:
        """The way back for a pool that was left out: the fractions that its products have."""
        parts, x = sums(self.owners, x[self.results], len(x))[self.fractions], x.copy()
        x[self.fractions] = parts / parts.sum() if parts.sum() > 0 else 1 / len(parts)
        return x


def find_pools(problem: Problem) -> list[Pool]:
    """The connected parts of the graph of products, if each is fractions times bounded flows."""
    terms, (lower, upper), pools = problem.terms, problem.box, []
    # Column j on one side is vertex 2 j, and on the other 2 j + 1.
    left, right = 2 * terms.left, 2 * terms.right
    label = components(2 * problem.size, np.append(left, left + 1), np.append(right + 1, right))
    is_bounded = ((lower >= 0) & np.isfinite(upper))[terms.arguments].all()
    if not is_bounded or len(problem.switched) or (label[left] == label[left + 1]).any():
        return []  # a curve, whose factors are the same, is an odd cycle too
    for key in distinct(part := np.minimum(label[left], label[left + 1])):
        own = terms.take(part == key)
        sides = (own.arguments[(label[2 * own.arguments] == key) == side] for side in (True, False))
        fractions, flows = sorted(sides, key=lambda side: median(upper[side].tolist()))
        owners = np.where(among(own.left, fractions), own.left, own.right)
        pools.append(Pool(fractions, flows, own.result, owners))
    return pools if all((upper[pool.fractions] <= 1 + FEASIBILITY).all() for pool in pools) else []


class PoolNetwork:
    """Each pool is in it once, though a model may write it both by source and by terminal."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._run, self.pools = run, find_pools(problem)
        owner, rows = np.full(problem.size, -1), problem.rows
        for k, pool in enumerate(self.pools):
            owner[pool.results] = k
        ties = owner[rows.take((rows.lengths == 2) & (rows.lower == rows.upper)).column]
        first, second = np.sort(ties.reshape(-1, 2)).T
        if twins := [self.pools[k] for k in distinct(second[(first >= 0) & (first < second)])]:
            problem = with_product_equalities(problem)  # these keep the twins' flows right
            kept = ~among(problem.terms.result, distinct(*(twin.results for twin in twins)))
            once = replace(problem, terms=problem.terms.take(kept))
            once = replace(once, way_back=(*problem.way_back, *twins))
            self.pools = find_pools(problem := presolve(once, run.meter) or problem)
        self.problem, self.slp = problem, SequentialLp(problem, run)

    def structure_of(self, x: Floats) -> Problem:
        return self.problem.fixing(index := self.problem.integers, np.round(x[index]))

    def offer(self, x: Floats) -> float:
        """Make x exact, with the best flows for its fractions. Returns its value, or infinity."""
        held, run = np.concatenate([pool.fractions for pool in self.pools]), self._run
        exact = best_relaxed(self.structure_of(x).fixing(held, x[held]), run, quick(1))
        value = None if exact is None else run.state.offer(self.problem, self.problem.adopt(exact))
        return np.inf if value is None else value

    def settle(self, x: Floats | None) -> None:
        """Offer a nearly feasible point, and descend from it for as long as that could gain."""
        for radius in (*RADII, 0.0):
            if x is None or not self._run.state.is_promising(cost := float(self.problem.cost @ x)):
                return
            goes_on = self.offer(x) > cost + LOSS * abs(cost) and radius
            x = self.slp.descend(x, self.structure_of(x).box, radius) if goes_on else None
