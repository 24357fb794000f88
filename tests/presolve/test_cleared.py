"""Inequalities that were multiplied out are seen to be convex, and no other is changed."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest

import loa
from loa.backends.lp import Simplex
from loa.meter import Meter
from loa.options import Options
from loa.pipeline.flatten import flatten
from loa.presolve.recovery.reduce import reduced


@np.errstate(all="ignore")
def is_seen_as_convex(model):
    problem = flatten(model, Options(), meter := Meter())[1].problem
    return reduced(problem, Simplex(meter)).convex_sides is not None


def proved(model):
    result = loa.solve(model, gap=1e-6)
    assert result.status == "optimal"
    return result.objective


def parallel_lines(charges, losses):
    """Lines share a demand of 1, and lose with the square of their load. Numbers are assumed."""
    m, lines = pyo.ConcreteModel(), range(len(charges))
    m.built, m.duty = pyo.Var(lines, within=pyo.Binary), pyo.Var(lines, bounds=(0, 1))
    m.square = pyo.Var(lines, bounds=(0, None))
    m.cone = pyo.Constraint(lines, rule=lambda m, k: m.duty[k] ** 2 <= m.square[k] * m.built[k])
    m.link = pyo.Constraint(lines, rule=lambda m, k: m.duty[k] <= m.built[k])
    m.demand = pyo.Constraint(expr=sum(m.duty.values()) == 1)
    m.cost = pyo.Objective(
        expr=sum(charges[k] * m.built[k] + losses[k] * m.square[k] for k in lines)
    )
    return m


@pytest.mark.parametrize("is_linked", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_a_cone_with_a_binary_is_its_perspective(seed, is_linked):
    """Without the link, the cone itself shuts the line, so it has to stay."""
    charges, losses = np.random.default_rng(seed).uniform([1, 10], [4, 40], (6, 2)).T
    subsets = map(np.array, itertools.product([False, True], repeat=6))
    least = min(charges[s].sum() + 1 / (1 / losses[s]).sum() for s in subsets if s.any())
    m = parallel_lines(charges.tolist(), losses.tolist())
    if is_linked:
        assert is_seen_as_convex(m)
    else:
        m.link.deactivate()
    assert proved(m) == pytest.approx(least, rel=1e-5)


def test_a_binary_stays_where_its_absence_would_cut_off_a_point():
    m = parallel_lines([1.0, 9.0], [1.0, 1.0])
    m.square.setlb(-3)  # which the idle line may reach
    assert proved(m) == pytest.approx(1 + 1 - 3, abs=1e-5)


@pytest.mark.parametrize("has_binary", [False, True])
def test_a_cleared_saturation_curve_is_convex(has_binary):
    """The best of `9 z / (2 + z) - z` is at `(2 + z) ** 2 = 18`."""
    m = pyo.ConcreteModel()
    m.rate, m.z, m.on = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 50)), pyo.Var(within=pyo.Binary)
    m.link = pyo.Constraint(expr=m.rate <= m.on)
    m.monod = pyo.Constraint(expr=2 * m.rate + m.rate * m.z <= m.z * (m.on if has_binary else 1))
    m.cost = pyo.Objective(expr=m.z - 9 * m.rate + m.on)
    assert is_seen_as_convex(m)
    assert proved(m) == pytest.approx(2 * math.sqrt(18) - 10, rel=1e-5)


@pytest.mark.parametrize("seed", range(60))
def test_any_row_of_one_product_and_its_factors_keeps_its_optimum(seed):
    """For each x on a fine grid, the best y is at an end of its range or on the curve."""
    random = np.random.default_rng(seed)
    a, p, q, d, cx, cy = (random.uniform(0.5, 3, 6) * random.choice([-1, 1], 6)).tolist()
    xs, ys = np.sort(random.uniform(-4, 4, (2, 2))).tolist()
    x = np.linspace(*xs, 200_001)
    y = np.array([0 * x + ys[0], 0 * x + ys[1], ((d - p * x) / (a * x + q)).clip(*ys)])
    least = np.where(a * x * y + p * x + q * y <= d + 1e-9, cx * x + cy * y, np.inf).min()
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=xs), pyo.Var(bounds=ys)
    body = a * m.x * m.y + p * m.x + q * m.y
    m.row = pyo.Constraint(expr=body <= d if seed % 2 else -body >= -d)
    m.cost = pyo.Objective(expr=cx * m.x + cy * m.y)
    if least == np.inf:
        assert loa.solve(m).status == "infeasible"
    else:
        assert proved(m) == pytest.approx(least, abs=1e-3)


@pytest.mark.parametrize("most_delay", [None, 50])
def test_a_queue_of_several_flows_is_convex(most_delay):
    """The delay is `f / (10 - f)` for a total f, so the best f has `(10 - f) ** 2 = 5`."""
    m = pyo.ConcreteModel()
    m.flow, m.delay = pyo.Var(range(3), bounds=(0, 4)), pyo.Var(bounds=(0, most_delay))
    m.queue = pyo.Constraint(expr=sum(f + f * m.delay for f in m.flow.values()) <= 10 * m.delay)
    m.cost = pyo.Objective(expr=m.delay - 2 * sum(m.flow.values()))
    assert is_seen_as_convex(m)
    assert proved(m) == pytest.approx(4 * math.sqrt(5) - 21, rel=1e-5)


def test_a_queue_whose_flows_count_unequally_does_not_factorise():
    """All flow goes to the one that counts half: `f / 2 + f d <= 10 d`."""
    m = pyo.ConcreteModel()
    m.a, m.b, m.delay = (pyo.Var(bounds=(0, 20)) for _ in range(3))
    m.queue = pyo.Constraint(expr=m.a + m.b / 2 + m.a * m.delay + m.b * m.delay <= 10 * m.delay)
    m.cost = pyo.Objective(expr=m.delay - 2 * (m.a + m.b))
    assert proved(m) == pytest.approx(2 * math.sqrt(10) - 20.5, rel=1e-5)


def test_a_limit_on_the_product_outlives_its_row():
    m = pyo.ConcreteModel()
    m.rate, m.z = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 50))
    m.monod = pyo.Constraint(expr=m.rate + m.rate * m.z <= m.z)
    m.limit = pyo.Constraint(expr=m.rate * m.z <= 0.5)
    m.cost = pyo.Objective(expr=-m.rate)
    assert proved(m) == pytest.approx(-0.5, rel=1e-5)
