"""Pools, as far as products reveal them, and the MILP restriction of Dey and Gupte (2015)."""

from dataclasses import dataclass, replace

import numpy as np

from loa.arrays import Floats, Ints
from loa.backends.milp import Effort
from loa.problem.problem import Columns, Problem
from loa.problem.rows import Rows, sums
from loa.relaxations.cuts.products import with_product_equalities
from loa.search.designs.subproblems import solve_relaxation
from loa.search.primal.descent import Descent
from loa.search.run import SIDE_GAP, Run
from loa.tighten.presolve import presolve
from loa.tolerances import FEASIBILITY


@dataclass(frozen=True, eq=False)
class Pool:
    """Products that each have one of the fractions and one of the flows as their factors."""

    fractions: Ints
    flows: Ints
    results: Ints


def find_pools(problem: Problem) -> list[Pool]:
    """The connected parts of the graph of products, if all have two sides. Else none."""
    terms = problem.terms
    left, right = terms.left[terms.products], terms.right[terms.products]
    # Column j on one side is node 2 j, and on the other 2 j + 1.
    ends = np.array(
        [[*(2 * left), *(2 * left + 1)], [*(2 * right + 1), *(2 * right)]], dtype=np.intp
    )
    label = np.arange(2 * problem.size)
    while (label[ends[0]] != label[ends[1]]).any():
        least = label[ends].min(axis=0)
        for end in ends:
            np.minimum.at(label, end, least)
        label = label[label]
    if (label[2 * left] == label[2 * left + 1]).any():
        return []
    part, pools = np.minimum(label[2 * left], label[2 * left + 1]), []
    for key in np.unique(part):
        inside = part == key
        factors = np.union1d(left[inside], right[inside])
        sides = factors[label[2 * factors] == key], factors[label[2 * factors] != key]
        fractions, flows = sorted(sides, key=lambda side: float(np.median(problem.upper[side])))
        pools.append(Pool(fractions, flows, terms.result[terms.products][inside]))
    return pools


def twins(problem: Problem, pools: list[Pool]) -> list[list[Pool]]:
    """Groups of pools with the same products: one pool, written by source and by terminal."""
    owner = np.full(problem.size, -1)
    for k, pool in enumerate(pools):
        owner[pool.results] = k
    rows = problem.rows
    ties = rows.take((rows.lengths == 2) & (rows.lower == rows.upper))
    pairs = np.sort(owner[ties.column].reshape(-1, 2), axis=1)
    first = np.arange(len(pools))
    np.minimum.at(first, *pairs[pairs[:, 0] >= 0].T[::-1])
    return [[pools[k] for k in np.flatnonzero(first == key)] for key in np.unique(first)]


class PoolSearch:
    """Solves a restriction that is exact as a MILP, and descends from its solution."""

    def __init__(self, problem: Problem, pools: list[Pool]) -> None:
        self.problem, self._groups = with_product_equalities(problem), twins(problem, pools)
        self._whole_runs = 0

    def restrict(self, run: Run) -> bool:
        """At first each pool has a single flow. Later a few are free, and others keep their mix."""
        random, best = run.random, run.state.incumbent
        is_whole = best is None or self._whole_runs < len(self._groups[0])
        side = self._whole_runs if is_whole else random.integers(2)
        pools = [group[side % len(group)] for group in self._groups]
        if best is None or is_whole:
            self._whole_runs += 1
            x = _relaxed(_with_single_flows(_only(self.problem, pools), pools), run)
        else:
            count, best = random.integers(2, 4 + len(pools) // 2), self.problem.adopt(best)
            order = [pools[k] for k in random.permutation(len(pools))]
            held = [pool.fractions for pool in order[count:]]
            single = order[:count] if random.random() < 0.4 else []
            x = _relaxed(
                _with_single_flows(_holding(_only(self.problem, pools), held, best), single), run
            )
        if x is not None:
            with run.overtime(4.0) as last:
                self._improve(self.problem.adopt(x), pools, last)
        return True

    def _improve(self, x: Floats, pools: list[Pool], run: Run) -> None:
        problem, random = _only(self.problem, pools), run.random
        problem = problem.fixing(problem.integers, np.round(x[problem.integers]))
        descent, box = Descent(problem, run), (problem.lower, problem.upper)
        if run.state.incumbent is None:
            self._offer(problem, x, pools, run)
        radius, penalty = random.choice([0.1, 0.3]), 10 ** random.uniform(-3, -1)
        end: Floats | None = descent.approach(x, box, radius, penalty)
        for radius in (0.03, 0.003):
            if end is None or problem.cost @ end > run.state.cutoff + 2e-3 * abs(run.state.cutoff):
                return
            if (end := descent.descend(end, box, radius)) is not None:
                self._offer(problem, end, pools, run)

    def _offer(self, problem: Problem, x: Floats, pools: list[Pool], run: Run) -> None:
        """Make x exact: an LP gives the flows for its fractions, and they give the twins'."""
        flows = _relaxed(_holding(problem, [pool.fractions for pool in pools], x), run)
        if flows is not None:
            x, groups = self.problem.adopt(flows), zip(self._groups, pools, strict=True)
            for twin in (twin for group, own in groups for twin in group if twin is not own):
                _fit_fractions(self.problem, twin, x)
            run.state.offer(self.problem, np.nan_to_num(x))


def _fit_fractions(problem: Problem, pool: Pool, x: Floats) -> None:
    """Set the fractions that the pool's products have at x, or equal ones if it is idle."""
    terms = problem.terms.take(np.isin(problem.terms.result, pool.results))
    fraction = np.where(np.isin(terms.left, pool.fractions), terms.left, terms.right)
    parts = sums(fraction, x[terms.result], problem.size)[pool.fractions]
    x[pool.fractions] = parts / parts.sum() if parts.sum() > 0 else 1 / len(parts)


def _only(problem: Problem, pools: list[Pool]) -> Problem:
    """The problem without the products of the pools' twins, which only repeat theirs."""
    factors = np.concatenate([np.append(pool.fractions, pool.flows) for pool in pools])
    return replace(problem, terms=problem.terms.take(np.isin(problem.terms.left, factors)))


def _holding(problem: Problem, held: list[Ints], x: Floats) -> Problem:
    columns = np.concatenate([problem.integers[:0], *held])
    return problem.fixing(columns, x[columns])


def _with_single_flows(problem: Problem, pools: list[Pool]) -> Problem:
    """At most one flow of each pool is open, so its products cannot be mixed wrongly."""
    if not pools:
        return problem
    flows, count = np.concatenate([pool.flows for pool in pools]), len(pools)
    one, is_open = np.ones(len(flows)), problem.size + np.arange(len(flows))
    pool = np.repeat(np.arange(count), [len(pool.flows) for pool in pools])
    rows = Rows.stack(
        problem.rows,
        Rows.from_table([flows, is_open], [1.0, -problem.upper[flows]], -np.inf, 0.0),
        Rows(pool, is_open, one, np.full(count, -np.inf), np.ones(count)),
    )
    binaries = replace(Columns.plain(0 * one, one), integer=one == 1)
    return replace(problem, columns=problem.columns.followed_by(binaries), rows=rows)


def _relaxed(problem: Problem, run: Run) -> Floats | None:
    """The relaxation's best point, in the columns of the problem as first built."""
    if (small := presolve(problem, run.clock)) is None:
        return None
    x = solve_relaxation(small, run, Effort(gap=5 * SIDE_GAP, nodes=1000, proof=False)).x
    return None if x is None else small.restore(x)


def is_pooling(problem: Problem, pools: list[Pool]) -> bool:
    """Whether every term is a fraction times a bounded flow."""
    if not pools or len(problem.terms.products) < len(problem.terms) or len(problem.switched):
        return False
    fractions = np.concatenate([pool.fractions for pool in pools])
    flows = np.concatenate([pool.flows for pool in pools])
    lower, upper = problem.lower, problem.upper
    in_range = (lower[fractions] >= 0).all() and (upper[fractions] <= 1 + FEASIBILITY).all()
    return bool(in_range and (lower[flows] >= 0).all() and np.isfinite(upper[flows]).all())
