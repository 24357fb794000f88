"""The search cannot buy tolerance by making a variable large."""

import numpy as np
import pyomo.environ as pyo
import pytest
from metamorphic import broken_row
from support.answers import check_against_optimum
from support.models.constructs import declare, maximise, require
from support.models.plants import pinch_target, water_network

import loa
from loa.reading.points import Points
from loa.reading.reader import read_model

TWO_TANKS = (2000, 1000), (60, 75), (90, 200)  # loads, and limits at the inlets and the outlets
THREE_WASHERS = (3000, 2000, 1000), (0, 60, 75), (100, 90, 200)
STYLES = ["loads", "load variables", "totals", "rises"]


def test_the_pinch_target_is_the_textbook_one():
    """Wang and Smith (1994), example 1."""
    loads = 2000, 5000, 30000, 4000
    assert pinch_target(loads, (0, 50, 50, 400), (100, 100, 800, 800)) == pytest.approx(90)


@pytest.mark.parametrize(("units", "optimum"), [(TWO_TANKS, 2120 / 90), (THREE_WASHERS, 4820 / 90)])
def test_a_recycle_with_no_limit_gives_the_design_and_its_proof(units, optimum):
    result = loa.solve(model := water_network(*units))
    check_against_optimum(result, optimum)
    assert result.objective == pytest.approx(optimum)
    assert result.status == "optimal"
    assert broken_row(model) is None


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("limit", [None, 1e9, 1e15])
def test_a_vast_recycle_does_not_swallow_the_load(style, limit):
    result = loa.solve(model := water_network(*TWO_TANKS, style, limit), time_limit=0.7)
    check_against_optimum(result, 2120 / 90)
    assert result.objective is None or broken_row(model) is None


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("limit", [None, 1e19])
@pytest.mark.parametrize("recycle", [1e10, 1e12, 1e15, 1e19])
def test_the_check_refuses_a_recycle_with_no_fresh_water(style, limit, recycle):
    m = water_network(*TWO_TANKS, style, limit)
    levels = {"reuse": recycle, "total": recycle, "ppm": 50, "ppm_in": 50}
    points = Points(reading := read_model(m))
    point = np.ones(points.size)
    for var, column in reading.variables:
        name = var.parent_component().name
        point[column] = TWO_TANKS[0][var.index()] if name == "dirt" else levels.get(name, 0)
    assert points.objective(point) is None


def test_rounding_in_a_square_does_not_make_a_model_feasible():
    m = pyo.ConcreteModel()
    x, y = declare(m, x=(0, 1e9), y=(0, 1e9))
    require(m, x**2 - y**2 >= 1, x <= y)
    maximise(m, x)
    assert loa.solve(m, time_limit=1).status in ("infeasible", "unknown")
