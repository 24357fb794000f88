"""Each row knows which of the user's components it came from."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from support.models.random_minlps import KINDS, random_minlp

import loa
from loa.backends.lp import Simplex
from loa.meter import Meter
from loa.presolve.presolve import presolve
from loa.presolve.recovery.reduce import reduced
from loa.presolve.simplify import simplify_terms
from loa.problem.rows import NO_SOURCE, Rows
from loa.reading.reader import read_model
from loa.relaxations.hull import build_hull
from loa.relaxations.strengthen import strengthened

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def flat(model, **options):
    gdp = read_model(model).gdp
    return gdp, build_hull(gdp, Meter(), **options).problem


def names(gdp, problem):
    return [gdp.source_name(source) for source in problem.rows.sources]


def with_entry(gdp, problem, size):
    """The names of the rows that have a coefficient of this size."""
    rows = problem.rows
    return {gdp.source_name(s) for s in rows.sources[rows.row[np.abs(rows.value) == size]]}


def plant():
    """Each constraint can be told by a coefficient of its own."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(6), bounds=(0, 10))
    x = m.x
    m.tie = pyo.Constraint(expr=x[5] == x[0])
    m.supply = pyo.Constraint(expr=x[5] + 3 * x[1] + x[2] <= 20)
    m.mix = pyo.Constraint(expr=x[0] * x[1] + 5 * x[2] + x[3] >= 4)
    m.a, m.b, m.c, m.d = (Disjunct() for _ in range(4))
    m.a.row = pyo.Constraint(expr=x[3] + 7 * x[4] >= 2)
    m.b.row = pyo.Constraint(expr=x[3] + 11 * x[2] >= 6)
    m.c.row = pyo.Constraint(expr=x[4] + 13 * x[1] >= 1)
    m.d.row = pyo.Constraint(expr=x[4] + 17 * x[0] >= 9)
    m.first, m.second = Disjunction(expr=[m.a, m.b]), Disjunction(expr=[m.c, m.d])
    m.rule = pyo.LogicalConstraint(expr=m.a.indicator_var.implies(m.c.indicator_var))
    m.cost = pyo.Objective(expr=sum(x.values()))
    return m


@pytest.mark.parametrize("compact", [False, True])
def test_rows_keep_their_constraints_through_the_hull_and_presolve(compact):
    model = plant()
    gdp, hull = flat(model, compact=compact)
    marks = {3: "supply", 5: "mix", 7: "a.row", 11: "b.row", 13: "c.row", 17: "d.row"}
    presolved = presolve(hull, Meter())
    for problem in (gdp.body, hull, presolved):
        for size, name in marks.items():
            assert name in with_entry(gdp, problem, size)
        assert "rule" in names(gdp, problem)
    assert set(names(gdp, hull)) == {*marks.values(), "tie", "first", "second", "rule"}
    assert "tie" not in names(gdp, presolved)  # it was substituted into `supply`


def test_the_copies_of_a_variable_belong_to_their_disjunction():
    model = plant()
    gdp = read_model(model).gdp
    hull = build_hull(gdp, Meter())
    rows, found = hull.problem.rows, np.array(names(gdp, hull.problem))
    for disjunct, own in ((model.a, {"first", "a.row"}), (model.d, {"second", "d.row"})):
        column = [label is disjunct.binary_indicator_var for label in gdp.labels].index(True)
        assert set(found[rows.row[hull.scope[rows.column] == column]]) == own


def test_a_term_that_becomes_a_row_names_its_constraint():
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = (pyo.Var(bounds=(0, 9)) for _ in range(3))
    m.fixed = pyo.Constraint(expr=m.x == 3)
    m.mix = pyo.Constraint(expr=pyo.exp(m.x * m.y) + m.z >= 5)
    m.cost = pyo.Objective(expr=m.y + m.z)
    gdp, problem = flat(m)
    simpler = simplify_terms(problem)
    assert len(simpler.terms) == len(problem.terms) - 1
    assert names(gdp, simpler) == [*names(gdp, problem), "mix"]


def test_rows_that_are_written_last_name_their_own_constraint():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    m.steps = pyo.Constraint(expr=pyo.floor(m.x) + m.y >= 3)
    m.last = pyo.Constraint(expr=m.x + m.y <= 12)
    found = names(gdp := read_model(m).gdp, gdp.body)
    assert found.count("last") == 1 and found.count("steps") == len(found) - 1 > 2


@pytest.mark.parametrize("case", ["flash_column", "adhya1", "k1_pipes", *range(2 * len(KINDS))])
def test_every_row_of_a_real_model_names_a_component_and_no_cut_does(case):
    model = loa.example(case) if isinstance(case, str) else random_minlp(case)
    gdp, hull = flat(model)
    for name in set(names(gdp, presolve(hull, Meter()))):
        assert model.find_component(name) is not None
    found = reduced(hull, Simplex(Meter()))
    rows = found.problem.rows
    assert (rows.lengths[rows.sources == NO_SOURCE] == 2).all()  # the ties that probing finds
    sources = strengthened(found, Meter()).rows.sources
    assert (sources[: len(rows)] == rows.sources).all()
    assert (sources[len(rows) :] == NO_SOURCE).all()


def test_sources_follow_their_rows():
    plain = Rows.from_table([np.array([1, 2, 3])], [1.0], 0.0, 1.0)
    rows = Rows.stack(plain.take(np.array([0])), plain.made_from(np.array([4, 5, 6])))
    assert rows.sources.tolist() == [NO_SOURCE, 4, 5, 6]
    sides = rows.take(np.array([3, 1])).merged().without_constants().one_sided()[0]
    assert sides.sources.tolist() == [6, 4, 6, 4]
