"""The values that a model holds are checked, completed and handed to Ipopt as they are scaled."""

import math
import re

import casadi
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from support.heuristics import Alone

import loa
from loa.problem.completion import implied
from loa.reading.points import Points
from loa.reading.reader import read_model


def wells(start):
    """Two local minima, near 1 and near 4, of about 0.01 and 0.04."""
    m = pyo.ConcreteModel()
    m.x, m.cost = pyo.Var(bounds=(0, 5), initialize=start), pyo.Var()
    m.law = pyo.Constraint(expr=m.cost == (m.x - 1) ** 2 * (m.x - 4) ** 2 + m.x / 100)
    m.goal = pyo.Objective(expr=m.cost)
    return m


def two_reactors():
    """The small one costs 1 + (x - 2)^2, and the large one 3 + (x - 7)^2."""
    m = pyo.ConcreteModel()
    m.x, m.cost = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 100))
    m.small, m.large = Disjunct(), Disjunct()
    m.small.law = pyo.Constraint(expr=m.cost == 1 + (m.x - 2) ** 2)
    m.large.law = pyo.Constraint(expr=m.cost == 3 + (m.x - 7) ** 2)
    m.choice = Disjunction(expr=[m.small, m.large])
    m.goal = pyo.Objective(expr=m.cost)
    return m


def test_a_converged_simulation_is_the_first_point():
    m = two_reactors()
    m.x.value, m.cost.value = 5, 7
    m.small.indicator_var.value, m.large.indicator_var.value = False, True
    result = loa.solve(m)
    assert (result.history[0].gub, result.history[0].structure) == (7, ("large",))
    assert result.objective == pytest.approx(1, abs=1e-4)


def test_values_that_break_a_row_are_no_point():
    m = wells(start=4)
    m.cost.value = -5
    result = loa.solve(m)
    assert all(step.gub is None or step.gub > 0 for step in result.history)


@pytest.mark.parametrize("start", [0.3, 1.4, 2.2, 2.8, 3.6, 4.9])
def test_the_design_is_ipopts_from_the_same_start(start):
    twin = wells(start)
    twin.cost.value = pyo.value(twin.law.expr.arg(1))
    pyo.SolverFactory("loa_ipopt").solve(twin)
    assert Alone(wells(start)).best_after("given start") == pytest.approx(twin.cost(), abs=1e-6)


def test_a_start_is_completed_through_quotients():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(1, 9), initialize=3), pyo.Var(bounds=(1, 9), initialize=2)
    m.ratio = pyo.Var()
    m.law = pyo.Constraint(expr=m.ratio == pyo.exp((m.x + 1) / (m.x * m.y + 2)))
    m.goal = pyo.Objective(expr=m.ratio)
    points = Points(read_model(m))
    start = implied(points.reading.gdp, points.initial())
    assert points.values(start)["ratio"] == pytest.approx(math.exp(0.5))
    assert points.reading.gdp.body.accepts(start, 1e-9)


def test_a_start_gains_nothing_from_the_tolerance_on_a_row_of_traces():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 4), initialize=0.1)
    m.trace = pyo.Constraint(expr=1e-9 * m.x[0] * m.x[1] >= 2e-9)
    m.goal = pyo.Objective(expr=m.x[0] + m.x[1])
    result = loa.solve(m)
    assert (result.status, result.objective) == ("optimal", pytest.approx(8**0.5, rel=1e-4))


@pytest.mark.parametrize(("chosen", "minimum"), [("small", 1), ("large", 3)])
def test_one_indicator_is_enough_to_name_the_structure(chosen, minimum):
    m = two_reactors()
    m.component(chosen).indicator_var.value = True
    assert Alone(m).best_after("given start") == pytest.approx(minimum, abs=1e-5)


def test_indicators_that_break_the_logic_give_the_nearest_structure():
    m = two_reactors()
    m.small.indicator_var.value = m.large.indicator_var.value = True
    assert round(Alone(m).best_after("given start"), 5) in (1, 3)


def test_ipopt_sees_the_scaling_factors(monkeypatch):
    m, seen, build = wells(start=4.5), [], casadi.nlpsol
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.x], m.scaling_factor[m.goal] = 100, 8

    def spy(name, kind, functions, options):
        cost = casadi.Function("cost", [functions["x"]], [functions["f"]])
        seen.append(float(cost([1, 1])))
        solver = build(name, kind, functions, options)

        def call(**arguments):
            seen.append(max(arguments["x0"]))
            return solver(**arguments)

        call.stats, call.get_function = solver.stats, solver.get_function
        return call

    monkeypatch.setattr(casadi, "nlpsol", spy)
    assert Alone(m).best_after("given start") == pytest.approx(0.04, abs=1e-5)
    assert seen == [8, 450]  # the cost of 1, and the start of 4.5


def test_a_design_near_the_start_survives_a_missing_bound():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None), initialize=5000.2), pyo.Var(bounds=(1, 2), initialize=1)
    peak = 1 / (1 + (m.x - 5000) ** 2)
    m.goal = pyo.Objective(expr=m.y * peak + pyo.sqrt(1 + m.x**2) - m.x, sense=pyo.maximize)
    result = loa.solve(m, time_limit=60)
    assert result.objective == pytest.approx(2.0001, abs=1e-5)
    assert (result.status, result.stopped_by) == ("feasible", "missing_bound")
    assert result.bound == math.inf
    assert re.match("Nothing bounds 'x', .* Give it an upper bound", result.notes[0])
