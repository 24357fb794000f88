"""The heuristics for pooling networks, on Haverly's (1978) first problem."""

import numpy as np
import pyomo.environ as pyo
import pytest
from support.heuristics import Alone

from loa.search.designs.pools import find_pools
from loa.search.local.condensed_slp import CondensedSlp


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
        x = CondensedSlp(fixed).descend(np.zeros(problem.size), 1.0, 5.0, 0.0, alone.run)
        if problem.cost @ x == pytest.approx(-100):
            return x
    raise AssertionError("neither pure feed gives the published local optimum")


def test_the_walk_leaves_the_local_optimum():
    alone = Alone(pooling_by_fractions())
    assert alone.state.offer(alone.problem, at_the_local_optimum(alone)) == pytest.approx(-100)
    assert alone.best_after("pool walk", times=3) == pytest.approx(-400)


def test_a_condensed_descent_keeps_a_limit_on_a_product():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(1, 4))
    m.limit = pyo.Constraint(expr=m.x * m.y <= 2)
    m.cost = pyo.Objective(expr=-3 * m.x - m.y)
    alone = Alone(m)
    x = CondensedSlp(alone.problem).descend(np.ones(alone.problem.size), 0.3, 1.0, 0, alone.run)
    assert alone.problem.cost @ x == pytest.approx(-7)  # at x = 2 and y = 1


def test_a_product_of_a_product_does_not_suit_a_condensed_descent():
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(3), bounds=(-1, 1))
    m.cost = pyo.Objective(expr=x[0] * x[1] * x[2])
    assert not CondensedSlp.suits(Alone(m).problem)
