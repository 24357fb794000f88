import copy
import math

import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx
from support.network_check import MODELS, build, case, check_design, solve_and_check, starter

import loa
from benchmarks.network_scaling import tables as scaled_tables
from loa.report.design import design_tables

FORMULATIONS = ["total_flow", "component"]


def water(**tables):
    return {"kind": "water", "contaminants": ["A"], "hours": 1, "annualise": 1} | tables


def effluent(limit, treatments, **more):
    """10 t/h at 100 ppm must be brought down to `limit`."""
    return water(
        sources=[{"name": "W", "flow": 10, "concentration": {"A": 100}}],
        treatments=[{"name": "T", "max_flow": 10} | row for row in treatments],
        sinks=[{"name": "D", "max_inlet": {"A": limit}}],
        **more,
    )


def washing(**more):
    """Two washers. The second tolerates the first's outlet, diluted with as much freshwater."""
    return water(
        sources=[{"name": "W", "price": 1}],
        processes=[
            {"name": "P1", "flow": 10, "load": {"A": 1}, "max_inlet": {"A": 0}},
            {"name": "P2", "flow": 10, "load": {"A": 1}, "max_inlet": {"A": 50}},
        ],
        sinks=[{"name": "D"}],
        source_to_sink=False,
        **more,
    )


@pytest.mark.parametrize(
    ("name", "published"),
    [("k1", 584016.97), ("k2", 381751.35), ("k3", 874057.36), ("bg4", 1692583.88)],
)
def test_published_optima_are_reached(name, published):
    result = solve_and_check(case(name), gap=1e-3)
    assert result.objective == approx(published, 1e-4)
    assert result.bound <= published * (1 + 1e-6)


@pytest.mark.parametrize(
    ("name", "known"),
    [("k1_secant", 580400), ("k1_pipes", 593991.11), ("r1", 16146764.99), ("bg5", 30319.96)],
)
def test_other_cases_bracket_the_best_value_that_scip_finds(name, known):
    result = solve_and_check(case(name), gap=0.25)
    assert result.bound <= known * (1 + 1e-6)
    assert result.objective >= known * (1 - 1e-3)


def test_the_component_formulation_agrees_on_k1():
    result = solve_and_check(case("k1", formulation="component"), gap=1e-3)
    assert result.objective == approx(584016.97, 1e-4)


def test_k1_costs_more_without_local_recycles():
    result = solve_and_check(case("k1", recycle_process=False, recycle_treatment=False))
    assert result.objective == approx(596163.60, 1e-4)  # by SCIP


REMOVAL = {"removal": {"A": 80}, "investment": 3, "exponent": 0.5}
# At 10 t/h this membrane halves the excess over its equilibrium, 20 ppm.
MEMBRANE = {
    "min_flow": 1,
    "partition": {"A": 2},
    "solvent": {"A": 40},
    "area": math.log(2) * 10 / 7.2,
    "transfer": 1e-3,
    "operating_cost": 1,
}
TECHNOLOGIES = [
    {"unit": "T", "name": "weak", "removal": {"A": 50}, "operating_cost": 1},
    {"unit": "T", "name": "strong", "removal": {"A": 100}, "operating_cost": 3},
]
CLOSED_FORMS = {
    "removal": (effluent(60, [REMOVAL]), 3 * 5**0.5),
    "chord": (effluent(60, [REMOVAL], cost_curve="chord"), 3 * 10**0.5 / 2),
    "fixed outlet": (effluent(40, [{"outlet": {"A": 25}, "operating_cost": 1}]), 8),
    "membrane": (effluent(60.0001, [MEMBRANE]), 10),
    "unit needed": (effluent(60, [REMOVAL | {"optional": True, "fixed_cost": 7}]), 7 + 3 * 5**0.5),
    "unit left out": (effluent(100, [MEMBRANE | {"optional": True, "fixed_cost": 7}]), 0),
    "least flow of a unit": (effluent(99, [REMOVAL | {"optional": True, "min_flow": 4}]), 6),
    "cheap technology": (effluent(60, [{}], technologies=TECHNOLOGIES), 8),
    "strong technology": (effluent(20, [{}], technologies=TECHNOLOGIES), 24),
    "no technology": (
        effluent(100, [{"optional": True, "fixed_cost": 1}], technologies=TECHNOLOGIES),
        0,
    ),
    "reuse": (washing(), 15),
    "freshwater": (washing(objective="freshwater", hours=8000), 15),
    "recycle": (washing(recycle_process=True), 15),
    "forbidden": (washing(connections=[{"from": "P1", "to": "P2", "allowed": False}]), 20),
    "one recycle allowed": (
        washing(
            connections=[{"from": "P1", "to": "P2", "allowed": False}, {"from": "P2", "to": "P2"}]
        ),
        10 + 20 / 3,
    ),
    "least flow of a pipe": (washing(connections=[{"from": "P1", "to": "*", "min_flow": 6}]), 20),
    "pipe charge": (washing(connections=[{"from": "P1", "to": "P2", "fixed_cost": 2}]), 17),
    "dear pipe": (washing(connections=[{"from": "P1", "to": "P2", "yearly_cost": 6}]), 20),
}


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_both_formulations_match_closed_forms(name, formulation):
    data, expected = CLOSED_FORMS[name]
    result = solve_and_check(data | {"formulation": formulation})
    assert result.status == "optimal"
    assert result.objective == approx(expected, 2e-4, 1e-5)


def test_bounds_keep_a_design_that_recycles_heavily():
    # With 1 t/h of freshwater the loop must run at 1000 ppm, ten times what one pass adds.
    data = water(
        sources=[{"name": "W", "price": 1}],
        processes=[{"name": "P", "flow": 10, "load": {"A": 1}, "max_outlet": {"A": 1000}}],
        sinks=[{"name": "D"}],
        source_to_sink=False,
        recycle_process=True,
    )
    assert solve_and_check(data).objective == approx(1, 1e-4)


def test_bounds_are_those_that_the_data_imply():
    model = build(case("k1"))
    assert model.composition["PU2", "A"].bounds == (20, 70)
    assert model.composition["TU1", "A"].bounds == approx((0, 3.5))
    assert model.flow["PU1", "TU1"].bounds == (0, 40)
    assert ("PU2", "PU1") not in model.flow  # PU1 takes clean water only


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"treatments": [{"name": "T", "investment": 1}, {"name": "U"}], "cost_curve": "chord"},
            "a chord needs a limit on the flow of 'T'",
        ),
        ({"treatments": [{"name": "T", "max_flow": 1, "partition": {"A": 2}}]}, "column 'area'"),
        ({"recycle": True}, "setting 'recycle': there is no such setting"),
    ],
)
def test_what_is_missing_is_named(changes, message):
    with pytest.raises(loa.LoaError, match=message):
        build(washing() | changes)


def test_a_dataframe_is_a_table_and_no_input_is_changed():
    data = washing()
    data["processes"] = pd.DataFrame(
        {"Name": ["P1", "P2"], "Flow": [10, 10], "load A": [1, 1], "max inlet A": [0, 50]}
    ).assign(note=[math.nan, "rinse"])
    sources = copy.deepcopy(data["sources"])
    assert loa.solve(build(data)).objective == approx(15, 1e-4)
    assert data["sources"] == sources


def test_the_independent_check_can_fail():
    data = starter("water")
    result = loa.solve(build(data), gap=0.05)
    check_design(data, design_tables(result), result.objective)
    for table, column in [("flows", "flow"), ("qualities", "value"), ("costs", "cost")]:
        tables = design_tables(result)
        tables[table][-1][column] *= 1.01
        with pytest.raises(AssertionError):
            check_design(data, tables, result.objective)


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.toml")), ids=lambda path: path.stem)
def test_every_case_builds_with_finite_bounds(path):
    variables = list(loa.read(path).component_data_objects(pyo.Var))
    assert variables and all(v.has_lb() and v.has_ub() for v in variables)


def test_a_model_grows_in_proportion_to_its_connections():
    def size_per_connection(copies):
        model = loa.water_network(**scaled_tables(copies))
        rows = model.component_data_objects(pyo.Constraint)
        return sum(row.expr.size() for row in rows) / len(model.flow)

    assert size_per_connection(4) <= size_per_connection(1)
