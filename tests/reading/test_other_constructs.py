"""Domains with gaps, complementarity, piecewise functions, known externals, and kernel models."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.piecewise import PiecewiseLinearFunction
from pyomo.core.expr import MaxExpression
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from support.snapshots import declarations

import loa


def proved(model, **options):
    declared = None if isinstance(model, pmo.block) else declarations(model)
    result = loa.solve(model, gap=1e-7, time_limit=60, **options)
    assert result.status == "optimal"
    assert declared is None or declarations(model) == declared
    return result


def nearest_to(*target, bounds=(-5, 5)):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(target)), bounds=bounds)
    m.cost = pyo.Objective(expr=sum((m.x[k] - at) ** 2 for k, at in enumerate(target)))
    return m


def marginals(result):
    return {
        row.limit: row.marginal for row in result.to_pandas("marginals").reset_index().itertuples()
    }


@pytest.mark.parametrize(
    ("domain", "target", "best"),
    [
        (lambda: pyo.Set(initialize=[0]) | pyo.RangeSet(4, 9, 0), 1.9, 0),
        (lambda: pyo.RangeSet(-3, -1, 0) | pyo.RangeSet(4, 9, 0), 5.5, 5.5),
        (lambda: pyo.Set(initialize=[0.1, 0.25, 7.3]), 0.2, 0.25),
        (lambda: pyo.Set(initialize=[0.5, 1.5, 2.5]), 1.9, 1.5),
        (lambda: pyo.Set(initialize=[1e-6, 3e-6, 2]), 0.99, 3e-6),
        (lambda: pyo.RangeSet(1, 1000, 3), 11.4, 10),
        (lambda: pyo.RangeSet(1, 1000, 3), 90, 49),
        (lambda: pyo.RangeSet(0, 2, 0.25), 0.7, 0.75),
        (lambda: pyo.RangeSet(20, 0, -5) | pyo.RangeSet(0.5, 1.5, 0), 3.4, 5),
        (lambda: pyo.NegativeIntegers | pyo.RangeSet(2, 3, 0), -7.2, -7),
    ],
)
def test_a_domain_with_gaps(domain, target, best):
    m = nearest_to(target, bounds=(None, 50))
    m.allowed = domain()
    m.x[0].domain = m.allowed
    assert proved(m, abs_gap=1e-9).values["x[0]"] == pytest.approx(best, rel=1e-5)
    assert m.x[0].value in m.allowed


def test_bounds_inside_a_gap_are_infeasible():
    m = nearest_to(0, bounds=(2, 3))
    m.allowed = pyo.Set(initialize=[0, 1, 5])
    m.x[0].domain = m.allowed
    assert loa.solve(m).status == "infeasible"


@pytest.mark.parametrize(
    ("pair", "target", "distance"),
    [
        (lambda x, y: (x >= 0, y >= 1), (2, 4), 4),
        (lambda x, y: (x <= 1, y >= x), (-1, 2), 4),
        (lambda x, y: (x == 1, y), (3, 3), 4),
        (lambda x, y: (pyo.inequality(-1, x, 1), y), (0.5, 3), 2.25),
        (lambda x, y: (y, pyo.inequality(-1, x, 1)), (0.5, -3), 0.25),
        (lambda x, y: (pyo.inequality(-1, x, 1), y), (0, 0.5), 0.25),
        (lambda x, y: (pyo.inequality(0, x, math.inf), y), (2, -3), 9),
        (lambda x, y: (x**2 + y**2 <= 4, x >= 0), (1.5, 0), 0.25),
    ],
)
def test_each_form_of_complementarity(pair, target, distance):
    m = nearest_to(*target)
    m.pair = Complementarity([1], rule=lambda m, _: complements(*pair(m.x[0], m.x[1])))
    assert proved(m).objective == pytest.approx(distance, abs=1e-5)


@pytest.mark.parametrize("name", ["mpec.nl", "mpec.standard_form", "mpec.simple_disjunction"])
def test_complementarity_still_holds_after_a_transformation(name):
    m = nearest_to(2, 3)
    m.pair = Complementarity(expr=complements(m.x[0] >= 0, m.x[1] >= 0))
    pyo.TransformationFactory(name).apply_to(m)
    assert proved(m).objective == pytest.approx(4, abs=1e-5)


@pytest.mark.parametrize(("toll", "distance"), [(1, 1), (5, 4)])
def test_complementarity_holds_only_in_its_disjunct(toll, distance):
    m = nearest_to(2, 3)
    m.tied, m.free = Disjunct(), Disjunct()
    m.tied.pair = Complementarity(expr=complements(m.x[0] >= 0, m.x[1] >= 0))
    m.way = Disjunction(expr=[m.tied, m.free])
    m.cost.expr += toll * m.free.binary_indicator_var
    assert proved(m).objective == pytest.approx(distance, abs=1e-5)


@pytest.mark.parametrize(
    "way",
    [
        {"points": [0, 1, 3], "function": lambda x: x * x},
        {"simplices": [(0, 1), (1, 3)], "function": lambda x: x * x},
        {"simplices": [(0, 1), (1, 3)], "linear_functions": [lambda x: x, lambda x: 4 * x - 3]},
        {"tabular_data": {0: 0, 1: 1, 3: 9}},
    ],
)
def test_a_piecewise_function_however_it_is_made(way):
    m = nearest_to(9)
    m.f = PiecewiseLinearFunction(**way)
    m.cost.expr += 3.5 * m.f(m.x[0])  # on the second piece the slope is 2 (x - 9) + 14
    assert proved(m).objective == pytest.approx(49 + 17.5)


def test_the_first_piece_owns_a_step():
    m = nearest_to(0, bounds=(1, 2))
    m.f = PiecewiseLinearFunction(
        simplices=[(0, 1), (1, 2)], linear_functions=[lambda x: 5, lambda x: x - 1]
    )
    m.cost.expr = m.f(m.x[0])
    assert proved(m, abs_gap=1e-5).objective == pytest.approx(0, abs=1e-5)
    m.x[0].setub(1)
    assert proved(m).objective == 5


def test_a_piecewise_function_of_two_variables_is_least_at_a_corner():
    def height(x, y):
        return math.sin(3 * x) * math.cos(2 * y) + 0.1 * x

    corners = list(itertools.product(range(4), repeat=2))
    m = nearest_to(0, 0)
    m.f = PiecewiseLinearFunction([1], points=corners, function=height)
    m.cost.expr = m.f[1](m.x[0], 2 * m.x[1])
    assert proved(m).objective == pytest.approx(min(itertools.starmap(height, corners)))


def test_a_piece_that_is_not_linear_is_refused():
    m = nearest_to(0)
    m.f = PiecewiseLinearFunction(simplices=[(-1, 1)], linear_functions=[lambda x: x**3])
    m.cost.expr = m.f(m.x[0])
    with pytest.raises(loa.LoaError, match="A piece of 'f' is not a linear"):
        loa.solve(m)


@pytest.mark.parametrize("solver", ["loa", "loa_ipopt"])
@pytest.mark.parametrize(
    ("name", "others", "level", "root"),
    [
        ("cbrt", [], -1.5, -3.375),
        ("sgnsqr", [], -4, -2),
        ("gsl_log1p", [], 1, math.e - 1),
        ("gsl_expm1", [], 1, math.log(2)),
        ("gsl_hypot", [3], 5, -4),
        ("gsl_hypot3", [2, 6], 7, -3),
    ],
)
def test_a_known_function_needs_no_library(solver, name, others, level, root):
    m = nearest_to(-5)
    m.f = pyo.ExternalFunction(library=None, function=name)
    m.x[0].value, m.known = root + 0.3, pyo.Var(initialize=root)
    m.known.fix()
    m.same = pyo.Constraint(expr=m.f(m.x[0], *others) == level)
    m.cost.expr += m.f(m.known, *others) + pyo.Expr_if(m.f(root, *others) <= 9, 0, 1)
    results = pyo.SolverFactory(solver).solve(m)
    assert m.x[0].value == pytest.approx(root, abs=1e-5)
    assert results.problem.upper_bound == pytest.approx((root + 5) ** 2 + level, abs=1e-4)


def test_a_callback_is_not_known_by_its_name():
    def cbrt(x):
        return -x

    m = nearest_to(0)
    m.cbrt = pyo.ExternalFunction(cbrt)
    m.cost.expr += m.cbrt(m.x[0])
    with pytest.raises(loa.LoaError, match="Python function 'cbrt'"):
        loa.solve(m)


def test_loa_ipopt_differentiates_only_the_branch_that_is_taken():
    m = nearest_to(-3, 2)
    m.x[0].value = m.x[1].value = -1
    m.f = PiecewiseLinearFunction(points=[-5, 0, 5], function=abs)
    inside = pyo.land(pyo.inequality(1, m.x[0], 4), pyo.lnot(m.x[1] >= 9))
    m.cost.expr += pyo.Expr_if(inside, pyo.sqrt(m.x[0]), 2 * m.x[0]) + m.f(m.x[1])
    m.cost.expr += MaxExpression((m.x[0], -9, m.x[1] - 20))
    pyo.SolverFactory("loa_ipopt").solve(m)
    assert [x.value for x in m.x.values()] == pytest.approx([-4.5, 1.5], abs=1e-5)


@pytest.mark.parametrize(
    ("extra", "slope"),
    [
        (lambda m: 9 * pyo.ceil(m.x[0]), -4),  # x stays at 1, and y = 3 takes all of the change
        (lambda m: 9 * MaxExpression((m.x[0], 1)), -4),
        (lambda m: pyo.Expr_if(m.x[0] > 1, 50 + pyo.log(m.x[0] - 1 + 1e-3), 0), -4),
    ],
)
def test_marginal_values_beside_a_kink_or_a_jump(extra, slope):
    m = nearest_to(5, 5, bounds=(0.5, 5))
    m.room = pyo.Constraint(expr=m.x[0] + m.x[1] <= 4)
    m.cost.expr += extra(m)
    assert marginals(proved(m))["room"] == pytest.approx(slope, rel=1e-3)


def test_marginal_values_keep_to_a_case_and_a_domain():
    m = nearest_to(5, 1, 2.1)
    m.allowed = pyo.Set(initialize=[0]) | pyo.RangeSet(3, 4, 0)
    m.x[2].domain = m.allowed
    m.pair = Complementarity(expr=complements(m.x[0] >= 0, m.x[1] >= 0))
    m.room = pyo.Constraint(expr=m.x[0] + m.x[2] <= 6.5)
    assert marginals(proved(m))["room"] == pytest.approx(-3, rel=1e-3)


def kernel_model():
    """The best is x = (3, 1, 0) and n = 2, which is worth 3 + 2 + 1.5."""
    m = pmo.block()
    m.x = pmo.variable_list(pmo.variable(lb=0, ub=3) for _ in range(3))
    m.parts = pmo.block_dict(a=pmo.block(), off=pmo.block())
    n = m.parts["a"].n = pmo.variable(domain=pmo.NonNegativeIntegers)
    m.parts["off"].never = pmo.constraint(n <= -1)
    m.parts["off"].deactivate()
    m.most, m.y = pmo.parameter(2.5), pmo.variable()
    m.few = pmo.linear_constraint([n], [1], ub=m.most)
    m.rows = pmo.matrix_constraint(np.eye(3), ub=np.array([3, 1, 1]), x=m.x)
    m.two = pmo.sos2(m.x)
    m.curve = pmo.piecewise([0, 1, 3], [0, 2, 1.5], input=m.x[0], output=m.y)
    m.area = pmo.expression(m.x[0] * m.x[1])
    m.gain = pmo.objective(m.area + n + m.y + 0.5 * m.x[2], sense=pmo.maximize)
    return m


def test_a_kernel_model_is_solved_shown_and_saved(tmp_path):
    result = proved(m := kernel_model())
    assert result.objective == pytest.approx(6.5) == pytest.approx(m.gain())
    assert result.values["parts[a].n"] == 2
    assert "optimal" in str(result) and "optimal" in result._repr_html_()
    assert marginals(result)["rows[1]"] == pytest.approx(3)
    loa.save_result(result, tmp_path / "result.json")
    loa.read_result(tmp_path / "result.json", again := kernel_model()).load()
    assert again.gain() == pytest.approx(6.5)


def test_a_kernel_model_through_the_solver_factory():
    results = pmo.SolverFactory("loa").solve(m := kernel_model(), load_solutions=False)
    assert m.y.value is None
    m.load_solution(results.solution(0))
    assert m.gain() == pytest.approx(6.5, rel=1e-4)
    pmo.SolverFactory("loa").solve(m := kernel_model())
    assert m.gain() == pytest.approx(6.5, rel=1e-4)


def test_a_kernel_cone():
    m = pmo.block()
    m.x = pmo.variable_tuple(pmo.variable(lb=-9, ub=9) for _ in range(2))
    m.cone = pmo.conic.quadratic.as_domain(r=2, x=list(m.x))
    m.cost = pmo.objective(3 * m.x[0] + 4 * m.x[1])
    assert proved(m).objective == pytest.approx(-10)
