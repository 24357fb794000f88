"""The MILP restriction of Dey and Gupte (2015), and a descent from its solution."""

from dataclasses import replace

import numpy as np

from loa.backends.milp import Effort
from loa.problem.problem import Columns, Problem
from loa.problem.rows import Rows
from loa.relaxations.cuts.products import with_product_equalities
from loa.search.heuristics.base import FromModel
from loa.search.heuristics.shared.pools import Pool
from loa.search.local.rounding import best_relaxed
from loa.search.local.slp import gently

EFFORT = Effort(gap=5e-3, nodes=1000, proof=False)
RADIUS, PENALTY, STEPS = 0.2, 0.01, 60  # of the descent, which starts far on the relaxed side


class PoolRestriction(FromModel):
    """It is called again, with more budget, for as long as that cuts it off with no point."""

    length, growth = 2.0, 2.0

    def suits(self) -> bool:
        return bool(self.structures.network.pools)

    def step(self) -> None:
        network = self.structures.network
        milp = _with_single_flows(with_product_equalities(network.problem), network.pools)
        x = best_relaxed(milp, self.run, EFFORT)
        self.is_exhausted = x is not None or not self.meter.expired
        if x is not None:
            with self.meter.overtime(4.0):
                network.offer(x := network.problem.adopt(x))
                box = network.structure_of(x).box
                network.settle(network.slp.descend(x, box, RADIUS, STEPS, gently(PENALTY)))


def _with_single_flows(problem: Problem, pools: list[Pool]) -> Problem:
    """At most one flow of each pool is open, so its products cannot be mixed wrongly."""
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
