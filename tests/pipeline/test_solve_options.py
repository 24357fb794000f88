"""The options of `loa.solve`, on models whose answers are known."""

import itertools

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from support.answers import check_against_optimum
from support.methods import METHODS, RIGOROUS
from support.models.constructs import CONSTRUCTS
from support.models.traps import TRAPS

import loa


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timelimit": 5}, "Did you mean 'time_limit'"),
        ({"colour": 1}, "The options are gap"),
        ({"gap": -1}, "gap=-1"),
        ({"gap": float("nan")}, "gap=nan"),
        ({"gap": "1e-4"}, "gap='1e-4'"),
        ({"abs_gap": float("inf")}, "abs_gap=inf"),
        ({"time_limit": -3}, "time_limit=-3"),
        ({"method": "fastest"}, "one of 'auto'"),
        ({"scheme": "none"}, "scheme='none'"),
        ({"tighten": "no"}, "True or False"),
        ({"alternatives": 0}, "alternatives=0"),
        ({"workers": 1.5}, "workers=1.5"),
        ({"inner": 3}, "inner=3"),
        ({"inner": "ipopt"}, "local solver"),
        ({"inner": "no_such_solver"}, "no_such_solver"),
        ({"method": "branch", "inner": "milp"}, "method='loa'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(loa.LoaError, match=message):
        loa.solve(TRAPS["maximise_profit"].build(), **options)


def test_only_a_model_can_be_solved():
    with pytest.raises(loa.LoaError, match=r"loa\.read"):
        loa.solve("plant.nl")


# For each stage, each option's charge and the least size that it allows.
STAGES = [[(1.0, 4.0), (2.6, 1.0), (0.2, 9.0)], [(0.5, 1.0), (0.1, 4.0)]]


def stages(sense):
    m = pyo.ConcreteModel()
    m.size, m.charge = pyo.Var(range(2), bounds=(0, 10)), pyo.Var(range(2))
    m.stage = Disjunction(
        range(2), rule=lambda m, k: [[m.charge[k] == c, m.size[k] >= s] for c, s in STAGES[k]]
    )
    cost = sum(m.charge[k] + pyo.sqrt(m.size[k]) for k in range(2))
    m.goal = pyo.Objective(expr=sense * cost, sense=sense)
    return m


@pytest.mark.parametrize("method", RIGOROUS)
@pytest.mark.parametrize(("count", "sense"), [(3, pyo.minimize), (10, pyo.maximize)])
def test_alternatives_match_enumeration(method, count, sense):
    costs = sorted(sum(c + s**0.5 for c, s in choice) for choice in itertools.product(*STAGES))
    model = stages(sense)
    result = loa.solve(model, alternatives=count, **METHODS[method])
    ranked = result.alternatives
    assert result.stopped_by == "gap"
    assert [sense * r.objective for r in ranked] == pytest.approx(costs[:count], rel=1e-4)
    assert len({r.structure for r in ranked}) == len(ranked)
    assert pyo.value(model.goal) == pytest.approx(result.objective)
    ranked[-1].load()
    assert pyo.value(model.goal) == pytest.approx(ranked[-1].objective)


def test_a_model_without_choices_has_one_alternative():
    result = loa.solve(CONSTRUCTS["plain_lp"].build(), alternatives=3)
    assert [r.objective for r in result.alternatives] == pytest.approx([36])


@pytest.mark.parametrize("method", RIGOROUS)
def test_runs_repeat_exactly(method):
    first, second = (loa.solve(TRAPS["signs_across_zero"].build(), **METHODS[method]) for _ in "ab")
    assert (first.bound, first.nodes, first.values) == (second.bound, second.nodes, second.values)


@pytest.mark.parametrize(("gap", "abs_gap"), [(0.2, 0.0), (1e-7, 0.0), (0.0, 0.5)])
def test_the_gap_that_is_asked_for_is_met(gap, abs_gap):
    trap = TRAPS["signs_across_zero"]
    result = loa.solve(trap.build(), gap=gap, abs_gap=abs_gap)
    assert result.status == "optimal"
    assert result.bound <= trap.expect + 1e-7
    assert result.objective - result.bound <= max(abs_gap, gap * abs(result.objective))


@pytest.mark.parametrize("name", ["signs_across_zero", "nested_routes", "barely_infeasible"])
def test_a_named_global_solver_settles_each_structure(name, monkeypatch):
    from loa.search.outer import inner

    calls, export = [], inner.to_pyomo
    monkeypatch.setattr(inner, "to_pyomo", lambda part: calls.append(part) or export(part))
    case = (TRAPS | CONSTRUCTS)[name]
    result = loa.solve(case.build(), method="loa", inner="scip_direct", tighten=False)
    assert calls
    if case.expect == "infeasible":
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        check_against_optimum(result, case.expect)


def test_a_local_inner_solve_proves_a_convex_structure():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-5, 9)), pyo.Var(bounds=(-5, 9))
    m.zone = Disjunction(expr=[[m.x**2 + m.y**2 <= 1], [(m.x - 4) ** 2 + (m.y - 3) ** 2 <= 1]])
    m.cost = pyo.Objective(expr=(m.x - 2.4) ** 2 + (m.y - 1.8) ** 2)
    result = loa.solve(m, method="loa", inner="local")
    assert result.status == "optimal"
    check_against_optimum(result, 1.0)


def test_a_local_inner_solve_claims_no_proof_of_a_nonconvex_structure():
    trap = TRAPS["signs_across_zero"]
    result = loa.solve(trap.build(), method="loa", inner="local", tighten=False)
    assert (result.status, result.stopped_by) == ("feasible", "method")
    check_against_optimum(result, trap.expect)


def test_the_motivating_example_retraces_the_paper():
    """Bergamini et al. (2005): MILP-1 gives 25.19 and then 36.38, above the optimum of 35.91."""
    as_published = {"method": "loa", "inner": "milp", "tighten": False, "grid": "reset"}
    result = loa.solve(loa.example("motivating"), **as_published)
    masters = [iteration for iteration in result.history if iteration.step == "master"]
    assert [master.glb for master in masters] == pytest.approx([25.19, 36.38], abs=0.006)
    assert masters[0].structure == ("unit[1]", "unit[3]", "no_unit[2]")
    assert (result.status, result.objective) == ("optimal", pytest.approx(35.91, abs=0.005))
