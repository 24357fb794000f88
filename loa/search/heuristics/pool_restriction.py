"""The MILP restriction of Dey and Gupte (2015), and a descent from its solution."""

from dataclasses import replace

import numpy as np

from loa.backends.milp import Effort
from loa.problem.problem import Columns, Problem
from loa.problem.rows import Rows
from loa.relaxations.cuts.products import with_product_equalities
from loa.search.designs.pools import Pool
from loa.search.heuristics.base import FromModel
from loa.search.local.relaxed import best_relaxed
from loa.search.local.slp import gently

EFFORT = Effort(gap=5e-3, nodes=1000, proof=False)
RESTRICTED = 0.4  # the share of its later calls in which the free pools have a single flow


class PoolRestriction(FromModel):
    length, _is_first = 2.0, True

    def suits(self) -> bool:
        return bool(self.structures.network.pools)

    def step(self) -> None:
        """At first each pool has a single flow. Later a few are free, and others keep their mix."""
        network, random, best = self.structures.network, self.random, self.state.incumbent
        problem, single = network.problem, network.pools
        if best is not None and not self._is_first:
            count = random.integers(2, 4 + len(single) // 2)
            order = [single[k] for k in random.permutation(len(single))]
            problem = network.holding(order[count:], problem.adopt(best))
            single = order[:count] if random.random() < RESTRICTED else []
        self._is_first, problem = False, with_product_equalities(problem)
        if (x := best_relaxed(_with_single_flows(problem, single), self.run, EFFORT)) is not None:
            with self.meter.overtime(4.0):
                network.offer(x := network.problem.adopt(x))
                index, pace = network.problem.integers, gently(10 ** random.uniform(-3, -1))
                box = network.problem.fixing(index, np.round(x[index])).box
                network.settle(network.slp.descend(x, box, random.choice([0.1, 0.3]), 60, pace))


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
