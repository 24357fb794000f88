"""Small is not zero, large is not infinite, and other units give the same answer."""

import logging

import extreme_numbers
import other_units
import pyomo.environ as pyo
import pytest
from pyomo.contrib import pyros
from support.methods import METHODS, RIGOROUS
from support.models.constructs import declare, minimise, require
from support.models.extremes import EXTREMES
from support.models.planted import KINDS

import loa


@pytest.mark.parametrize("method", ["auto", "loa-milp"])
@pytest.mark.parametrize("name", EXTREMES)
def test_a_closed_form(name, method):
    expected, model = EXTREMES[name].expect, EXTREMES[name].build()
    if str(expected).startswith("refused:"):
        with pytest.raises(loa.LoaError, match=expected.removeprefix("refused:")):
            loa.solve(model, **METHODS[method])
        return
    result = loa.solve(model, time_limit=60, **METHODS[method])
    assert result.status == (expected if isinstance(expected, str) else "optimal")
    if result.status == "optimal":
        assert result.objective == pytest.approx(expected, rel=1e-4, abs=0)
        assert (result.bound - expected) * (-1 if result.maximise else 1) <= 1e-7 * abs(expected)


@pytest.mark.parametrize("first", range(len(KINDS)), ids=[kind.__name__ for kind in KINDS])
def test_planted_points(first):
    texts = [extreme_numbers.complaint(first + k * len(KINDS)) for k in range(40)]
    assert [text for text in texts if text and not text.startswith("UNPROVED")] == []
    assert texts.count(None) >= 38


@pytest.mark.parametrize("method", [name for name in METHODS if name != "auto"])
def test_planted_points_under_the_other_methods(method):
    texts = [extreme_numbers.complaint(seed, method) for seed in range(1000, 1000 + 4 * len(KINDS))]
    assert [text for text in texts if text and not text.startswith("UNPROVED")] == []
    assert method not in RIGOROUS or texts.count(None) >= len(texts) - 1


@pytest.mark.parametrize(
    "case",
    ["motivating", "flash_column", "haverly2", "adhya1", "k1", "fb2", "waternd1", "fuel_gas"],
)
def test_a_case_in_other_units(case):
    known = loa.solve(other_units.plain_model(case))
    assert [other_units.complaint(case, seed, known) for seed in (0, 1, 4)] == [None] * 3


def _balance_that_misses_by(miss):
    m = pyo.ConcreteModel()
    x, y = declare(m, x=(0, 5), y=(0, 5))
    require(m, x + y == 1, x + y == 1 + miss)
    minimise(m, x + 2 * y)
    return m


def test_a_looser_tolerance_admits_rounded_data():
    assert loa.solve(_balance_that_misses_by(1e-4)).status == "infeasible"
    result = loa.solve(_balance_that_misses_by(1e-4), tolerance=1e-3)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1, abs=1e-3))


def test_a_looser_tolerance_buys_nothing_where_none_is_needed():
    result = loa.solve(_balance_that_misses_by(0), tolerance=1e-2)
    assert result.objective == pytest.approx(1, abs=1e-9)


def test_a_tighter_tolerance_refuses_a_start_that_the_default_takes():
    def result(**options):
        model = _balance_that_misses_by(1e-9)
        model.x.value, model.y.value = 1, 0
        return loa.solve(model, time_limit=2, **options)

    assert result().objective == pytest.approx(1)
    assert result(tolerance=1e-12).objective is None


def test_an_absolute_gap_that_is_given_is_obeyed():
    """The knapsack's worst design captures nothing, which is within 1e-6 of the best."""
    model = EXTREMES["knapsack_in_kg_per_s"].build()
    model.y.set_values(dict.fromkeys(model.y, 0))
    result = loa.solve(model, abs_gap=1e-6)
    assert (result.status, result.gap) == ("optimal", 0)
    assert result.objective < 5e-7 <= result.bound <= result.objective + 1e-6


def test_the_note_names_a_variable_with_crossed_bounds():
    (note,) = loa.solve(EXTREMES["unused_variable_with_crossed_bounds"].build()).notes
    assert "'reserve'" in note and "[7, 4]" in note


@pytest.mark.parametrize("order", [0, 1, 2])
def test_pyros_with_decision_rules(order):
    """The worst demand is 6, and `3 * size**0.6 + (6 / size)**2` is least at `size**2.6 = 40`."""
    m, size = pyo.ConcreteModel(), 40 ** (1 / 2.6)
    m.u = pyo.Param(initialize=1.0, mutable=True)
    m.size, m.rate = pyo.Var(bounds=(0, 10), initialize=1), pyo.Var(bounds=(0, 3), initialize=1)
    require(m, m.size * m.rate >= 4 + 2 * m.u - m.u**2 / 2)
    minimise(m, 3 * m.size**0.6 + m.rate**2)
    result = pyo.SolverFactory("pyros").solve(
        m,
        *([m.size], [m.rate], [m.u], pyros.BoxSet([(0, 3)])),
        *(pyo.SolverFactory("loa_ipopt"), pyo.SolverFactory("loa")),
        objective_focus=pyros.ObjectiveType.worst_case,
        solve_master_globally=True,
        decision_rule_order=order,
        progress_logger=logging.getLogger(__name__),
    )
    assert result.pyros_termination_condition == pyros.pyrosTerminationCondition.robust_optimal
    assert result.final_objective_value == pytest.approx(3 * size**0.6 + 36 / size**2, rel=1e-4)
