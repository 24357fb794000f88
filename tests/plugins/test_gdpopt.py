"""GDPopt on loa's subsolvers, and loa as GDPopt's global subsolver."""

import pyomo.environ as pyo
import pytest

import loa
from loa import LoaError

CONVEX_CASES = {
    "duran_grossmann_1": 6.009759,
    "duran_grossmann_2": 73.035313,
    "duran_grossmann_3": 68.009741,
}


def nearest_point(sense=pyo.minimize):
    """On x + y >= b the least x^2 + y^2 is b^2 / 2, whose slope in b is b."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.y = pyo.Var()
    m.row = pyo.Constraint(expr=m.x + m.y >= 3)
    m.cost = pyo.Objective(expr=int(sense) * (m.x**2 + m.y**2), sense=sense)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("load_at_once", [True, False])
def test_local_ipopt_returns_duals_and_no_bound(sense, load_at_once):
    m = nearest_point(sense)
    results = pyo.SolverFactory("loa_ipopt").solve(m, load_solutions=load_at_once)
    if not load_at_once:
        m.solutions.load_from(results)
    assert results.solver.termination_condition == "locallyOptimal"
    assert results.problem.upper_bound - results.problem.lower_bound == float("inf")
    assert (m.x.value, m.dual[m.row]) == pytest.approx((1.5, 3 * int(sense)), rel=1e-6)


def test_local_ipopt_copes_with_redundant_rows_and_a_power_of_a_fixed_zero():
    m = nearest_point()
    m.flow = pyo.Var()
    m.flow.fix(0)
    m.same = pyo.Constraint([1, 2, 3], rule=lambda m, k: k * m.x + m.flow**0.6 == k * m.y)
    pyo.assert_optimal_termination(pyo.SolverFactory("loa_ipopt").solve(m))
    assert m.cost() == pytest.approx(4.5, rel=1e-6)


def test_local_ipopt_loads_no_infeasible_point():
    m = nearest_point()
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= 1)
    results = pyo.SolverFactory("loa_ipopt").solve(m)
    assert results.solver.termination_condition == "infeasible"
    assert m.x.value is None


def test_local_ipopt_returns_its_last_iterate_at_a_limit():
    m = nearest_point()
    results = pyo.SolverFactory("loa_ipopt").solve(m, options={"max_iter": 0})
    assert results.solver.termination_condition == "maxIterations"
    assert results.problem.upper_bound == float("inf")
    assert (m.x.value, m.y.value) == (0, 0)


@pytest.mark.parametrize(
    ("least", "ending"), [(3, "infeasible"), (1, "optimal"), (None, "unbounded")]
)
def test_highs_answers_with_a_status_where_pyomos_interface_raises(least, ending):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers, bounds=(None, 2))
    m.row = pyo.Constraint(expr=(least, m.n, 5))
    m.cost = pyo.Objective(expr=m.n)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert pyo.SolverFactory("loa_highs").solve(m).solver.termination_condition == ending


@pytest.mark.parametrize(
    ("name", "value"), [("presolv", "off"), ("presolve", "no"), ("mipgap", -1)]
)
def test_highs_reports_an_option_that_it_rejects(name, value):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Binary)
    m.cost = pyo.Objective(expr=m.n)
    with pytest.raises(loa.LoaError, match=rf"HiGHS refused the option \w+={value!r}"):
        pyo.SolverFactory("loa_highs").solve(m, options={name: value})
    taken = {"presolve": "off", "mip_max_nodes": "1000", "time_limit": 5}
    pyo.assert_optimal_termination(pyo.SolverFactory("loa_highs").solve(m, options=taken))


def test_local_ipopt_refuses_what_it_would_get_wrong():
    solver = pyo.SolverFactory("loa_ipopt")
    with pytest.raises(LoaError, match=r"choice\[1\]"):
        solver.solve(loa.example("motivating"))
    m = nearest_point()
    with pytest.raises(LoaError, match="colour"):
        solver.solve(m, options={"colour": "red"})
    m.x.domain = pyo.Integers
    with pytest.raises(LoaError, match="'x' is an integer"):
        solver.solve(m)


@pytest.mark.parametrize("name", CONVEX_CASES)
def test_gdpopt_loa_agrees_with_loa_on_convex_cases(name):
    theirs, ours = loa.example(name), loa.example(name)
    pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(theirs)
    pyo.SolverFactory("gdpopt.loa").solve(
        theirs,
        mip_solver="loa_highs",
        nlp_solver="loa_ipopt",
        force_subproblem_nlp=True,
        max_slack=0,
    )
    assert pyo.value(theirs.cost) == pytest.approx(CONVEX_CASES[name], rel=1e-5)
    assert loa.solve(ours).objective == pytest.approx(pyo.value(theirs.cost), rel=1e-4)
    for key, unit in ours.unit.items():
        assert unit.indicator_var.value == theirs.unit[key].indicator_var.value


@pytest.mark.parametrize("algorithm", ["lbb", "ric", "enumerate"])
def test_loa_is_gdpopts_global_subsolver(algorithm):
    model = loa.example("motivating")
    solvers = {"mip_solver": "loa", "nlp_solver": "loa", "minlp_solver": "loa"}
    if algorithm == "lbb":
        solvers = {"minlp_solver": "loa"}
    pyo.SolverFactory(f"gdpopt.{algorithm}").solve(model, **solvers)
    assert pyo.value(model.cost) == pytest.approx(35.907093, rel=1e-4)
    assert [unit.indicator_var.value for unit in model.unit.values()] == [True, False, True]
