"""The bound from a local optimum's multipliers, and the period of a free angle."""

import cmath
import math

import numpy as np
import pyomo.environ as pyo
import pytest

import loa
from loa.backends.lp import Simplex
from loa.meter import Meter
from loa.options import Options
from loa.pipeline.flatten import flatten
from loa.problem.completion import implied
from loa.problem.graph.quadratics import find_quadratics
from loa.relaxations.lagrangian import convex_sum_cut, lagrangian_bound

RING = {(0, 1): 0.02 + 0.08j, (1, 2): 0.03 + 0.1j, (2, 3): 0.02 + 0.06j, (3, 0): 0.04 + 0.12j}
RING |= {(2, 4): 0.01 + 0.05j}
LOADS = [0, 0.9 + 0.3j, 0.3 + 0.1j, 0.8 + 0.25j, 0.2 + 0.1j]  # assumed, as are the lines
HIGHEST = 1.05


def grid(form):
    """The least power that bus 0 must supply. A `form` says how the same products are written."""
    m, buses = pyo.ConcreteModel(), range(len(LOADS))
    m.supply, m.reactive = pyo.Var(bounds=(0, 5)), pyo.Var(bounds=(-5, 5))
    if form == "rectangular":
        m.e, m.f = pyo.Var(buses, initialize=1), pyo.Var(buses, initialize=0)
        m.f[0].fix(0)
        square = [m.e[b] ** 2 + m.f[b] ** 2 for b in buses]
        m.limit = pyo.Constraint(buses, rule=lambda _, b: (0.8**2, square[b], HIGHEST**2))
    else:
        m.v, m.angle = pyo.Var(buses, bounds=(0.8, HIGHEST)), pyo.Var(buses, initialize=0)
        m.angle[0].fix(0)
        square = [m.v[b] ** 2 for b in buses]

    def across(a, b, y):
        """The real part of `y V_a conj(V_b)`."""
        if form == "rectangular":
            real, imaginary = m.e[a] * m.e[b] + m.f[a] * m.f[b], m.f[a] * m.e[b] - m.e[a] * m.f[b]
            return y.real * real - y.imag * imaginary
        turn, both = m.angle[a] - m.angle[b], m.v[a] * m.v[b]
        if form == "shifted":
            return abs(y) * m.v[a] * (m.v[b] * pyo.cos(turn + cmath.phase(y)))
        if form == "factored":
            return both * (y.real * pyo.cos(turn) - y.imag * pyo.sin(turn))
        return y.real * both * pyo.cos(turn) - y.imag * both * pyo.sin(turn)

    m.balance = pyo.ConstraintList()
    for b in buses:
        lines = [(sum(ends) - b, 1 / z.conjugate()) for ends, z in RING.items() if b in ends]
        for part, made in ((1, m.supply), (-1j, m.reactive)):
            sent = sum((part * y).real * square[b] - across(b, c, part * y) for c, y in lines)
            m.balance.add(sent == (0 if b else made) - (part * LOADS[b]).real)
    m.cost = pyo.Objective(expr=m.supply)
    return m


def supply_by_load_flow():
    """Losses are least at the highest voltage, which leaves an ordinary load flow."""
    admittance = np.zeros((len(LOADS),) * 2, dtype=complex)
    for ends, z in RING.items():
        admittance[np.ix_(ends, ends)] += np.array([[1, -1], [-1, 1]]) / z
    voltage = np.full(len(LOADS), HIGHEST, dtype=complex)
    for _ in range(200):
        drawn = np.conj(np.array(LOADS[1:]) / voltage[1:])
        voltage[1:] = np.linalg.solve(admittance[1:, 1:], -drawn - admittance[1:, 0] * HIGHEST)
    return (HIGHEST * np.conj(admittance[0] @ voltage)).real


FORMS = "rectangular", "polar", "factored", "shifted"


@pytest.mark.parametrize("form", FORMS)
def test_a_power_flow_is_proved_by_its_multipliers(form):
    result = loa.solve(grid(form), work_limit=2)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(supply_by_load_flow(), rel=1e-6)
    assert result.bound <= supply_by_load_flow() * (1 + 1e-9)


@pytest.mark.parametrize("form", FORMS)
@np.errstate(all="ignore")
def test_the_cut_holds_everywhere_for_any_weights(form):
    points, hull = flatten(grid(form), Options(), Meter())
    problem, random = hull.problem, np.random.default_rng(0)
    (group,) = find_quadratics(problem)
    assert (group.angles is None) == (form == "rectangular")
    variables = [j for _, j in points.reading.variables]

    def anywhere():
        x = np.where(problem.lower == problem.upper, problem.lower, np.nan)
        x[variables] = random.uniform(*np.clip(problem.box, -9, 9)[:, variables])
        return implied(points.reading.gdp, x)

    for _ in range(10):
        cut = convex_sum_cut(problem, group, random.normal(size=problem.size), anywhere())
        assert len(cut) == 1
        assert max(cut.violation(anywhere())[0] for _ in range(30)) <= 0


@np.errstate(all="ignore")
def test_a_local_optimum_that_is_not_global_gives_no_false_bound():
    """On the unit circle, `x y + (x + y) / 10` has its minima at x + y = -0.1."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-1, 1)), pyo.Var(bounds=(-1, 1))
    m.circle = pyo.Constraint(expr=m.x**2 + m.y**2 == 1)
    m.cost = pyo.Objective(expr=m.x * m.y + (m.x + m.y) / 10)
    points, hull = flatten(m, Options(), meter := Meter())
    problem, least = hull.problem, -0.505
    bounds = []
    for total in (-0.1, math.sqrt(2), -math.sqrt(2)):  # the minimum, and both stationary maxima
        x, apart = np.ones(problem.size), math.sqrt(max(2 - total**2, 0))
        x[[j for _, j in points.reading.variables]] = (total + apart) / 2, (total - apart) / 2
        groups = find_quadratics(problem)
        bounds.append(lagrangian_bound(problem, groups, problem.complete(x), Simplex(meter)))
    assert bounds[0] == pytest.approx(least, abs=1e-6)
    assert max(bounds) <= least


@pytest.mark.parametrize(
    ("cost", "least"),
    [
        (lambda a, b: pyo.sin(a) + pyo.cos(a) + pyo.sin(b), -1 - math.sqrt(2)),
        (lambda a, b: pyo.cos(a - b) + pyo.cos(a) + pyo.cos(b), -1.5),
        (lambda a, b: pyo.sin(2 * a + 1) + pyo.sin(b - 3 * a), -2),
    ],
)
def test_free_angles_need_one_period(cost, least):
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Var(), pyo.Var(bounds=(100, None))
    m.cost = pyo.Objective(expr=cost(m.a, m.b))
    result = loa.solve(m, work_limit=3)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("other_use", ["half speed", "row", "cost", "product"])
def test_an_angle_with_another_use_keeps_its_range(other_use):
    """Each optimum lies beyond the first period."""
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Var(bounds=(0, 20)), pyo.Var(bounds=(0, 1))
    if other_use == "row":
        m.row = pyo.Constraint(expr=m.a + m.b >= 15)
    extra, least = {
        "half speed": (pyo.cos((m.a - 3 * math.pi) / 2) * -1, -2),
        "row": (0, -1),
        "cost": (-1e-2 * m.a, -math.sqrt(1 - 1e-4) - 1e-2 * (5 * math.pi + math.asin(1e-2))),
        "product": (
            -1e-2 * m.a * m.b,
            -math.sqrt(1 - 1e-4) - 1e-2 * (5 * math.pi + math.asin(1e-2)),
        ),
    }[other_use]
    m.cost = pyo.Objective(expr=pyo.cos(m.a) + extra)
    assert loa.solve(m).objective == pytest.approx(least, rel=1e-4)
