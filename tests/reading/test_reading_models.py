"""Logic against truth tables, the size of what is read, and the check of points."""

import itertools
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from support.models.random_gdps import CONNECTIVES, truth

import loa
from loa.meter import Meter
from loa.reading import reader
from loa.reading.points import Points
from loa.reading.reader import read_model
from loa.relaxations.hull import build_hull


def random_statement(draw, depth):
    if not depth or (depth < 3 and draw.random() < 0.3):
        return draw.choice("abcd")
    return (draw.choice(list(CONNECTIVES)), *(random_statement(draw, depth - 1) for _ in range(3)))


@pytest.mark.parametrize("seed", range(8))
def test_logic_allows_exactly_its_truth_table(seed):
    statement = random_statement(random.Random(seed), 3)
    m = pyo.ConcreteModel()
    m.d = Disjunct(list("abcd"))
    booleans = {name: m.d[name].indicator_var for name in "abcd"}
    m.rule = pyo.LogicalConstraint(expr=truth(statement, booleans, in_pyomo=True))
    table = {
        tuple(f"d[{name}]" for name in itertools.compress("abcd", row))
        for row in itertools.product([False, True], repeat=4)
        if truth(statement, dict(zip("abcd", row, strict=True)))
    }
    assert {r.structure for r in loa.solve(m, alternatives=17).alternatives} == table


def test_booleans_are_loaded_with_the_point():
    m = pyo.ConcreteModel()
    m.free, m.tied, m.y = pyo.BooleanVar(), pyo.BooleanVar(), pyo.Var(domain=pyo.Binary)
    m.tied.associate_binary_var(m.y)
    m.a, m.b = Disjunct(), Disjunct()
    m.choice = Disjunction(expr=[m.a, m.b])
    m.rule = pyo.LogicalConstraint(expr=m.tied & m.tied.xor(m.free) & m.b.indicator_var)
    assert loa.solve(m).structure == ("b",)
    assert (m.free.value, m.tied.value, m.y.value) == (False, True, 1)
    assert (m.a.indicator_var.value, m.b.indicator_var.value) == (False, True)


def entries(model):
    with np.errstate(all="ignore"):
        return len(build_hull(read_model(model).gdp, Meter()).problem.rows.value)


def or_of_ands(count):
    m = pyo.ConcreteModel()
    m.p = pyo.BooleanVar(range(count), range(3))
    parts = (m.p[k, 0] & m.p[k, 1] & m.p[k, 2] for k in range(count))
    m.rule = pyo.LogicalConstraint(expr=pyo.lor(*parts))
    return m


def chain_of_xors(count):
    m = pyo.ConcreteModel()
    m.p = pyo.BooleanVar(range(count))
    *_, parity = itertools.accumulate(m.p.values(), pyo.xor)
    m.rule = pyo.LogicalConstraint(expr=parity)
    return m


def one_wide_disjunction(count):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), bounds=(0, 9))
    m.pick = Disjunction(expr=[[x**2 == 4] for x in m.x.values()])
    return m


def deep_recurrence(count):
    m = pyo.ConcreteModel()
    m.x, level = pyo.Var(bounds=(0, 1)), 0.5
    for _ in range(count):
        level = pyo.sin(level + m.x)
    m.cost = pyo.Objective(expr=level)
    return m


@pytest.mark.parametrize(
    "build", [or_of_ands, chain_of_xors, one_wide_disjunction, deep_recurrence]
)
def test_size_grows_linearly(build):
    assert entries(build(1100)) <= 11.5 * entries(build(110))


def test_too_large_a_model_is_refused_before_it_is_read(monkeypatch):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(1001))
    m.unreadable = pyo.Constraint(expr=pyo.tan(m.x[0]) <= 1)
    monkeypatch.setattr(reader, "MOST_VARIABLES", 1000)
    with pytest.raises(loa.LoaError, match="1,001 variables, and loa's limit is 1,000"):
        loa.solve(m)


def test_a_missing_bound_names_the_variable_behind_the_term():
    m = pyo.ConcreteModel()
    m.stray, m.tame = pyo.Var(), pyo.Var(bounds=(1, 2))
    gain = pyo.sqrt(1 + (m.stray + m.tame) ** 2) - abs(m.stray)
    m.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
    result = loa.solve(m)
    assert (result.status, result.stopped_by, result.bound) == ("feasible", "missing_bound", np.inf)
    assert result.objective == pytest.approx(pyo.value(m.gain))
    assert "Nothing bounds 'stray'," in result.notes[0]


def test_a_missing_bound_is_an_error_where_there_is_no_point(monkeypatch):
    monkeypatch.setattr(Points, "objective", lambda self, point: None)
    m = pyo.ConcreteModel()
    m.stray = pyo.Var()
    m.gain = pyo.Objective(expr=m.stray**2, sense=pyo.maximize)
    with pytest.raises(loa.LoaError, match="Nothing bounds 'stray',"):
        loa.solve(m)


@pytest.mark.parametrize(
    ("flow", "on", "value"),
    [
        (4.0, 1.0, 12.0),
        (4.0, 1 - 1e-7, 12.0),
        (4.0 - 1e-4, 1.0, None),
        (4.0, 1e-6, None),  # leaks through the big-M until the binary is rounded
        (np.nan, 1.0, None),
    ],
)
def test_points_are_checked_in_the_model_with_integers_rounded(flow, on, value):
    m = pyo.ConcreteModel()
    m.flow, m.on = pyo.Var(bounds=(0, 9)), pyo.Var(domain=pyo.Binary)
    m.link = pyo.Constraint(expr=m.flow <= 1e7 * m.on)
    m.need = pyo.Constraint(expr=m.flow**2 >= 16)
    m.cost = pyo.Objective(expr=pyo.sqrt(m.flow) + 10 * m.on)
    points = Points(reading := read_model(m))
    point = np.zeros(points.size)
    point[0] = 1.0
    for var, column in reading.variables:
        point[column] = flow if var is m.flow else on
    assert points.objective(point) == value
