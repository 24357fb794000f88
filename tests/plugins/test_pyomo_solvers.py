"""loa behind Pyomo's two solver factories."""

import dataclasses
import io
import math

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
    monkeypatch.setattr(
        "loa.analysis.solve.solve", lambda m, **given: seen.append(given) or solve(m, **given)
    )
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


@pytest.mark.parametrize("reason", [*sorted(set(StoppedBy) - {StoppedBy.GAP}), "a_later_one"])
def test_an_unproven_point_is_loaded_but_never_reads_as_optimal(monkeypatch, reason):
    def stop_early(model, solve=loa.solve, **options):
        changes = {"status": Status.FEASIBLE, "stopped_by": reason, "bound": 20.0}
        return dataclasses.replace(solve(model, **options), **changes)

    monkeypatch.setattr("loa.analysis.solve.solve", stop_early)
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


def test_a_work_limit_and_a_seed_pass_through_and_end_like_a_time_limit(monkeypatch):
    def stop_early(model, solve=loa.solve, **options):
        changes = {"status": Status.FEASIBLE, "stopped_by": StoppedBy.WORK_LIMIT}
        return dataclasses.replace(solve(model, **options), **changes)

    monkeypatch.setattr("loa.analysis.solve.solve", stop_early)
    options = {"work_limit": 50, "seed": 3}
    legacy = pyo.SolverFactory("loa").solve(loa.example("fb1"), options=options)
    assert legacy.solver.termination_condition == "maxTimeLimit" and len(legacy.solution) == 1
    assert "work_limit" in legacy.solver.message
    new = NewFactory("loa").solve(
        loa.example("fb1"), solver_options=options, raise_exception_on_nonoptimal_result=False
    )
    assert new.termination_condition == TerminationCondition.maxTimeLimit
    assert options.items() <= new.extra_info.result.options.items()


@pytest.mark.parametrize("has_objective", [True, False])
def test_a_point_with_no_bound_is_feasible_and_its_note_is_passed_on(monkeypatch, has_objective):
    def stop_early(model, solve=loa.solve, **options):
        changes = {"status": Status.FEASIBLE, "stopped_by": "missing_bound", "bound": -math.inf}
        return dataclasses.replace(solve(model, **options), notes=["Bound 'x'."], **changes)

    monkeypatch.setattr("loa.analysis.solve.solve", stop_early)
    model = loa.example("fb1")
    if not has_objective:
        model.cost.deactivate()
    results = pyo.SolverFactory("loa").solve(model)
    assert results.solver.termination_condition == "feasible"
    assert results.problem.lower_bound == -math.inf
    assert "Bound 'x'." in results.solver.message


def configured(options):
    solver = pyo.SolverFactory("loa")
    for name, value in options.items():
        solver.options[name] = value
    return solver


def as_text(options):
    return " ".join(f"{name}={value}" for name, value in options.items())


ROUTES = {
    "keywords": lambda m, given: pyo.SolverFactory("loa").solve(m, **given),
    "options": lambda m, given: pyo.SolverFactory("loa").solve(m, options=given),
    "solver_options": lambda m, given: pyo.SolverFactory("loa").solve(m, solver_options=given),
    "string": lambda m, given: pyo.SolverFactory("loa").solve(m, options_string=as_text(given)),
    "attribute": lambda m, given: configured(given).solve(m),
    "factory options": lambda m, given: pyo.SolverFactory("loa", options=given).solve(m),
    "factory keywords": lambda m, given: pyo.SolverFactory("loa", **given).solve(m),
    "new keywords": lambda m, given: NewFactory("loa").solve(m, **given),
    "new solver_options": lambda m, given: NewFactory("loa").solve(m, solver_options=given),
    "new factory": lambda m, given: NewFactory("loa", solver_options=given).solve(m),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    "given",
    [
        {"timelimit": 30, "mipgap": 0.01, "mipgapabs": 0.5, "threads": 1},
        {"TimeLimit": "30", "MIPGap": "1e-2", "MIPGapAbs": "0.5", "Threads": "1"},
        {"time_limit": 30, "mip_rel_gap": 0.01, "mip_abs_gap": 0.5, "threads": 1},
        {"seconds": 30, "ratioGap": 0.01, "allowableGap": 0.5, "threads": 1},
    ],
    ids=["cplex", "gurobi", "highs", "cbc"],
)
def test_other_solvers_spellings_arrive_by_every_route(calls, route, given):
    ROUTES[route](loa.example("fb1"), given)
    assert calls == [{"tee": False, "time_limit": 30, "gap": 0.01, "abs_gap": 0.5, "workers": 1}]


def test_a_calls_option_beats_the_solvers_however_each_is_spelt(calls):
    configured({"mipgap": 0.1, "threads": 0}).solve(loa.example("fb1"), options={"gap": 1e-3})
    configured({"gap": 0.1}).solve(loa.example("fb1"), options={"mipgap": 1e-3})
    assert calls == [{"tee": False, "gap": 1e-3}] * 2


@pytest.mark.parametrize("name", ["loa_ipopt", "loa_highs"])
def test_the_subsolvers_take_the_common_options(name):
    def solve(**options):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(20), bounds=(0, None))
        m.rows = pyo.Constraint(range(19), rule=lambda m, k: m.x[k] + 2 * m.x[k + 1] >= 3)
        m.cost = pyo.Objective(expr=sum(m.x.values()))
        return pyo.SolverFactory(name).solve(m, options=options)

    for threads in (1, 2):
        pyo.assert_optimal_termination(solve(timelimit=30, mipgap=0.01, threads=threads))
    assert solve(timelimit=0).solver.termination_condition == "maxTimeLimit"


def test_options_in_a_string_need_their_values():
    with pytest.raises(LoaError, match="key=value"):
        pyo.SolverFactory("loa").solve(loa.example("fb1"), options_string="mipgap")
