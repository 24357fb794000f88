"""Interval exclusion and classic outer approximation."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

import loa
from loa.problem.terms import PRODUCT, Terms
from loa.search.published.exclusion import reference_values

CONVEX = {"duran_grossmann_1": 6.009759, "duran_grossmann_2": 73.035313}
CONVEX["duran_grossmann_3"] = 68.009741
NONCONVEX = {
    "fb1": -11.6,
    "motivating": 35.907093,
    "ex1222": 1.076543,
    "eight_process_nonconvex": 7.011617,
    "flash_column": -510.080984,
    "nonsharp_distillation": 1.864159,
}


def assert_proved(result, optimum, gap=1e-4):
    sign = -1 if result.maximise else 1
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=gap, abs=1e-6)
    assert all(sign * (step.bound - optimum) <= 1e-5 * abs(optimum) for step in result.history)


def steps(result, name):
    return [step for step in result.history if step.step == name]


@pytest.mark.parametrize("tighten", [True, False])
@pytest.mark.parametrize(("name", "optimum"), (NONCONVEX | CONVEX).items())
def test_exclusion_proves_nlps_and_gdps(name, optimum, tighten):
    assert_proved(loa.solve(loa.example(name), method="exclusion", tighten=tighten), optimum)


def test_exclusion_alone_closes_fb1_without_a_split():
    result = loa.solve(loa.example("fb1"), method="exclusion", tighten=False)
    assert result.nodes == 1 and steps(result, "pass")


def test_exclusion_splits_when_it_stalls():
    result = loa.solve(loa.example("nonsharp_distillation"), method="exclusion", tighten=False)
    assert result.nodes > 1


def test_exclusion_proves_fb2():
    assert_proved(loa.solve(loa.example("fb2"), method="exclusion"), 33.5714)


def test_exclusion_brings_fb3_within_one_percent():
    assert_proved(loa.solve(loa.example("fb3"), method="exclusion", gap=0.01), 1033810.95, 0.01)


def test_reference_values_are_the_extreme_ratios():
    result, left, right = np.array([[5, 6, 7], [1, 3, 1], [2, 1, 4]])
    terms = Terms(result, left, right, np.full(3, PRODUCT), np.zeros(3, dtype=int), ())
    x = np.array([1, 9, 2, 4, 0, 6, 2, 5.0])  # the third product has y = 0, and says nothing
    assert reference_values(terms, x, 1) == (0.5, 3)


def integer_products(least_sum=0):
    m = pyo.ConcreteModel()
    m.n, m.k = pyo.Var([1, 2], domain=pyo.Integers, bounds=(-9, 12)), pyo.Var(bounds=(-1, 2))
    m.rows = pyo.ConstraintList(rule=[m.n[1] * m.n[2] == 35, m.n[1] + m.n[2] >= least_sum])
    m.gain = pyo.Objective(expr=m.k * m.n[1] - 3 * m.n[2], sense=pyo.maximize)
    return m


@pytest.mark.parametrize("tighten", [True, False])
def test_exclusion_with_integer_factors(tighten):
    options = {"method": "exclusion", "tighten": tighten}
    assert_proved(loa.solve(integer_products(-20), **options), 26)  # (-5, -7), k = -1
    assert loa.solve(integer_products(13), **options).status == "infeasible"


@pytest.mark.parametrize("tighten", [True, False])
@pytest.mark.parametrize(("name", "optimum"), CONVEX.items())
def test_classic_proves_convex_gdps(name, optimum, tighten):
    result = loa.solve(loa.example(name), method="classic", tighten=tighten)
    assert_proved(result, optimum)
    assert steps(result, "master")


def test_classic_starts_by_covering_every_nonlinear_unit():
    result = loa.solve(loa.example("duran_grossmann_3"), method="classic")
    covers = steps(result, "cover")
    assert len(covers) == 2  # units 1 and 2 exclude each other, and so do 6 and 7
    covered = {name for step in covers for name in step.structure}
    assert covered >= {f"unit[{j}]" for j in (1, 2, 6, 7, 8)}


@pytest.mark.parametrize(("name", "optimum"), CONVEX.items())
def test_classic_proves_flat_minlps(name, optimum):
    m = loa.example(name)
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    assert_proved(loa.solve(m, method="classic"), optimum)


@pytest.mark.parametrize(
    ("start", "stop"), [((True, True, True), 59.646), ((True, False, True), 35.9071)]
)
def test_classic_on_the_motivating_example_depends_on_its_start(start, stop):
    m = loa.example("motivating")
    for j, built in enumerate(start, 1):
        m.unit[j].indicator_var.set_value(built)
    result = loa.solve(m, method="classic")
    assert (result.status, result.stopped_by, result.bound) == ("feasible", "method", -math.inf)
    assert result.objective == pytest.approx(stop, abs=1e-3)


@pytest.mark.parametrize(("name", "optimum"), NONCONVEX.items())
def test_classic_claims_nothing_on_nonconvex_models(name, optimum):
    result = loa.solve(loa.example(name), method="classic")
    assert (result.status, result.bound) == ("feasible", -math.inf)
    assert result.objective >= optimum - 1e-5 * abs(optimum)


def test_classic_relaxes_equalities_by_their_multipliers():
    result = loa.solve(loa.example("three_process"), method="classic")
    assert (result.status, result.objective) == ("feasible", pytest.approx(-1.923099, abs=1e-5))


def disc(radius_squared):
    m = pyo.ConcreteModel()
    m.n, m.x = pyo.Var([1, 2], domain=pyo.Integers, bounds=(-9, 9)), pyo.Var(bounds=(-9, 9))
    distance = (m.n[1] - 0.5) ** 2 + (m.n[2] - 0.5) ** 2 + m.x**2
    m.inside = pyo.Constraint(expr=distance <= radius_squared)
    m.gain = pyo.Objective(expr=2 * m.n[1] + m.n[2] + m.x, sense=pyo.maximize)
    return m


def test_classic_with_general_integers_and_infeasible_nlps():
    assert_proved(loa.solve(disc(7), method="classic"), 7 + math.sqrt(0.5))  # n = (3, 1)
    assert loa.solve(disc(0.49), method="classic", tighten=False).status == "infeasible"
