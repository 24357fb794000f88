"""The MILP restriction of Dey and Gupte (2015), and a descent from its solution."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from loa.arrays import Floats
from loa.problem.problem import Columns, Problem
from loa.problem.rows import Rows
from loa.search.designs.pool_network import PoolNetwork, best_relaxed, holding, only
from loa.search.designs.pools import Pool, is_pooling
from loa.search.heuristics.base import FromModel
from loa.search.local.slp import SequentialLp
from loa.search.run import Run


class PoolRestriction(FromModel):
    length, _whole_runs = 2.0, 0

    def suits(self) -> bool:
        return is_pooling(self.problem, self.structures.pools)

    @cached_property
    def _network(self) -> PoolNetwork:
        return PoolNetwork(self.problem, self.structures.pools)

    def step(self) -> None:
        """At first each pool has a single flow. Later a few are free, and others keep their mix."""
        network, run, random, best = self._network, self.run, self.random, self.state.incumbent
        is_whole = best is None or self._whole_runs < network.forms
        pools = single = network.pools(self._whole_runs if is_whole else int(random.integers(2)))
        problem = only(network.problem, pools)
        self._whole_runs += is_whole
        if best is not None and not is_whole:
            count = random.integers(2, 4 + len(pools) // 2)
            order = [pools[k] for k in random.permutation(len(pools))]
            held = [pool.fractions for pool in order[count:]]
            problem = holding(problem, held, problem.adopt(best))
            single = order[:count] if random.random() < 0.4 else []
        if (x := best_relaxed(_with_single_flows(problem, single), run)) is not None:
            with self.meter.overtime(4.0):
                self._improve(network.problem.adopt(x), pools, run)

    def _improve(self, x: Floats, pools: list[Pool], run: Run) -> None:
        network, random = self._network, run.random
        if run.state.incumbent is None:
            network.offer(x, pools, run)
        problem = network.with_integers_of(x, pools)
        radius, penalty = random.choice([0.1, 0.3]), 10 ** random.uniform(-3, -1)
        x = SequentialLp(problem, run).approach(x, (problem.lower, problem.upper), radius, penalty)
        network.finish(x, pools, run)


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
