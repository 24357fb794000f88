"""Variables with no bounds: what is proved of them, and what must never be."""

import itertools
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from metamorphic import broken_row
from pyomo.gdp import Disjunction
from support.answers import check_against_optimum
from support.models.constructs import FREE, declare, minimise, require
from support.models.endless import BOUNDED, POLYNOMIALS, UNBOUNDED, polynomial_model
from support.models.plants import pinch_target, water_network

import loa
from loa.meter import Meter
from loa.presolve.growth import bounded_by_growth
from loa.problem.completion import implied
from loa.reading.reader import read_model
from loa.relaxations.hull import build_hull
from loa.search.tree import root

STYLES = ["loads", "load variables", "totals", "rises"]


def washers(count, seed):
    """Loads, and limits at the inlets and the outlets."""
    draw = random.Random(10 * seed + count)
    inlet = [draw.choice([0, 25, 50, 60, 75, 120]) for _ in range(count)]
    load = [draw.choice([1, 2, 3, 5]) * 1000 for _ in inlet]
    return load, inlet, [low + draw.choice([30, 50, 125, 400]) for low in inlet]


def assert_proved(model, optimum, **options):
    result = loa.solve(model, time_limit=60, **options)
    check_against_optimum(result, optimum)
    assert result.status == "optimal"


@pytest.mark.parametrize(("style", "count"), list(itertools.product(STYLES, [2, 4, 6])))
def test_washers_with_no_flow_limits_reach_the_pinch(style, count):
    units = washers(count, seed=1 if count < 6 else 3)
    assert_proved(model := water_network(*units, style), pinch_target(*units))
    assert broken_row(model) is None


def test_a_rounding_error_in_a_least_flow_does_not_make_washers_infeasible():
    units = washers(6, seed=4)
    assert_proved(water_network(*units, "totals"), pinch_target(*units))


@pytest.mark.parametrize("seed", [1, 2])
def test_the_tree_alone_proves_small_networks(seed, monkeypatch):
    monkeypatch.setattr(root, "weakest_part", lambda plain, relaxation, whole, run: whole)
    units = washers(2, seed)
    assert_proved(water_network(*units), pinch_target(*units))


def test_washers_with_two_contaminants():
    """The second is a fifth of the first, with looser limits, so the first sets the target."""
    load, inlet, outlet = washers(4, seed=1)
    m = water_network(load, inlet, outlet)
    m.salt = pyo.Var(range(4), bounds=lambda m, u: (0, outlet[u] / 4))
    for u in range(4):
        flow = m.fresh[u] + sum(m.reuse[i, j] for i, j in m.reuse if j == u)
        salt = sum(m.reuse[i, j] * m.salt[i] for i, j in m.reuse if j == u)
        m.rules.add(salt + load[u] / 5 == flow * m.salt[u])
        m.rules.add(salt <= inlet[u] / 3 * flow)
    assert_proved(m, pinch_target(load, inlet, outlet))


def test_washers_whose_duty_is_a_choice():
    load, inlet, outlet = washers(3, seed=1)
    m = water_network(load, inlet, outlet, "load variables")
    m.rules[3].deactivate()  # the first unit's load
    m.fee = pyo.Var(bounds=(0, 2))
    m.prewash = Disjunction(
        expr=[[m.dirt[0] == load[0], m.fee == 0], [m.dirt[0] == 200, m.fee == 2]]
    )
    m.cost.expr += m.fee
    least = min(
        pinch_target([first, *load[1:]], inlet, outlet) + fee
        for first, fee in ((load[0], 0), (200, 2))
    )
    assert_proved(m, least)


@pytest.mark.parametrize("form", ["objective", "equality", "inequality", "disjunct"])
@pytest.mark.parametrize("name", POLYNOMIALS)
def test_a_polynomial_that_grows_needs_no_bounds(name, form):
    assert_proved(polynomial_model(name, form), POLYNOMIALS[name][1] + 1)


def test_a_constraint_that_grows_bounds_its_variables():
    """On the quartic, x y is greatest where x = y."""
    m = pyo.ConcreteModel()
    x, y = declare(m, x=FREE, y=FREE)
    require(m, x**4 + y**4 - 3 * x * y <= 2)
    minimise(m, -x * y)
    assert_proved(m, -2.0)


def planted(seed):
    """A random signomial cost and row, and the far or near point that they were built around."""
    draw, m = random.Random(seed), pyo.ConcreteModel()
    m.x = pyo.Var(range(3))
    for x in m.x.values():
        x.value = draw.choice([-1, 1]) * 10 ** draw.uniform(-1, 3)
    last = m.x[2].value
    m.x[2].bounds = draw.choice([FREE, (last - 1, None), (last - 3, last + 5)])

    def function():
        powers = sum(
            10 ** draw.uniform(-2, 1) * x ** draw.choice([2, 4, 4, 6]) for x in m.x.values()
        )
        for _ in range(3):
            x, y = draw.sample(list(m.x.values()), 2)
            parts = (
                x * y,
                x**2 * y,
                x**3,
                (x - y) ** 2,
                x**2 * y**2,
                abs(x) ** 1.5 * y,
                pyo.sin(x) * y,
            )
            powers += draw.choice([*parts, pyo.log(1 + x**2)]) * draw.uniform(-30, 30)
        return powers

    row = function()
    require(m, row <= pyo.value(row) if seed % 2 else row == pyo.value(row))
    minimise(m, function())
    return m


def test_growth_keeps_a_planted_point():
    bounded = 0
    for seed in range(40):
        reading = read_model(planted(seed))
        with np.errstate(all="ignore"):
            problem = build_hull(reading.gdp, Meter(), True, False).problem
            x = np.full(problem.size, np.nan)
            x[0] = 1.0
            for var, column in reading.variables:
                x[column] = var.value
            x = implied(reading.gdp, x)
            cost = problem.cost @ x
            lower, upper = bounded_by_growth(problem, cost + 1e-9 * abs(cost), Meter())
        for var, column in reading.variables:
            assert lower[column] <= var.value <= upper[column], seed
        bounded += all(np.isfinite(upper - lower)[column] for _, column in reading.variables)
    assert bounded >= 15


@pytest.mark.parametrize("method", ["auto", "loa"])
@pytest.mark.parametrize("name", UNBOUNDED)
def test_an_unbounded_model_is_proved_so_with_a_modest_point(name, method):
    result = loa.solve(model := UNBOUNDED[name].build(), method=method, time_limit=60)
    assert result.status == "unbounded"
    assert max(abs(var.value or 0) for var in model.component_data_objects(pyo.Var)) < 1e12


@pytest.mark.parametrize("name", BOUNDED)
def test_a_bounded_look_alike_is_never_called_unbounded(name):
    case = BOUNDED[name]
    if isinstance(case.expect, tuple):
        result = loa.solve(case.build(), time_limit=0.5)
        assert result.status in ("optimal", "feasible", "unknown")
        assert (result.bound - case.expect[0]) * (-1 if result.maximise else 1) <= 1e-6
    else:
        assert_proved(case.build(), case.expect)


@pytest.mark.parametrize("seed", range(8))
def test_a_quadratic_is_unbounded_only_with_a_negative_eigenvalue(seed):
    draw, m = np.random.default_rng(seed), pyo.ConcreteModel()
    basis = np.linalg.qr(draw.normal(size=(3, 3)))[0]
    matrix = basis @ np.diag([1.0, 2.0, -0.5 if seed % 2 else 0.01]) @ basis.T
    m.x, prices = pyo.Var(range(3)), draw.normal(size=3)
    x = np.array(list(m.x.values()))
    minimise(m, x @ matrix @ x + prices @ x)
    if seed % 2:
        assert loa.solve(m, time_limit=60).status == "unbounded"
    else:
        assert_proved(m, -prices @ np.linalg.solve(matrix, prices) / 4)


def test_a_runaway_point_is_not_the_design():
    """It is unbounded, but along no curve that can be followed."""
    m = pyo.ConcreteModel()
    (x,) = declare(m, x=(0, None))
    minimise(m, -x * (2 + pyo.cos(x)))
    result = loa.solve(m, time_limit=60)
    assert result.stopped_by == "missing_bound"
    assert x.value <= 1e12
    assert result.objective == pytest.approx(pyo.value(m.goal))
