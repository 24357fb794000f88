"""Iterated local search: upset a few pools, and descend."""

import math

import numpy as np

from loa.arrays import Floats
from loa.search.heuristics.base import FromModel
from loa.search.heuristics.shared.pools import Pool
from loa.search.local.slp import gently

LEEWAY = 1e-3  # how much worse than its best a point may be for the walk to go on from it
TRICKLE = 0.02  # of a flow's range. An idle flow gives its pool's fractions no slope to follow.
PATIENCE, LEAP = 20, 0.4  # after so many fruitless descents it upsets that share of the pools
RADII, PENALTIES, STEPS = (0.3, 1.0), (0.4, 4.0), 70  # of its descents, which it varies at random


class PoolWalk(FromModel):
    length, needs_point, _seen = 3.0, True, math.inf

    def suits(self) -> bool:
        return not len(self.problem.integers) and bool(self.structures.network.pools)

    def step(self) -> None:
        while self.meter.budget_left > 0.7 and not self.state.closed:
            self._descend()

    def _descend(self) -> None:
        network, state, random = self.structures.network, self.state, self.random
        problem, pools, count = network.problem, network.pools, int(random.integers(1, 3))
        if state.primal_bound != self._seen:
            self._at, self._stalls = self.state.best_in(problem), 0
            self._seen = self._record = state.primal_bound
        if self._stalls >= PATIENCE:  # leap, and go on from wherever that ends
            self._at, self._record = self.state.best_in(problem), math.inf
            count = math.ceil(LEAP * len(pools))
        x, self._stalls = self._at.copy(), self._stalls + 1
        for k in random.permutation(len(pools))[:count]:
            _upset(x, problem.upper, pools[k], random)
        if random.random() < 0.4:
            flows = np.concatenate([pool.flows for pool in pools])
            x[flows] = x[flows].clip(min=TRICKLE * problem.upper[flows] * random.random(len(flows)))
        target = self._record + LEEWAY * abs(self._record)
        radius, pace = random.choice(RADII), gently(random.uniform(*PENALTIES), target)
        end = network.slp.descend(x, problem.box, radius, STEPS, pace)
        if end is None or network.slp.miss > 1e-2 or (value := float(problem.cost @ end)) > target:
            return
        self._at, margin = end, 0.1 * LEEWAY * abs(value)
        if value < self._record - margin:
            self._record, self._stalls = value, 0
        if value < state.primal_bound - margin:
            with self.meter.overtime(4.0):
                network.settle(end)


def _upset(x: Floats, upper: Floats, pool: Pool, random: np.random.Generator) -> None:
    """Give the pool a new mix, a single outlet or one more."""
    fractions, flows, flow = pool.fractions, pool.flows, random.choice(pool.flows)
    if (kind := random.random()) < 0.4:
        x[fractions] = random.dirichlet(np.full(len(fractions), 0.5))
        x[flows] = TRICKLE * upper[flows]
    elif kind < 0.6:
        x[flows] = 10 * TRICKLE * upper[flows] * (flows == flow)
    else:
        x[flow] = min(upper[flow], 20 * TRICKLE * upper[flows].mean())
