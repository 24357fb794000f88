"""Iterated local search: upset a few pools, and descend."""

import math
from functools import cached_property

import numpy as np

from loa.arrays import Floats
from loa.presolve.presolve import presolve
from loa.problem.problem import Problem
from loa.search.designs.pool_network import PoolNetwork, only
from loa.search.designs.pools import Pool, find_pools, is_pooling
from loa.search.heuristics.base import FromModel
from loa.search.local.condensed_slp import CondensedSlp
from loa.search.run import Run

LEEWAY = 1e-3  # how much worse than the best a point may be for the walk to go on from it
TRICKLE = 0.02  # of a flow's range. An idle flow gives its pool's fractions no slope to follow.
PATIENCE = 20  # fruitless descents before a leap
LEAP = 0.4  # the part of the pools that a leap upsets

_Form = tuple[int, CondensedSlp, list[Pool]]


class PoolWalk(FromModel):
    length, needs_point = 3.0, True
    _best: Floats | None = None  # the last best point that it has seen
    _at: dict[int, Floats]  # where it has gone since, in each form

    def suits(self) -> bool:
        return not len(self.problem.integers) and is_pooling(self.problem, self.structures.pools)

    @cached_property
    def _network(self) -> PoolNetwork:
        return PoolNetwork(self.problem, self.structures.pools)

    @cached_property
    def _forms(self) -> list[_Form]:
        return [f for k in range(self._network.forms) if (f := _form(self._network, k, self.run))]

    def step(self) -> None:
        self.is_exhausted = not self._forms
        while self._forms and self.meter.budget_left > 0.7 and not self.state.closed:
            self._descend()

    def _descend(self) -> None:
        network, run, state, random = self._network, self.run, self.state, self.random
        assert state.incumbent is not None
        if state.incumbent is not self._best:
            self._best, self._at = state.incumbent, {}
            self._record, self._stalls = state.primal_bound, 0
        number, descent, pools = self._forms[random.integers(len(self._forms))]
        problem, count = descent.problem, int(random.integers(1, 3))
        if self._stalls >= PATIENCE:  # leap, and go on from wherever that ends
            self._at, self._record, count = {}, math.inf, math.ceil(LEAP * len(pools))
        x = self._at.get(number, np.nan_to_num(problem.adopt(state.incumbent)))
        x = _upset(x, problem, [pools[k] for k in random.permutation(len(pools))[:count]], random)
        if random.random() < 0.4:
            flows = np.concatenate([pool.flows for pool in pools])
            trickle = TRICKLE * problem.upper[flows] * random.random(len(flows))
            x[flows] = np.maximum(x[flows], trickle)
        target = self._record + LEEWAY * abs(self._record)
        radius, price = random.choice([0.3, 1.0]), 0.4 * 10 ** random.random()
        self._stalls += 1
        if (end := descent.descend(x, radius, price, target, run)) is None:
            return
        self._at[number], value = end, float(problem.cost @ end)
        margin = 0.1 * LEEWAY * abs(value)
        if value < self._record - margin:
            self._record, self._stalls = value, 0
        if value < state.primal_bound - margin:
            end, own = network.problem.adopt(problem.restore(end)), network.pools(number)
            with self.meter.overtime(4.0):
                exact = network.offer(end, own, run)
                if exact is None or exact > value + margin:
                    network.finish(end, own, run)


def _form(network: PoolNetwork, number: int, run: Run) -> _Form | None:
    problem = presolve(only(network.plain, network.pools(number)), run.meter)
    if problem is None or not CondensedSlp.suits(problem) or not (pools := find_pools(problem)):
        return None
    return number, CondensedSlp(problem), pools


def _upset(x: Floats, problem: Problem, pools: list[Pool], random: np.random.Generator) -> Floats:
    """Give each pool a new mix, a single outlet or one more."""
    x, upper = x.copy(), problem.upper
    for pool in pools:
        fractions, flows, flow = pool.fractions, pool.flows, random.choice(pool.flows)
        if (kind := random.random()) < 0.4:
            x[fractions] = random.dirichlet(np.full(len(fractions), 0.5))
            x[flows] = TRICKLE * upper[flows]
        elif kind < 0.6:
            x[flows] = 10 * TRICKLE * upper[flows] * (flows == flow)
        else:
            x[flow] = min(upper[flow], 20 * TRICKLE * upper[flows].mean())
    return x
