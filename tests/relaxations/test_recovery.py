"""The logic and the structure of a flattened model are found again, and nothing is lost."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from support.models.random_minlps import KINDS, random_minlp, splitters
from support.trees import flat

import loa
from loa.backends.lp import Simplex
from loa.meter import Meter
from loa.presolve.probe import probe
from loa.presolve.recovery.decided import linearised
from loa.presolve.recovery.hulls import compacted
from loa.presolve.recovery.reduce import reduced
from loa.presolve.recovery.splitters import with_concentrations
from loa.relaxations.relaxation import Relaxation
from loa.relaxations.strengthen import strengthened

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def reduce(model):
    return reduced(flat(model), Simplex(Meter()))


def root_bound(model):
    problem = strengthened(found := reduce(model), Meter())
    relaxation = Relaxation(problem, None, found)
    start = relaxation.cold_start()
    return relaxation.solve(Simplex(Meter()), problem.lower, problem.upper, start, rounds=50)[
        0
    ].bound


def reactor(form, **options):
    """It is best built, at a feed of 7."""
    m = pyo.ConcreteModel()
    m.feed, m.made = pyo.Var(bounds=(0, 40)), pyo.Var(bounds=(0, 5))
    m.paid = pyo.Var(bounds=(0, 7))
    built = [m.made <= 2 * pyo.log(1 + m.feed), m.paid == 7]
    m.unit = Disjunction(expr=[built, [m.feed == 0, m.made == 0, m.paid == 0]])
    m.cost = pyo.Objective(expr=m.paid + m.feed - 4 * m.made)
    pyo.TransformationFactory(form).apply_to(m, **options)
    return m


@pytest.mark.parametrize(
    ("form", "options"),
    [("gdp.bigm", {"bigM": 1e3}), ("gdp.hull", {}), ("gdp.hull", {"EPS": 1e-6})],
)
def test_a_flattened_unit_is_convex_and_has_the_bound_of_its_hull(form, options):
    assert reduce(reactor(form, **options)).convex_sides
    assert root_bound(reactor(form, **options)) == pytest.approx(14 - 8 * np.log(8), abs=0.01)


def test_the_big_m_rows_of_a_choice_become_one():
    m, sizes = pyo.ConcreteModel(), [(2, 1), (5, 4), (9, 11)]  # capacity and cost
    m.x, m.paid = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 20))
    m.size = Disjunction(expr=[[m.x <= most, m.paid == cost] for most, cost in sizes])
    m.cost = pyo.Objective(expr=m.paid - 1.2 * m.x)
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    assert root_bound(m) == pytest.approx(4 - 1.2 * 5)


def boxes():
    """Three on a line, 2 apart, that all want to be at 5. That costs 4 + 0 + 4."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 10))
    m.apart = Disjunction(
        list(itertools.combinations(range(3), 2)),
        rule=lambda m, i, j: [[m.x[i] + 2 <= m.x[j]], [m.x[j] + 2 <= m.x[i]]],
    )
    m.cost = pyo.Objective(expr=sum((x - 5) ** 2 for x in m.x.values()))
    pyo.TransformationFactory("gdp.hull").apply_to(m)
    return m


def test_the_hull_of_a_layout_loses_its_copies_and_the_point_has_them():
    problem = flat(model := boxes())
    assert (compacted(problem, Meter()).upper == 0).sum() - (problem.upper == 0).sum() == 3 * 2 * 2
    assert loa.solve(model).objective == pytest.approx(8, rel=1e-4)
    for row in model.component_data_objects(pyo.Constraint, active=True):
        assert min(row.lslack(), row.uslack()) > -1e-6


def test_a_hull_whose_copy_is_used_elsewhere_stays():
    model = boxes()
    copies = [v for v in model.component_data_objects(pyo.Var) if "disaggregated" in v.name]
    model.extra = pyo.Constraint(expr=sum(copies) <= 29)
    problem = flat(model)
    assert compacted(problem, Meter()) is problem


def test_a_product_stays_if_it_alone_shuts_its_factor():
    """At y = 1, u is 0. At y = 0, v is 0, but only because u v <= 0."""
    m = pyo.ConcreteModel()
    m.y, m.u, m.v = pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 4))
    m.rows = pyo.ConstraintList()
    for row in (m.u <= 4 - 4 * m.y, m.u >= 1 - m.y, m.u * m.v <= m.y):
        m.rows.add(row)
    m.cost = pyo.Objective(expr=-m.u - 2 * m.v + m.y)
    problem, implications = probe(flat(m), Meter())
    assert len(linearised(problem, implications, Meter()).terms) == 1
    assert loa.solve(m).objective == pytest.approx(-7)


def test_split_fractions_become_concentrations():
    problem = flat(random_minlp(KINDS.index(splitters)))
    rewritten = with_concentrations(problem, Simplex(Meter()))
    assert (len(problem.terms), len(rewritten.terms)) == (10, 6)


def test_the_proportions_of_a_pool_are_no_splitter():
    m = pyo.ConcreteModel()
    m.q, m.out = pyo.Var(range(2), bounds=(0, 1)), pyo.Var(range(2), bounds=(0, 9))
    m.whole = pyo.Constraint(expr=m.q[0] + m.q[1] == 1)
    m.cost = pyo.Objective(
        expr=sum((i - 2 * j + 0.5) * m.q[i] * m.out[j] for i in m.q for j in m.out)
    )
    problem = flat(m)
    assert with_concentrations(problem, Simplex(Meter())) is problem
