"""Each heuristic, with no proof beside it, reaches the known optimum of a model of its kind."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from support.heuristics import Alone

import loa
from benchmarks import reading
from loa.search.heuristics.shared import structures
from loa.search.heuristics.shared.neighbourhoods import Neighbourhood
from loa.search.heuristics.table import HEURISTICS
from loa.search.local.slp import SequentialLp

DEMANDS = [3 + (7 * t * t + t) % 11 for t in range(60)]  # assumed, as are the costs


def lot_cost(size):
    return 20 + 2 * size**0.8


def lot_sizing():
    periods = range(len(DEMANDS))
    m = pyo.ConcreteModel()
    m.lot, m.stock = pyo.Var(periods, bounds=(0, 60)), pyo.Var(periods, bounds=(0, 60))
    m.run = pyo.Var(periods, within=pyo.Binary)
    m.setup = pyo.Constraint(periods, rule=lambda _, t: m.lot[t] <= 60 * m.run[t])
    m.balance = pyo.Constraint(
        periods,
        rule=lambda _, t: m.stock[t] == (m.stock[t - 1] if t else 0) + m.lot[t] - DEMANDS[t],
    )
    m.cost = pyo.Objective(
        expr=sum(20 * m.run[t] + 2 * m.lot[t] ** 0.8 + m.stock[t] for t in periods)
    )
    return m


def least_lot_cost():
    """By the recursion of Wagner and Whitin (1958). No lot reaches the limit."""
    best = [0.0]
    for end in range(1, len(DEMANDS) + 1):
        lots = ((start, DEMANDS[start:end]) for start in range(end))
        best.append(
            min(best[start] + lot_cost(sum(d)) + np.dot(d, range(len(d))) for start, d in lots)
        )
    return best[-1]


@pytest.mark.parametrize(
    ("name", "optimum"), [("motivating", 35.907093), ("flash_column", -510.080984)]
)
def test_covering_gives_a_point_and_flips_reach_the_optimum(name, optimum):
    alone = Alone(loa.example(name))
    assert optimum - 1e-4 < alone.best_after("set covering", times=5) < math.inf
    assert alone.best_after("flips", times=100) == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("name", ["linearised", "LNS"])
def test_neighbourhoods_improve_a_plan_of_many_periods(name):
    alone, optimum = Alone(lot_sizing()), least_lot_cost()
    assert alone.best_after("set covering") > 1.1 * optimum
    assert optimum - 1e-4 < alone.best_after(name, times=8) < 1.03 * optimum


def test_neighbourhoods_roll_over_the_periods():
    problem, random = Alone(lot_sizing()).problem, np.random.default_rng(0)
    around, index = Neighbourhood(problem, 10), problem.integers
    freed = [np.setdiff1d(index, around.held(np.ones(problem.size), random)) for _ in range(20)]
    assert set(itertools.chain(*freed)) == set(index)
    period = np.argsort(np.argsort(problem.columns.origin[index]))
    periods = [np.sort(period[np.searchsorted(index, columns)]) for columns in freed]
    assert sum((np.diff(t) > 1).sum() <= 1 for t in periods) >= 10  # one or two windows


def test_multistart_reaches_the_better_of_two_minima():
    best = Alone(loa.example("fb1")).best_after("Ipopt starts", times=20)
    assert best == pytest.approx(-11.6, rel=1e-4)


def test_a_huge_model_gets_its_point_from_lps_that_leave_a_start_of_zeros(monkeypatch):
    monkeypatch.setattr(structures, "MOST_TERMS", 10)
    # A built unit costs 1 or more, and gains up to 10 only once its product is above zero.
    assert -10 * 20 < Alone(reading.build(200)).best_after("set covering") < 0


def campaigns():
    """Three products share the six slots of one line. All numbers are assumed.

    Product k needs `(k + 1) * rate * wear` slots, so only the lowest rates fit.
    """
    m, products, slots = pyo.ConcreteModel(), range(3), range(6)
    m.rate, m.wear = pyo.Var(products, bounds=(1, 3)), pyo.Var(products, bounds=(1, 2))
    m.uses, m.profit = pyo.Var(products, slots, within=pyo.Binary), pyo.Var()
    m.one = pyo.Constraint(slots, rule=lambda _, t: sum(m.uses[:, t]) <= 1)
    m.need = pyo.Constraint(
        products, rule=lambda _, k: (k + 1) * m.rate[k] * m.wear[k] <= sum(m.uses[k, :])
    )
    m.books = pyo.Constraint(
        expr=m.profit == sum(m.rate[k] * m.wear[k - 1 if k else 2] for k in products)
    )
    m.loss = pyo.Objective(expr=-m.profit)
    return m


def test_the_worst_design_leads_to_the_only_rates_that_fit():
    assert Alone(campaigns()).best_after("undercover") == pytest.approx(-3)


def test_tangent_milps_size_the_pipes_of_a_main():
    """Each of four pipes in a row gets one of three sizes, within a loss of head (all assumed)."""
    resistance, price, flows = [9.0, 3.0, 1.0], [1.0, 2.2, 4.5], [4.0, 3.0, 2.0, 1.0]
    m, pipes = pyo.ConcreteModel(), range(4)
    m.size = pyo.Var(pipes, range(3), within=pyo.Binary)
    m.flow, m.drag = pyo.Var(pipes, bounds=(0, 10)), pyo.Var(pipes, bounds=(1, 9))
    m.rows = pyo.ConstraintList()
    for p in pipes:
        m.rows.add(sum(m.size[p, :]) == 1)
        m.rows.add(m.drag[p] == sum(resistance[k] * m.size[p, k] for k in range(3)))
        m.rows.add(m.flow[p] >= 1 + (m.flow[p + 1] if p < 3 else 0))
    m.rows.add(sum(m.drag[p] * m.flow[p] ** 2 for p in pipes) <= 70)
    m.cost = pyo.Objective(expr=sum(price[k] * m.size[p, k] for p, k in m.size))
    least = min(
        sum(price[k] for k in sizes)
        for sizes in itertools.product(range(3), repeat=4)
        if sum(resistance[k] * q**2 for k, q in zip(sizes, flows, strict=True)) <= 70
    )
    assert Alone(m).best_after("tangent MILP", times=10) == pytest.approx(least)


def test_a_descent_keeps_a_term_that_only_a_reported_figure_uses():
    m = pyo.ConcreteModel()
    m.x, m.y, m.report = pyo.Var(bounds=(1, 4)), pyo.Var(bounds=(1, 4)), pyo.Var()
    m.area = pyo.Constraint(expr=m.x * m.y >= 8)
    m.books = pyo.Constraint(expr=m.report == pyo.log(m.x) + pyo.exp(m.y) + m.x)
    m.cost = pyo.Objective(expr=m.x + 3 * m.y)
    alone = Alone(m)
    problem = alone.problem
    with np.errstate(all="ignore"):
        box = problem.lower, problem.upper
        x = SequentialLp(problem, alone.run).descend(np.full(problem.size, 3.0), box)
    assert alone.state.offer(problem, x) == pytest.approx(10)  # at x = 4 and y = 2


@pytest.mark.parametrize("name", HEURISTICS)
def test_a_budget_may_run_out_at_any_moment(name):
    optima = {
        "motivating": 35.907093,
        "k1_pipes": 593991.11,
        "haverly1": -400.0,
        "adhya1": -549.8031,
    }
    calls = 0
    for case, optimum in optima.items():
        alone = Alone(loa.example(case))
        task = alone.tasks[name]
        if task.needs_point:
            alone.best_after("SLP")
        for length in 0.001 * 1.6 ** np.arange(8):
            if not task.done:
                task.length, calls = length, calls + 1
                assert alone.best_after(name) >= optimum - 1e-4 * abs(optimum)
    assert calls or name in ("fixed SLP", "polish")  # those wait for a tree's points
