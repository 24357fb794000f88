"""The heuristics for pooling networks, on Haverly's (1978) first problem."""

import numpy as np
import pyomo.environ as pyo
import pytest
from support.heuristics import Alone

from loa.search.heuristics.shared.pools import find_pools
from loa.search.local.slp import SequentialLp

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def pooling_by_fractions():
    """Its best profit is 400, and a local optimum has 100."""
    m = pyo.ConcreteModel()
    sulphur, cost, price, limit = [3, 1], [6, 16], [9, 15], [2.5, 1.5]
    m.share = pyo.Var([0, 1], bounds=(0, 1))
    m.pooled, m.direct = (pyo.Var([0, 1], bounds=(0, 200)) for _ in range(2))
    m.rows = pyo.ConstraintList()
    m.rows.add(m.share[0] + m.share[1] == 1)
    loss = 0
    for j, most in enumerate([100, 200]):
        parts = [m.share[i] * m.pooled[j] for i in (0, 1)]
        total = m.pooled[j] + m.direct[j]
        m.rows.add(total <= most)
        m.rows.add(np.dot(sulphur, parts) + 2 * m.direct[j] <= limit[j] * total)
        loss += np.dot(cost, parts) + 10 * m.direct[j] - price[j] * total
    m.loss = pyo.Objective(expr=loss)
    return m


def test_the_pooling_restriction_reaches_the_optimum():
    alone = Alone(pooling_by_fractions())
    (pool,) = find_pools(alone.problem)
    assert set(alone.problem.upper[pool.fractions]) == {1}
    assert alone.best_after("restriction") == pytest.approx(-400)


def test_products_in_an_odd_cycle_are_no_pools():
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(3), bounds=(0, 1))
    m.cost = pyo.Objective(expr=x[0] * x[1] - x[1] * x[2] + x[2] * x[0])
    assert find_pools(Alone(m).problem) == []


def at_the_local_optimum(alone):
    """The cheap, sour feed alone in the pool, which feeds only the first product."""
    problem = alone.problem
    for value in (0.0, 1.0):
        (pool,) = find_pools(problem)
        fixed = problem.fixing(pool.fractions[:1], np.array([value]))
        x = SequentialLp(fixed, alone.run).descend(np.zeros(problem.size), fixed.box, 1.0)
        if problem.cost @ x == pytest.approx(-100):
            return x
    raise AssertionError("neither pure feed gives the published local optimum")


def test_the_walk_leaves_the_local_optimum():
    alone = Alone(pooling_by_fractions())
    assert alone.state.offer(alone.problem, at_the_local_optimum(alone)) == pytest.approx(-100)
    assert alone.best_after("pool walk", times=3) == pytest.approx(-400)


def test_a_descent_keeps_a_limit_on_a_product():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(1, 4))
    m.limit = pyo.Constraint(expr=m.x * m.y <= 2)
    m.cost = pyo.Objective(expr=-3 * m.x - m.y)
    alone = Alone(m)
    x = SequentialLp(alone.problem, alone.run).descend(
        np.ones(alone.problem.size), alone.problem.box
    )
    assert alone.problem.cost @ x == pytest.approx(-7)  # at x = 2 and y = 1


def test_a_descent_follows_a_product_of_a_product():
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(3), bounds=(-1, 2))
    m.cost = pyo.Objective(expr=-x[0] * x[1] * x[2])
    problem = (alone := Alone(m)).problem
    end = SequentialLp(problem, alone.run).descend(np.full(problem.size, 0.5), problem.box)
    assert alone.state.offer(problem, end) == pytest.approx(-8)


def test_a_pool_that_is_written_twice_is_searched_once():
    """The second form has each outlet's share of the pool, times the flow of each feed."""
    m = pooling_by_fractions()
    m.outlet, m.feed = pyo.Var([0, 1], bounds=(0, 1)), pyo.Var([0, 1], bounds=(0, 300))
    m.rows.add(m.outlet[0] + m.outlet[1] == 1)
    for i in (0, 1):
        m.rows.add(m.feed[i] == sum(m.share[i] * m.pooled[j] for j in (0, 1)))
        for j in (0, 1):
            m.rows.add(m.share[i] * m.pooled[j] == m.outlet[j] * m.feed[i])
    alone = Alone(m)
    assert len(find_pools(alone.problem)) == 2
    assert alone.best_after("restriction") == pytest.approx(-400)
    assert len(alone.tasks["restriction"].structures.network.pools) == 1
