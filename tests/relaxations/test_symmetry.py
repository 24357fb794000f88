"""Rows that order identical units keep a point of every cost, and leave unlike units alone."""

import itertools
import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from support.trees import flat

import loa
from loa.meter import Meter
from loa.relaxations.cuts.ordering import ordering_rows

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def costs_with_and_without_order(model):
    """Of all feasible points of a model that has only integers."""
    problem = flat(model)
    order, index = ordering_rows(problem, Meter()), problem.integers
    every, ordered = [], []
    ranges = (range(int(problem.lower[j]), int(problem.upper[j]) + 1) for j in index)
    for values in itertools.product(*ranges):
        x = problem.lower.copy()
        x[index] = values
        if problem.accepts(x := problem.complete(x), 1e-9):
            every.append(round(problem.cost @ x, 9))
            ordered += every[-1:] * bool((order.violation(x) <= 0).all())
    return ordered, every


def lines(seed):
    """Three lines share three products. Lines, products or both may be alike, or form a ring."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    size, load = ([rng.choice([1, 1, 1, 2]) for _ in range(3)] for _ in range(2))
    m.y = pyo.Var(range(3), range(3), within=pyo.Binary)
    m.made = pyo.Constraint(range(3), rule=lambda m, p: sum(m.y[:, p]) >= 1)
    m.room = pyo.Constraint(
        range(3), rule=lambda m, i: sum(load[p] * m.y[i, p] for p in range(3)) <= 1 + size[i]
    )
    ring, twist = rng.choice([0, 0.37]), rng.choice([0, 1])
    m.cost = pyo.Objective(
        expr=sum(
            1.1 * size[i] * m.y[i, p] * m.y[i, (p + 1) % 3]
            + ring * m.y[i, p] * m.y[(i + 1) % 3, (p + twist) % 3]
            + load[p] * m.y[i, p]
            for i, p in m.y
        )
    )
    return m


def test_a_point_of_each_cost_survives():
    shrunk = 0
    for seed in range(40):
        ordered, every = costs_with_and_without_order(lines(seed))
        assert set(ordered) == set(every), seed
        shrunk += len(ordered) < len(every)
    assert shrunk > 20


@pytest.mark.parametrize("cycles", [(6, 3, 3), (3, 6, 3), (3, 4, 5)])
def test_columns_that_only_look_alike_are_not_ordered(cycles):
    """Each vertex of these graphs has two neighbours, so colours cannot tell the cycles apart."""
    m = pyo.ConcreteModel()
    m.y = pyo.Var([(k, i) for k, n in enumerate(cycles) for i in range(n)], within=pyo.Binary)
    m.apart = pyo.Constraint(
        m.y.index_set(), rule=lambda m, k, i: m.y[k, i] + m.y[k, (i + 1) % cycles[k]] <= 1
    )
    m.cost = pyo.Objective(expr=-sum(m.y.values()))
    ordered, every = costs_with_and_without_order(m)
    assert min(ordered) == -sum(n // 2 for n in cycles)
    assert len(ordered) < len(every)


def twins(price=1.0, size=1.0, yields=1.0, limit=1.0, power=1.0):
    m = pyo.ConcreteModel()
    m.a, m.b, m.c = pyo.Var(bounds=(0, 5)), pyo.Var(bounds=(0, 5 * size)), pyo.Var(bounds=(0, 2))
    m.demand = pyo.Constraint(expr=m.a + yields * m.b >= 6)
    m.first = pyo.Constraint(expr=m.a + m.c <= 6)
    m.second = pyo.Constraint(expr=m.b + m.c <= 6 * limit)
    m.cost = pyo.Objective(expr=m.a**0.6 + price * m.b ** (0.6 * power) - m.c)
    return m


@pytest.mark.parametrize("number", ["price", "size", "yields", "limit", "power"])
def test_a_difference_in_the_ninth_digit_makes_units_unlike(number):
    assert len(ordering_rows(flat(twins()), Meter())) == 1
    assert len(ordering_rows(flat(twins(**{number: 1 + 1e-9})), Meter())) == 0


def parallel_units(count):
    m = pyo.ConcreteModel()
    m.flow = pyo.Var(range(count), bounds=(0, 10))
    m.built = pyo.Var(range(count), within=pyo.Binary)
    m.shut = pyo.Constraint(range(count), rule=lambda m, i: m.flow[i] <= 10 * m.built[i])
    m.demand = pyo.Constraint(expr=sum(m.flow.values()) == 10 * (count // 2) - 6)
    m.cost = pyo.Objective(expr=sum(m.built[i] + pyo.sqrt(m.flow[i]) for i in range(count)))
    return m


def test_twenty_identical_units_are_searched_in_one_order():
    """Nine run full and one in part, which can be arranged in 1.8 million ways."""
    result = loa.solve(parallel_units(20), method="branch")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(10 + 9 * math.sqrt(10) + 2, rel=1e-4)
    assert result.nodes < 2000


def test_alternatives_include_the_mirror_images():
    result = loa.solve(parallel_units(3), alternatives=4)
    values = [other.objective for other in result.alternatives]
    assert np.allclose(values, [3, 3, 3, 4], rtol=1e-4)
