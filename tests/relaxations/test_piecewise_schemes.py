"""One contract for every piecewise scheme, checked against McCormick's planes in closed form."""

import math
from itertools import pairwise, product

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import loa
from loa.analysis.studies.subject import Subject
from loa.backends.highs import LinearProgram
from loa.backends.milp import Effort, solve_milp
from loa.meter import Meter
from loa.problem.linear import ONE, Linear
from loa.problem.rows import Rows
from loa.relaxations.piecewise import Piecewise
from loa.relaxations.relaxation import Relaxation
from loa.relaxations.schemes import SCHEMES
from loa.relaxations.schemes.base import Milp, Partition, Product, power_grid

PIECEWISE = [name for name in SCHEMES if name != "mc"]
EVEN = ["nf8", "nf9", "nf10"]
BIG_M = ["bm", "nf1", "nf2", "nf2g"]
X, Y, Z, ON = 1, 2, 3, 4
X_RANGE, Y_RANGE = (-2.0, 3.0), (-4.0, 1.5)
GRIDS = [
    (name, segments, gamma)
    for name in PIECEWISE
    for segments, gamma in [(1, 1), (2, 1), (5, 1), (3, 2.5)]
    if gamma == 1 or name not in EVEN
]


def one_product(name, points, switched=False):
    lower, upper = np.array([1, -50, -50, -50, 0.0]), np.array([1, 50, 50, 50, 1.0])
    milp = Milp(LinearProgram(np.zeros(5), lower, upper, Rows.empty()), np.zeros(5, dtype=bool))
    on = Linear.of(ON if switched else ONE)
    term = Product(Linear.of(Y), Linear.of(Z), on, *Y_RANGE)
    SCHEMES[name].write(milp, Partition(Linear.of(X), on, points, [term]))
    return milp.finish()


def z_range(program, integer, x, y, on=1.0):
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[[X, Y, ON]] = upper[[X, Y, ON]] = x, y, on
    ends = []
    for sign in (1, -1):
        fixed = LinearProgram(sign * np.eye(len(lower))[Z], lower, upper, program.rows)
        with np.errstate(all="ignore"):
            ends.append(sign * solve_milp(fixed, integer, Meter(), Effort(heuristics=False)).bound)
    return ends


def mccormick(a, b, x, y):
    c, d = Y_RANGE
    below = max(c * x + a * (y - c), d * x + b * (y - d))
    return [below, min(d * x + a * (y - d), c * x + b * (y - c))]


@pytest.mark.parametrize(("name", "segments", "gamma"), GRIDS)
def test_milp_is_the_envelope_of_the_segment_and_exact_at_grid_points(name, segments, gamma):
    points = power_grid(*X_RANGE, segments, gamma)
    program, integer = one_product(name, points)
    for (a, b), y in zip(pairwise(points), [0.7, -3.1, -1.0, 1.5, -2.2], strict=False):
        x = a + 0.3 * (b - a)
        assert z_range(program, integer, x, y) == pytest.approx(mccormick(a, b, x, y), abs=1e-5)
    for x in points:
        assert z_range(program, integer, x, -1.3) == pytest.approx([-1.3 * x] * 2, abs=1e-5)


@pytest.mark.parametrize(("name", "segments", "gamma"), GRIDS)
def test_lp_relaxation_is_mccormicks_or_for_big_m_no_tighter(name, segments, gamma):
    program, integer = one_product(name, power_grid(*X_RANGE, segments, gamma))
    for x, y in product((-1.6, 2.7), (-3.5, 0.9)):
        low, high = z_range(program, integer & False, x, y)
        below, above = mccormick(*X_RANGE, x, y)
        if name in BIG_M:
            assert low <= below + 1e-7 and high >= above - 1e-7
        else:
            assert [low, high] == pytest.approx([below, above], abs=1e-7)


@pytest.mark.parametrize("name", PIECEWISE)
def test_a_switch_gives_the_hull_form(name):
    points = power_grid(*X_RANGE, 3)
    program, integer = one_product(name, points, switched=True)
    on = z_range(program, integer, 0.5, -1.0)
    assert on == pytest.approx(mccormick(points[1], points[2], 0.5, -1.0), abs=1e-5)
    assert z_range(program, integer, 0, 0, on=0) == pytest.approx([0, 0], abs=1e-5)
    whole = z_range(program, integer & False, 0.5, -1.0)
    quarter = z_range(program, integer & False, 0.125, -0.25, on=0.25)
    if name not in BIG_M:  # there the bounds on z bind
        assert quarter == pytest.approx([end / 4 for end in whole], abs=1e-7)


def gounaris_table_2(n, b, v):
    """Binaries, continuous variables (with z), inequalities and equalities."""
    return {
        "bm": (n * v, b, 4 * n * b + 2 * n * v, v),
        "nf1": (n * v, b + n * v, 4 * n * b + n * v, 2 * v),
        "nf2g": (n * v, b + v, 4 * n * b + v, 2 * v),
        "nf2": (n * v, b, 4 * n * b + 2 * v, v),
        "ch": (n * v, (n + 1) * b + n * v, (2 * n + 4) * b + 2 * n * v, b + 2 * v),
        "tch": (n * v, (2 * n + 1) * b + n * v, 6 * n * b + 2 * n * v, 2 * (b + v)),
        "nf3": (n * v, (2 * n + 1) * b + n * v, 4 * n * b + n * v, 2 * (b + v)),
        "nf4l": (n * v, (n + 2) * b + n * v, (n + 3) * b + n * v, 2 * (b + v)),
        "nf4": (n * v, (n + 2) * b + v, (n + 3) * b + v, 2 * (b + v)),
        "nf4r": (n * v, (n + 1) * b, (n + 4) * b + 2 * v, b + v),
        "nf5": ((n - 1) * v, 2 * n * b + n * v, (4 * n - 1) * b + 2 * (n - 1) * v, b + v),
        "nf6": ((n - 1) * v, (n + 1) * b + n * v, 3 * n * b + 2 * (n - 1) * v, b + v),
        "nf6t": ((n - 1) * v, (n + 1) * b + n * v, 3 * n * b + 2 * (n - 1) * v, b + v),
        "nf7": ((n - 1) * v, (n + 1) * b + v, 2 * (n + 1) * b + v - b * (n == 1), b + v),
        "nf7r": ((n - 1) * v, n * b, (2 * n + 3) * b + 2 * v - b * (n == 1), 0),
        "mc": (0, b, 4 * b, 0),
    }


def six_products():
    """Two x times three y, in 5 variables and 1 row."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var([1, 2], bounds=(1, 4)), pyo.Var([1, 2, 3], bounds=(-1, 2))
    m.row = pyo.Constraint(expr=sum(i * j * m.x[i] * m.y[j] for i in m.x for j in m.y) == 3)
    m.cost = pyo.Objective(expr=m.x[1] + m.y[2])
    return m


@pytest.mark.parametrize("segments", [1, 2, 5])
@pytest.mark.parametrize("name", gounaris_table_2(1, 1, 1))
def test_sizes_are_those_of_gounaris(name, segments):
    m = six_products()
    r = loa.relax(m, scheme=name, segments=segments, partition=[m.x])
    sizes = r.binaries, r.continuous - 5, r.inequalities, r.equalities - 1
    assert sizes == gounaris_table_2(segments, 6, 2)[name]


@pytest.mark.parametrize(("segments", "gamma"), [(2, 1), (5, 1), (8, 1), (9, 1), (5, 2)])
def test_ch_log_needs_logarithmically_many_binaries(segments, gamma):
    m = six_products()
    relaxed = loa.relax(m, "ch_log", segments, gamma, [m.x])
    assert relaxed.binaries == 2 * math.ceil(math.log2(segments))


def awkward():
    """Negative ranges, a disjunct, and products and curves on one variable."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-3, 2)), pyo.Var(bounds=(-2, 3))
    m.t = pyo.Var(bounds=(-40, 40))
    m.link = pyo.Constraint(expr=m.x + m.y == 0.5)
    m.choice = Disjunction(
        expr=[
            [m.t >= 0.3 * m.x**3 - 3 * m.x * m.y - m.x**2 - 4, m.x >= -2.5, m.x <= -0.5],
            [m.t >= -4 * m.x * m.y - 0.1 * m.x**3 - 6, m.x >= 0.1],
        ]
    )
    m.cost = pyo.Objective(expr=m.t + 0.5 * m.x * m.y - 0.2 * pyo.exp(m.x))
    return m


def awkward_optimum():
    x = np.linspace(-2.5, 2, 450_001)
    y = 0.5 - x
    first = np.where(x <= -0.5, 0.3 * x**3 - 3 * x * y - x**2 - 4, np.inf)
    second = np.where(x >= 0.1, -4 * x * y - 0.1 * x**3 - 6, np.inf)
    return (np.minimum(first, second) + 0.5 * x * y - 0.2 * np.exp(x)).min()


@pytest.mark.parametrize("name", PIECEWISE)
def test_same_valid_bound_with_disjuncts_and_shared_curves(name):
    m, optimum = awkward(), awkward_optimum()
    coarse, fine = (loa.relax(m, name, segments).bound for segments in (3, 12))
    assert coarse == pytest.approx(loa.relax(m, "ch", 3).bound, abs=1e-5)
    assert coarse < fine <= optimum + 1e-6
    assert optimum - fine < 0.5 * (optimum - coarse)


@pytest.mark.parametrize("name", SCHEMES)
def test_every_scheme_serves_the_outer_and_inner_loops(name):
    options = {"method": "loa", "inner": "milp", "tighten": False, "gap": 5e-3}
    result = loa.solve(awkward(), scheme=name, grid="accumulate", **options)
    assert result.status == "optimal"
    assert result.bound <= awkward_optimum() + 1e-6
    assert result.objective == pytest.approx(awkward_optimum(), rel=5e-3)
    assert "inner" in {step.step for step in result.history}


@pytest.mark.parametrize("name", EVEN)
def test_equal_segment_schemes_refuse_uneven_grids(name):
    with pytest.raises(loa.LoaError, match="equal segments"):
        loa.relax(six_products(), name, 4, gamma=2)


def test_equal_segments_are_refined_by_doubling():
    problem = Subject(six_products(), tighten=False).problem
    with np.errstate(all="ignore"):
        piecewise = Piecewise(Relaxation(problem), SCHEMES["nf9"])
        wrong = np.where(np.isin(np.arange(problem.size), problem.terms.result), 0.0, 1.3)
        wrong[ONE] = 1.0
        for count in (2, 4, 8):
            piecewise.add_points(wrong)
            assert piecewise.refine(wrong, "point") == 2
            assert piecewise.grids[0] == pytest.approx(np.linspace(1, 4, count + 1))
