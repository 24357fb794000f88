"""A dense convex quadratic becomes a few squares, and its cost variable is set by its own sum."""

import numpy as np
import pyomo.environ as pyo
import pytest

import loa
from loa.meter import Meter
from loa.options import Options
from loa.pipeline.flatten import flatten

SIZE = 120


def least_squares():
    random = np.random.default_rng(0)
    factor, slope = random.normal(size=(SIZE, SIZE)), random.normal(size=SIZE)
    matrix = factor @ factor.T + SIZE * np.eye(SIZE)
    m = pyo.ConcreteModel()
    m.x, m.total = pyo.Var(range(SIZE), bounds=(-1, 1), initialize=0.5), pyo.Var()
    pairs = (float(a) * m.x[i] * m.x[j] for (i, j), a in np.ndenumerate(matrix))
    m.sum = pyo.Constraint(
        expr=m.total == sum(pairs) + sum(float(a) * m.x[i] for i, a in enumerate(slope))
    )
    m.cost = pyo.Objective(expr=m.total)
    return m, matrix, slope


@np.errstate(all="ignore")
def test_the_products_go_and_the_cost_variable_follows_the_others():
    model, matrix, slope = least_squares()
    points, hull = flatten(model, Options(), Meter())
    assert not len(hull.problem.terms.products)
    point = np.nan_to_num(points.initial())
    assert points.objective(point) is None
    value = points.objective(points.with_exact_objective(point)) * points.reading.cost_factor
    assert value == pytest.approx(matrix.sum() / 4 + slope.sum() / 2)


def test_it_is_solved_to_its_closed_form():
    model, matrix, slope = least_squares()
    result = loa.solve(model)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-slope @ np.linalg.solve(matrix, slope) / 4, rel=1e-4)
