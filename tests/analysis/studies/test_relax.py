"""`loa.relax` against published bounds, and the approximations."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import loa
from loa.analysis.studies.measure import measure
from loa.analysis.studies.setting import Setting
from loa.analysis.studies.subject import Subject

APPROXIMATIONS = ["pwl", "pwl_log", "discr_log"]
GAMMAS = (1, 1.5, 2, 3)
# Wicaksono's Table 6.2: the published gain, and the MILP's value as SCIP gives it.
WICAKSONO = {
    ("2a", 10): [(0, 0.997900), (0.219, 1.216858), (0.348, 1.345253), (0.307, 1.304376)],
    ("2a", 12): [(0, 0.997900), (0.304, 1.301265), (0.403, 1.400357), (0.408, 1.405432)],
    ("2a", 15): [(0, 0.997900), (0.454, 1.450847), (0.492, 1.488938), (0.472, 1.468989)],
    ("2b", 10): [(0, 1.279330), (0.188, 1.519348), (0.189, 1.520337), (0.180, 1.508758)],
    ("2b", 12): [(0.089, 1.393105), (0.246, 1.593286), (0.229, 1.571056), (0.207, 1.543720)],
    ("2b", 15): [(0.136, 1.452582), (0.262, 1.613319), (0.277, 1.633249), (0.246, 1.592811)],
}
LP = {"2a": 0.9979, "2b": 1.278811}


def distillation(case):
    m = loa.example("nonsharp_distillation")
    flows = [m.x[i] for i in range(1, 19)]
    if case == "2b":
        for flow in flows:
            flow.setub(180)
        m.x[18].setlb(10)
    return m, flows


@pytest.mark.parametrize(("case", "segments"), WICAKSONO)
def test_wicaksonos_piecewise_gains(case, segments):
    m, flows = distillation(case)
    for gamma, (gain, value) in zip(GAMMAS, WICAKSONO[case, segments], strict=True):
        relaxed = loa.relax(m, segments=segments, gamma=gamma, partition=flows)
        assert relaxed.bound == pytest.approx(value, abs=2e-6)
        assert relaxed.lp_bound == pytest.approx(LP[case], abs=2e-6)
        assert relaxed.bound / relaxed.lp_bound - 1 == pytest.approx(gain, abs=1e-3)


@pytest.mark.parametrize(
    ("scheme", "gamma", "gain"),
    [("bm", 1, -0.216), ("nf1", 1, -0.209), ("bm", 0.25, -0.210), ("nf2", 0.25, -0.177)],
)
def test_wicaksonos_relaxed_gains_once_the_products_have_no_bounds(scheme, gamma, gain):
    m, flows = distillation("2b")
    subject = Subject(m, tighten=False)
    columns, results = subject.problem.columns.copy(), subject.problem.terms.result
    columns.lower[results], columns.upper[results] = -np.inf, np.inf
    free = replace(subject.problem, columns=columns)
    lp_bound = measure(free, Setting(scheme, 10, 1, gamma), subject.side(flows), None).lp_bound
    assert lp_bound / LP["2b"] - 1 == pytest.approx(gain, abs=1e-3)


def haverly(cost_b=16, demand_x=100, fourth_feed=False):
    """The P formulation, with the bounds of Gounaris et al. (2009), eq. 8."""
    feeds = [(6, 3, None), (cost_b, 1, None), *[(15, 1, 50)] * fourth_feed]
    m = pyo.ConcreteModel()
    demand, limit, price = [demand_x, 200], [2.5, 1.5], [9, 15]
    m.feed = pyo.Var(range(len(feeds)), bounds=lambda _, i: (0, feeds[i][2] or sum(demand)))
    m.y, m.z = (pyo.Var([0, 1], bounds=lambda _, j: (0, demand[j])) for _ in range(2))
    m.p = pyo.Var(bounds=(1, 3))
    m.rows = pyo.ConstraintList()
    m.rows.add(sum(m.feed.values()) == m.y[0] + m.y[1])
    m.rows.add(sum(feeds[i][1] * m.feed[i] for i in m.feed) == m.p * m.y[0] + m.p * m.y[1])
    for j in (0, 1):
        m.rows.add(m.y[j] + m.z[j] <= demand[j])
        m.rows.add(m.p * m.y[j] + 2 * m.z[j] <= limit[j] * (m.y[j] + m.z[j]))
    sales = sum(price[j] * (m.y[j] + m.z[j]) - 10 * m.z[j] for j in (0, 1))
    m.cost = pyo.Objective(expr=sum(feeds[i][0] * m.feed[i] for i in m.feed) - sales)
    return m


@pytest.mark.parametrize(
    ("data", "mccormick", "by_flows", "by_quality"),
    [
        ({}, -500, [-400] * 4, -400),
        ({"demand_x": 600}, -1000, [-600] * 4, -600),
        ({"cost_b": 13}, -800, [-775, -766.6667, -762.5, -760], -750),
        ({"fourth_feed": True}, -550, [-450] * 4, -450),
    ],
    ids=["haverly1", "haverly2", "haverly3", "bental4"],
)
def test_pooling_bounds_by_side(data, mccormick, by_flows, by_quality):
    m = haverly(**data)
    assert loa.relax(m, "mc").bound == pytest.approx(mccormick)
    for segments, bound in zip((2, 3, 4, 5), by_flows, strict=True):
        assert loa.relax(m, segments=segments, partition=[m.y]).bound == pytest.approx(bound)
        assert loa.relax(m, segments=segments, partition=[m.p]).bound == pytest.approx(by_quality)


def example_2(cuts):
    """Bergamini et al. (2005), example 2, with the splitter cuts of Kocis and Grossmann."""
    m = pyo.ConcreteModel()
    m.feed, m.s = pyo.Var([1, 2], bounds=(0, 25)), pyo.Var([4, 5, 6, 7], bounds=(0, 1))
    a, b = m.a, m.b = [pyo.Var(range(3, 12), bounds=(0, 25)) for _ in "ab"]
    a[3].setub(26.25), b[3].setub(23.75)
    p1, p2 = ([c[6 + k] + c[8 + k] + c[10 + k] for c in (a, b)] for k in (0, 1))
    rows = [a[3] == 0.55 * m.feed[1] + 0.5 * m.feed[2], b[3] == 0.45 * m.feed[1] + 0.5 * m.feed[2]]
    rows += [sum(m.s.values()) == 1, *(c[k] == m.s[k] * c[3] for c in (a, b) for k in (6, 7))]
    rows += [p1[0] >= 4 * p1[1], p2[1] >= 3 * p2[0], sum(p1) <= 15, sum(p2) <= 18]
    if "balance" in cuts:
        rows += [c[3] == sum(c[k] for k in m.s) for c in (a, b)]
    if "composition" in cuts:
        rows += [a[k] >= b[k] for k in m.s]
    m.rows = pyo.ConstraintList(rule=rows)

    def unit(k, top, recoveries):
        built, absent = [pyo.inequality(2.5, a[k] + b[k], 25)], [m.s[k] == 0]
        for c, r in zip((a, b), recoveries, strict=True):
            built += [c[k] == m.s[k] * c[3], c[top] == r * c[k], c[top + 1] == (1 - r) * c[k]]
            absent += [c[k] == 0, c[top] == 0, c[top + 1] == 0]
        return Disjunction(expr=[built, absent])

    m.flash, m.column = unit(4, 8, (0.85, 0.2)), unit(5, 10, (0.975, 0.05))
    flash, column = (u.disjuncts[0].binary_indicator_var for u in (m.flash, m.column))
    running = 10 * m.feed[1] + 8 * m.feed[2] + a[4] + b[4] + 4 * (a[5] + b[5])
    m.cost = pyo.Objective(expr=2 * flash + 50 * column + running - 35 * p1[0] - 30 * p2[1])
    return m


@pytest.mark.parametrize(
    ("cuts", "bound", "has_column"),
    [
        ((), -792.5409, False),
        (("balance",), -650.7200, False),
        (("composition",), -679.4286, True),
        (("balance", "composition"), -515.5536, True),  # published: -515.55
    ],
)
def test_first_master_of_example_2(cuts, bound, has_column):
    m = example_2(cuts)
    relaxed = loa.relax(m, "mc")
    assert relaxed.bound == pytest.approx(bound, abs=1e-3)
    assert (m.column.disjuncts[0].name in relaxed.structure) == has_column


def test_first_master_of_the_motivating_example():
    assert loa.relax(loa.example("motivating"), segments=1).bound == pytest.approx(25.19, abs=5e-3)


def test_tightening_happens_only_when_asked():
    m, _ = distillation("2a")
    assert loa.relax(m, "mc").bound == pytest.approx(LP["2a"])
    assert LP["2a"] + 0.1 < loa.relax(m, "mc", tighten=True).bound <= 1.864160


def test_sides_and_names_choose_the_variables():
    m = haverly()
    assert loa.relax(m).partitioned == ("p",)
    assert set(loa.relax(m, partition="other").partitioned) == {"y[0]", "y[1]"}
    only_one = loa.relax(m, partition=["y[1]"])
    assert (only_one.partitioned, only_one.terms) == (("y[1]",), 1)
    assert all(var.value is None for var in m.component_data_objects(pyo.Var))


def test_a_listed_variable_cuts_the_expressions_of_it():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 8))
    m.row = pyo.Constraint(expr=m.x >= 3)
    m.cost = pyo.Objective(expr=(m.x + 1) ** 0.5)
    assert loa.relax(m, segments=1).bound == pytest.approx(1.75)  # the chord from 1 to 3
    assert loa.relax(m, segments=8, partition=[m.x]).bound == pytest.approx(2)


def test_maximising_and_infeasible_models():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1))
    m.row = pyo.Constraint(expr=m.x + m.y <= 1)
    m.area = pyo.Objective(expr=m.x * m.y, sense=pyo.maximize)
    relaxed = loa.relax(m, segments=2)
    assert (relaxed.bound, relaxed.lp_bound) == pytest.approx((1 / 3, 0.5))
    m.large = pyo.Constraint(expr=m.x * m.y >= 0.4)
    assert loa.relax(m, segments=2).bound == -math.inf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scheme": "nf99"}, "no scheme 'nf99'"),
        ({"segments": 0}, "segments=0"),
        ({"segments": (2, 2)}, "segments="),
        ({"gamma": -1}, "gamma=-1"),
        ({"partition": ["q"]}, "'q' in partition"),
        ({"partition": ["rows"]}, "'rows' in partition"),
        ({"partition": ["z"]}, "nothing to cut"),
        ({"partition": [haverly().p]}, "another model"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(loa.LoaError, match=message):
        loa.relax(haverly(), **arguments)


def test_a_factor_with_no_range_is_named():
    m = pyo.ConcreteModel()
    m.x, m.wild = pyo.Var(bounds=(-1, 1)), pyo.Var()
    m.cost = pyo.Objective(expr=m.x * m.wild)
    with pytest.raises(loa.LoaError, match="'wild'"):
        loa.relax(m)


def product_at(x, y, sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-3, 3)), pyo.Var(bounds=(-1, 2))
    m.rows = pyo.ConstraintList(rule=[m.x == x, m.y == y])
    m.cost = pyo.Objective(expr=m.x * m.y, sense=sense)
    return m


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize(("i", "j"), [(0, 0), (1, 0), (1, 1), (2, 1), (2, 2)])
def test_triangulations_at_the_centre_of_a_cell(i, j, sense):
    """A diagonal misses x y there by a quarter of the cell's area, which is 2."""
    x, y = -2 + 2 * i, -0.5 + j
    m = product_at(x, y, sense)
    plain, log = (loa.relax(m, name, 3, partition=[m.x]) for name in ("pwl", "pwl_log"))
    assert plain.estimate == pytest.approx(x * y + 0.5, abs=1e-6)
    assert log.estimate == pytest.approx(x * y + 0.5 * (-1) ** (i + j), abs=1e-6)
    assert (plain.binaries, log.binaries) == (2 * 3 * 3, 2 + 2 + 1)
    assert plain.objective == pytest.approx(x * y, abs=1e-6)


def test_discretisation_is_exact_on_its_values_and_has_no_others():
    def discretised(x, segments):
        m = product_at(x, 0.7)
        return loa.relax(m, "discr_log", segments, partition=[m.x])

    assert discretised(-2, 4).estimate == pytest.approx(-1.4)
    assert discretised(-1.5, 12).estimate == pytest.approx(-1.05)
    missed = discretised(-1.5, 4)
    assert (missed.estimate, missed.objective, missed.bound) == (None, None, -math.inf)


@pytest.mark.parametrize("scheme", APPROXIMATIONS)
@pytest.mark.parametrize(
    ("name", "optimum"), [("fb1", -11.6), ("motivating", 35.9071), ("flash_column", -510.081)]
)
def test_an_approximation_gives_a_point_and_no_bound(scheme, name, optimum):
    # On whole numbers, fb1's two basins tie at -10.
    result = loa.solve(loa.example(name), scheme=scheme, segments=2 if "pwl" in scheme else 16)
    assert (result.status, result.stopped_by, result.bound) == ("feasible", "method", -math.inf)
    assert result.objective == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("scheme", APPROXIMATIONS)
@pytest.mark.parametrize("least", [0.2501, 5], ids=["by search", "by bounds"])
def test_an_approximation_never_says_infeasible(scheme, least):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1))
    m.rows = pyo.ConstraintList(rule=[m.x + m.y <= 1, m.x * m.y >= least])
    m.cost = pyo.Objective(expr=m.x)
    assert loa.solve(m, scheme=scheme, tighten=False).status == "unknown"


def test_approximations_and_searches_do_not_mix():
    with pytest.raises(loa.LoaError, match="approximation"):
        loa.solve(haverly(), scheme="pwl", method="loa")
    with pytest.raises(loa.LoaError, match=r"loa\.relax"):
        loa.solve(haverly(), segments=8)
