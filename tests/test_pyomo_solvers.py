"""loa behind Pyomo's two solver factories."""

import dataclasses
import io

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError

import loa
from loa import LoaError, Status, StoppedBy

OPTIMUM = pytest.approx(35.907093, rel=1e-4)


def infeasible_model():
    model = loa.example("motivating")
    model.no_unit[3].indicator_var.fix(True)
    return model


def chosen(model):
    return [unit.indicator_var.value for unit in model.unit.values()]


@pytest.fixture
def calls(monkeypatch):
    """The options of each call of `loa.solve`."""
    seen, solve = [], loa.solve
    monkeypatch.setattr(loa, "solve", lambda m, **given: seen.append(given) or solve(m, **given))
    return seen


def test_the_legacy_interface_solves_an_untransformed_gdp():
    model = loa.example("motivating")
    solver = pyo.SolverFactory("loa")
    assert solver.available()
    results = solver.solve(model)
    pyo.assert_optimal_termination(results)
    assert results.problem.lower_bound == OPTIMUM
    assert results.problem.upper_bound == OPTIMUM
    assert pyo.value(model.cost) == OPTIMUM
    assert chosen(model) == [True, False, True]
    assert not model.x[6].stale


def test_the_legacy_interface_can_load_later():
    model = loa.example("motivating")
    results = pyo.SolverFactory("loa").solve(model, load_solutions=False)
    assert (model.x[6].value, chosen(model)) == (None, [None] * 3)
    model.solutions.load_from(results)
    assert pyo.value(model.cost) == OPTIMUM
    assert chosen(model) == [True, False, True]


def test_legacy_options_arrive_and_last_for_one_call(calls):
    solver = pyo.SolverFactory("loa")
    solver.options["method"] = "branch"
    solver.solve(loa.example("fb1"), timelimit=30, options={"gap": 1e-3}, abs_gap=1e-5)
    solver.solve(loa.example("fb1"), method="loa")
    solver.solve(loa.example("fb1"))
    assert calls == [
        {"tee": False, "method": "branch", "time_limit": 30, "gap": 1e-3, "abs_gap": 1e-5},
        {"tee": False, "method": "loa"},
        {"tee": False, "method": "branch"},
    ]


def test_an_unknown_option_is_named():
    with pytest.raises(LoaError, match="colour"):
        pyo.SolverFactory("loa").solve(loa.example("fb1"), options={"colour": "red"})


def test_infeasibility_is_a_status_in_the_legacy_interface():
    results = pyo.SolverFactory("loa").solve(infeasible_model())
    assert results.solver.termination_condition == "infeasible"


def test_the_new_interface_solves_logs_and_loads_on_request(calls):
    model, log = loa.example("motivating"), io.StringIO()
    results = NewFactory("loa").solve(model, load_solutions=False, rel_gap=1e-5, tee=log)
    assert calls == [{"tee": True, "gap": 1e-5}]
    assert "bound" in log.getvalue()
    assert results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    assert results.solution_status == SolutionStatus.optimal
    assert (results.incumbent_objective, results.objective_bound) == (OPTIMUM, OPTIMUM)
    assert model.x[5].value is None
    assert results.solution_loader.get_vars()[model.x[5]] == pytest.approx(1)
    results.solution_loader.load_vars()
    assert pyo.value(model.cost) == OPTIMUM
    assert chosen(model) == [True, False, True]


def test_the_new_interface_raises_unless_told_not_to():
    solver = NewFactory("loa")
    with pytest.raises(NoOptimalSolutionError):
        solver.solve(infeasible_model())
    results = solver.solve(
        infeasible_model(), load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    assert results.termination_condition == TerminationCondition.provenInfeasible
    assert results.solution_loader.get_number_of_solutions() == 0


@pytest.mark.parametrize("reason", [reason for reason in StoppedBy if reason != StoppedBy.GAP])
def test_an_unproven_point_is_loaded_but_never_reads_as_optimal(monkeypatch, reason):
    def stop_early(model, solve=loa.solve, **options):
        changes = {"status": Status.FEASIBLE, "stopped_by": reason, "bound": 20.0}
        return dataclasses.replace(solve(model, **options), **changes)

    monkeypatch.setattr(loa, "solve", stop_early)
    model = loa.example("fb1")
    model.cost.expr, model.cost.sense = -model.cost.expr, pyo.maximize
    legacy = pyo.SolverFactory("loa").solve(model)
    assert not pyo.check_optimal_termination(legacy)
    assert legacy.problem.lower_bound == pytest.approx(11.6, rel=1e-4)
    assert legacy.problem.upper_bound == 20
    assert pyo.value(model.cost) == pytest.approx(11.6, rel=1e-4)
    new = NewFactory("loa").solve(model, raise_exception_on_nonoptimal_result=False)
    assert new.solution_status == SolutionStatus.feasible
    assert new.termination_condition != TerminationCondition.convergenceCriteriaSatisfied
