"""A pooling network in each form that its model holds, and how a near point becomes exact."""

from dataclasses import replace

import numpy as np

from loa.arrays import Floats, Ints
from loa.backends.milp import Effort
from loa.presolve.presolve import presolve
from loa.problem.problem import Problem
from loa.problem.rows import sums
from loa.relaxations.cuts.products import with_product_equalities
from loa.search.designs.pools import Pool, twins
from loa.search.local.relaxed import solve_relaxation
from loa.search.local.slp import SequentialLp
from loa.search.run import Run
from loa.search.tuning import SUBPROBLEM_GAP


class PoolNetwork:
    """Its forms are by source, by terminal or both. Points are in the columns of `problem`."""

    def __init__(self, problem: Problem, pools: list[Pool]) -> None:
        self.plain, self.problem = problem, with_product_equalities(problem)
        self._groups = twins(problem, pools)
        self.forms = len(self._groups[0])

    def pools(self, form: int) -> list[Pool]:
        return [group[form % len(group)] for group in self._groups]

    def finish(self, x: Floats, pools: list[Pool], run: Run) -> None:
        """Descend from a nearly feasible point while it promises to be the best, and offer it."""
        problem = self.with_integers_of(x, pools)
        descent, box = SequentialLp(problem, run), (problem.lower, problem.upper)
        for radius in (0.03, 0.003):
            if not run.state.is_promising(problem.cost @ x):
                return
            if (found := descent.descend(x, box, radius)) is None:
                return
            x = found
            self.offer(x, pools, run)

    def offer(self, x: Floats, pools: list[Pool], run: Run) -> float | None:
        """Make x exact: an LP gives the flows for its fractions, and they give the twins'."""
        held = [pool.fractions for pool in pools]
        if (flows := best_relaxed(holding(self.with_integers_of(x, pools), held, x), run)) is None:
            return None
        x, groups = self.problem.adopt(flows), zip(self._groups, pools, strict=True)
        for twin in (twin for group, own in groups for twin in group if twin is not own):
            _fit_fractions(self.problem, twin, x)
        return run.state.offer(self.problem, np.nan_to_num(x))

    def with_integers_of(self, x: Floats, pools: list[Pool]) -> Problem:
        problem = only(self.problem, pools)
        return problem.fixing(problem.integers, np.round(x[problem.integers]))


def _fit_fractions(problem: Problem, pool: Pool, x: Floats) -> None:
    """Set the fractions that the pool's products have at x, or equal ones if it is idle."""
    terms = problem.terms.take(np.isin(problem.terms.result, pool.results))
    fraction = np.where(np.isin(terms.left, pool.fractions), terms.left, terms.right)
    parts = sums(fraction, x[terms.result], problem.size)[pool.fractions]
    x[pool.fractions] = parts / parts.sum() if parts.sum() > 0 else 1 / len(parts)


def only(problem: Problem, pools: list[Pool]) -> Problem:
    """The problem without the products of the pools' twins, which only repeat theirs."""
    factors = np.concatenate([np.append(pool.fractions, pool.flows) for pool in pools])
    return replace(problem, terms=problem.terms.take(np.isin(problem.terms.left, factors)))


def holding(problem: Problem, held: list[Ints], x: Floats) -> Problem:
    columns = np.concatenate([problem.integers[:0], *held])
    return problem.fixing(columns, x[columns])


def best_relaxed(problem: Problem, run: Run) -> Floats | None:
    """The relaxation's best point, in the columns of the problem as first built."""
    if (small := presolve(problem, run.meter)) is None:
        return None
    x = solve_relaxation(small, run, Effort(gap=5 * SUBPROBLEM_GAP, nodes=1000, proof=False)).x
    return None if x is None else small.restore(x)
