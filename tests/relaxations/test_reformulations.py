"""A GDP's root is never weaker than that of its big-M or its hull reformulation."""

import random

import numpy as np
import pyomo.environ as pyo
import pytest

import loa
from loa.backends.lp import Simplex
from loa.meter import Meter
from loa.options import Options
from loa.pipeline.flatten import flatten
from loa.presolve.recovery.reduce import reduced
from loa.relaxations.cuts.products import BoundProducts
from loa.relaxations.relaxation import Relaxation
from loa.relaxations.strengthen import strengthened


def plant(seed, periods=None):
    """Units are sized once, and each is on or off in each period, with a law drawn at random."""
    draw = random.Random(seed)
    units, periods = range(draw.randint(1, 3)), range(periods or draw.randint(1, 4))
    m = pyo.ConcreteModel()
    m.size = pyo.Var(units, bounds=(draw.choice([0, 1]), 10))
    m.rate = pyo.Var(units, periods, bounds=(0, 1))
    m.made = pyo.Var(units, periods, bounds=(0, 10))
    m.used = pyo.Var(units, periods, bounds=(0, 60))
    m.bought = pyo.Var(periods, bounds=(0, 20))
    laws = [
        lambda a, b, size, load, made: size * (a + load + b * load**2),
        lambda a, b, size, load, made: a * size + (1 + b) * made,
        lambda a, b, size, load, made: 3 * a + made + b * made * load,
        lambda a, b, size, load, made: 3 * a + made + 0.1 * b * size**2,
        lambda a, b, size, load, made: a * size + 2 * made**0.7,
        lambda a, b, size, load, made: size * pyo.exp(b * load) * (a + 0.5),
        lambda a, b, size, load, made: made + 0.1 * b * (size - made) ** 2 + a,
    ]
    drawn = [(draw.choice(laws), draw.uniform(0.1, 0.6), draw.uniform(0.1, 1)) for _ in units]
    least = [draw.uniform(0.2, 0.6) for _ in units]

    @m.Disjunction(units, periods)
    def running(m, u, t):
        (law, a, b), load, made = drawn[u], m.rate[u, t], m.made[u, t]
        on = [load >= least[u], made == m.size[u] * load]
        on.append(m.used[u, t] == law(a, b, m.size[u], load, made))
        return [on, [load == 0, made == 0, m.used[u, t] == 0]]

    @m.Constraint(periods)
    def demand(m, t):
        return sum(m.made[:, t]) + m.bought[t] == draw.uniform(1, 6) * len(units)

    capital = sum(draw.uniform(0.2, 1) * m.size[u] ** draw.choice([0.6, 1]) for u in units)
    m.cost = pyo.Objective(expr=capital + sum(m.used.values()) + 4 * sum(m.bought.values()))
    return m


def flattened(model, form):
    pyo.TransformationFactory(f"gdp.{form}").apply_to(model)
    return model


@np.errstate(all="ignore")
def root_bound(model):
    """Before OBBT and integer cuts, whose gains depend on the luck of the heuristics."""
    points, hull = flatten(model, Options(), meter := Meter())
    found = reduced(hull.problem, simplex := Simplex(meter))
    problem = strengthened(found, meter)
    relaxation = Relaxation(problem, BoundProducts.find(problem), found)
    start = relaxation.cold_start()
    for _ in range(15):
        solution, start = relaxation.solve(simplex, *problem.box, start, rounds=3)
    return solution.bound * points.reading.cost_factor


@pytest.mark.parametrize("first", range(0, 100, 25))
def test_the_root_bound_is_at_least_that_of_both_reformulations(first):
    for seed in range(first, first + 25):
        flat = max(root_bound(flattened(plant(seed), form)) for form in ("bigm", "hull"))
        assert root_bound(plant(seed)) >= (1 - 1e-4) * flat, seed


@pytest.mark.parametrize("seed", range(12))
def test_cuts_inside_a_disjunct_lose_no_design(seed):
    own, flat = loa.solve(plant(seed, 5)), loa.solve(flattened(plant(seed, 5), "bigm"))
    assert own.status == flat.status == "optimal"
    assert own.bound <= flat.objective * (1 + 1e-6) and flat.bound <= own.objective * (1 + 1e-6)
