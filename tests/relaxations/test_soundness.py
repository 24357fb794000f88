"""Seeded properties: no range, estimator, cut or tightening step removes a feasible point."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from support.operators import OPERATORS

from loa.backends.highs import LinearProgram
from loa.backends.lp import Simplex
from loa.backends.milp import as_problem
from loa.kernel.operators.base import product_range
from loa.meter import Meter
from loa.presolve.presolve import presolve
from loa.presolve.probe import probe
from loa.presolve.propagate import Propagator, by_reduced_costs
from loa.problem.gdp import Draft
from loa.problem.linear import ONE, Linear
from loa.problem.rows import Rows
from loa.problem.sides import find_sides
from loa.reading.reader import read_model
from loa.relaxations.cuts.products import BoundProducts, with_product_equalities
from loa.relaxations.cuts.tangents import tangent_rows
from loa.relaxations.hull import build_hull
from loa.relaxations.relaxation import Relaxation

SEEDS = range(45)


@pytest.fixture(autouse=True)
def quiet_arithmetic():
    with np.errstate(all="ignore"):
        yield


def intervals(random, count, start=-math.inf):
    """Ranges of every size and sign, some with an end at 0 or with no end, and a point in each."""
    scale = 10.0 ** random.integers(-6, 3, count)
    lower, upper = np.sort(random.normal(size=(2, count)) * scale, axis=0)
    kind = random.integers(0, 8, count)
    upper = np.where(kind == 0, lower + 1e-9 * scale, upper)
    lower, upper = np.where(kind == 1, [0 * upper, abs(upper)], [lower, upper])
    lower, upper = np.where(kind == 2, [-abs(lower), 0 * lower], [lower, upper])
    lower, upper = np.where(upper <= start, [-upper + 0.0, -lower], [lower, upper])
    lower = lower.clip(min=start)
    share = np.where(random.random(count) < 0.2, random.integers(0, 2, count), random.random(count))
    x = np.clip(lower + share * (upper - lower), lower, upper)
    return np.where(kind == 3, start, lower), np.where(kind == 4, np.inf, upper), x


def samples(operator):
    random = np.random.default_rng(0)
    lower, upper, x = intervals(random, 20_000, operator.domain_start)
    keep = np.abs(operator.value(x)) < 1e100
    assert keep.mean() > 0.9
    return random, lower[keep], upper[keep], x[keep]


def assert_within(low, value, high, noise):
    assert (low <= value + noise).all()
    assert (high >= value - noise).all()


@pytest.mark.parametrize("operator", OPERATORS, ids=repr)
class TestOperator:
    def test_image_holds_the_value(self, operator):
        _, lower, upper, x = samples(operator)
        low, high = operator.image(lower, upper)
        assert_within(low, operator.value(x), high, 1e-14 * np.abs(operator.value(x)))

    def test_preimage_holds_the_argument(self, operator):
        random, lower, upper, x = samples(operator)
        w = operator.value(x)
        below, above = np.abs(w) * random.choice([1e-13, 0.3, 2, 1e3], (2, len(x)))
        above[::7] = below[::5] = np.inf
        low, high = operator.preimage(lower, upper, w - below, w + above)
        assert_within(low, x, high, 1e-13 * np.abs(x))

    def test_any_slope_gives_valid_estimators(self, operator):
        random, lower, upper, x = samples(operator)
        tangent = operator.slope(np.clip(x * random.uniform(0, 2, len(x)), lower, upper))
        for slope in (np.nan_to_num(tangent, posinf=1, neginf=-1), random.normal(size=len(x))):
            low, high = operator.intercepts(slope, lower, upper)
            value, line = operator.value(x), slope * x
            assert_within(low, value - line, high, 1e-13 * (np.abs(value) + np.abs(line)))

    def test_curvature_holds_between_two_points(self, operator):
        random, lower, upper, x = samples(operator)
        y = np.clip(x * random.uniform(-2, 2, len(x)), lower, upper)
        ends = operator.value(x), operator.value(y)
        sag = (ends[0] + ends[1]) / 2 - operator.value((x + y) / 2)
        wrong = operator.curvature(lower, upper) * sag < -1e-12 * np.abs(ends).sum(axis=0) - 1e-13
        assert not (wrong & np.isfinite(sag)).any()

    def test_value_and_slope_match_pyomo(self, operator):
        var = pyo.Var()
        var.construct()
        expression = operator.symbolic(var, pyo)
        for x in (0.2, 1.7, -0.8):
            if x > operator.domain_start:
                var.value = x
                assert operator.value(np.array([x]))[0] == pytest.approx(pyo.value(expression))
                var.value = x + 1e-6
                ahead = pyo.value(expression)
                var.value = x - 1e-6
                slope = (ahead - pyo.value(expression)) / 2e-6
                assert operator.slope(np.array([x]))[0] == pytest.approx(slope)


def test_product_range_holds_the_product():
    random = np.random.default_rng(1)
    (a, b, x), (c, d, y) = intervals(random, 20_000), intervals(random, 20_000)
    low, high = product_range(a, b, c, d)
    assert_within(low, x * y, high, 0.0)


class Planted:
    """A random GDP in arrays, drawn around a point that is known in every column."""

    def __init__(self, seed, choices):
        self.random = random = np.random.default_rng(seed)
        self.draft, self.values = Draft(), [1.0]
        self.scale = random.choice([1.0, 1.0, 1e-2, 30.0])
        shared = [self._variable() for _ in range(5)]
        self._fill(shared, holds=True)
        for _ in range(choices):
            self._choice(shared, holds=True, depth=2)
        self.draft.objective = self._form(shared)
        self.gdp, self.point = self.draft.finish(), np.array(self.values)

    def _variable(self):
        random = self.random
        integer = random.random() < 0.2
        value = float(random.integers(0, 2)) if integer else random.uniform(-1, 3) * self.scale
        below, above = random.choice([0.0, 1.0, 1.0, 2.0], 2) * (1 if integer else self.scale)
        self.values.append(value)
        return self.draft.variable(value - below, value + above, integer, "x")

    def _form(self, columns, size=3):
        chosen = self.random.choice(columns, size, replace=False).tolist()
        return Linear({j: float(self.random.choice([1, -1, 0.3, -7.1])) for j in chosen})

    def _fill(self, shared, holds):
        random, draft, columns = self.random, self.draft, list(shared)
        x, y, z = random.choice(shared, 3, replace=False).tolist()
        specs = [(None, *sorted((x, y))), (None, *sorted((x, z)))]
        for _ in range(2):
            operator, u = OPERATORS[random.integers(len(OPERATORS))], int(random.choice(shared))
            value = operator.value(np.array([self.values[u]]))[0]
            if self.values[u] > operator.domain_start and abs(value) < 1e4:
                specs.append((operator, u, u))
        for operator, u, v in specs:
            columns.append(draft.local())
            draft.terms[columns[-1]] = operator, u, v
            a, b = self.values[u], self.values[v]
            value = a * b if operator is None else operator.value(np.array([a]))[0]
            self.values.append(float(value) * holds)
        forms = [self._form(columns, random.integers(1, 4)) for _ in range(3)]
        for form in [*forms, Linear({y: 1.0, z: 2.0})]:
            level = sum(a * self.values[j] for j, a in form.items())
            level += 0.0 if holds else random.normal() * self.scale
            below, above = random.choice([0.0, 0.0, self.scale, np.inf, np.inf], 2)
            draft.require(form, level - below, level + above)

    def _choice(self, shared, holds, depth):
        draft, outer = self.draft, self.draft.scope
        members = [draft.binary() for _ in range(self.random.integers(2, 4))]
        chosen = self.random.choice(members) if holds else None
        self.values += [float(member == chosen) for member in members]
        draft.choice(members)
        for member in members:
            draft.scope = member
            if self.random.random() < 0.8:
                self._fill(shared, member == chosen)
            if depth > 1 and self.random.random() < 0.3:
                self._choice(shared, member == chosen, depth - 1)
        draft.scope = outer

    def flat(self, **options):
        """The hull, and the point in its columns."""
        hull = build_hull(self.gdp, Meter(), **options)
        assert hull is not None
        problem, x = hull.problem, self.point[hull.source]
        # A union's column is defined by the first row that has it.
        for j in np.flatnonzero(hull.source == ONE)[1:]:
            row = problem.rows.take(problem.rows.row[problem.rows.column == j][:1])
            x[j] = 0.0
            x[j] = row.times(x)[0] - row.lower[0]
        x *= x[hull.scope]
        unused = (np.arange(len(x)) >= len(self.point)) & (problem.lower == problem.upper)
        return problem, np.where(unused & (problem.lower == 0), 0.0, x)


def assert_in_box(x, box):
    assert box is not None
    assert_within(box[0], x, box[1], 1e-9 * (1 + np.abs(x)))


def assert_meets(rows, x):
    sizes = rows.sum(np.abs(rows.value * x[rows.column]))
    assert (rows.violation(x) <= 1e-9 * (1 + sizes)).all()


def assert_feasible(problem, x):
    columns = problem.columns
    assert_in_box(x, (problem.lower, problem.upper))
    assert_meets(problem.rows, x)
    on = x[columns.switch] == 1
    assert_in_box(x, (np.where(on, columns.on_lower, 0), np.where(on, columns.on_upper, 0)))
    assert problem.terms.values(x) == pytest.approx(x[problem.terms.result], rel=1e-8, abs=1e-8)


def box_around(problem, x, random):
    """A node of a tree that holds x."""
    shares = random.choice([0.0, 0.01, 0.5, 1.0, 1.0, 1.0], (2, len(x)))
    shares[:, problem.columns.integer] = shares[:, problem.columns.integer].round()
    steps = np.nan_to_num(shares * [x - problem.lower, problem.upper - x], posinf=np.inf)
    return x - steps[0].clip(min=0), x + steps[1].clip(min=0)


@pytest.mark.parametrize("seed", SEEDS)
class TestPlantedPoint:
    @pytest.fixture
    def planted(self, seed):
        return Planted(seed, choices=seed % 3)

    def test_survives_the_hull(self, planted):
        for options in ({}, {"tighten": False}, {"compact": True}):
            assert_feasible(*planted.flat(**options))

    def test_survives_propagation(self, planted):
        problem, x = planted.flat(tighten=False)
        for _ in range(5):
            box = box_around(problem, x, planted.random)
            assert_in_box(x, Propagator(problem).tighten(*box, problem.cost @ x + 1e-9))

    def test_survives_presolve(self, planted):
        problem, x = planted.flat()
        for region in (problem, problem.within(*box_around(problem, x, planted.random))):
            # Presolve may trade a point for one that is as good, so make this the only optimum.
            pinned, y = with_distance_from(region, x)
            reduced = presolve(pinned, Meter())
            assert reduced is not None
            assert_feasible(reduced, z := reduced.adopt(y))
            assert reduced.restore(z) == pytest.approx(y, rel=1e-7, abs=1e-7)
            assert reduced.cost @ z == pytest.approx(pinned.cost @ y, abs=1e-7)
            below = region.with_rows(Rows.below(region.cost, region.cost @ x + 1e-7))
            assert presolve(below, Meter()) is not None

    def test_survives_envelopes_and_cuts(self, planted):
        problem, x = planted.flat()
        cuts = BoundProducts.find(problem)
        problem = with_product_equalities(problem)
        assert_feasible(problem, x := problem.adopt(x))
        relaxation = Relaxation(problem, cuts)
        for _ in range(3):
            box = box_around(problem, x, planted.random)
            other = np.clip(x + planted.random.normal(size=len(x)), *box)
            points = relaxation.touching(other, *box, relaxation.cold_start().points)
            assert_meets(relaxation.program(*box, points).rows, x)
            assert_meets(tangent_rows(problem, relaxation.sides, other), x)

    def test_survives_the_lp_and_obbt(self, planted):
        problem, x = planted.flat()
        relaxation, simplex = Relaxation(problem), Simplex(Meter())
        box, cutoff = (problem.lower, problem.upper), problem.cost @ x + 1e-7
        solution, start = relaxation.solve(simplex, *box, relaxation.cold_start(), rounds=5)
        assert solution.bound <= cutoff
        assert_in_box(x, by_reduced_costs(solution, *box, cutoff))
        columns = problem.terms.arguments
        assert_in_box(x, relaxation.obbt(simplex, box, start, columns, cutoff, work=10.0))


def with_distance_from(problem, x):
    """The problem whose one optimum is x: it minimises the distance, through a column each."""
    size, index = problem.size, np.arange(1, problem.size)
    own = replace(problem.columns, cost=np.zeros(size))
    added = replace(
        type(own).plain(np.zeros(size - 1), np.full(size - 1, np.inf)),
        cost=np.ones(size - 1),
        origin=size - 1 + index,
    )
    sides = [
        Rows.from_table([index, size - 1 + index], [sign, -1.0], -np.inf, sign * x[index])
        for sign in (1.0, -1.0)
    ]
    pinned = replace(problem, columns=own.followed_by(added)).with_rows(Rows.stack(*sides))
    return pinned, np.concatenate([x, np.zeros(size - 1)])


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("shift", [0.0, -0.05])
def test_only_convex_quadratics_are_taken_for_convex(seed, shift):
    random = np.random.default_rng(seed)
    factor = random.integers(1, 5, (3, 4)) * random.choice([-1.0, 1.0], (3, 4))
    matrix = factor.T @ factor + shift * np.eye(4)  # singular, or slightly indefinite
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(-1, 2))
    m.cost = pyo.Objective(expr=sum(a * m.x[i] * m.x[j] for (i, j), a in np.ndenumerate(matrix)))
    problem = build_hull(read_model(m).gdp, Meter()).problem
    assert find_sides(problem).nonconvex.any() == (shift < 0)


def test_a_sum_of_convex_terms_needs_no_branching():
    m = pyo.ConcreteModel()
    x, y = (m.add_component(name, v := pyo.Var(bounds=(0.5, 4))) or v for name in "xy")
    m.room = pyo.Constraint(expr=pyo.sqrt(x) + pyo.log(x + y) >= 2 + abs(x - y))
    m.cost = pyo.Objective(expr=pyo.exp((x - y) ** 2) + 1 / y + x**1.5)
    assert not find_sides(build_hull(read_model(m).gdp, Meter()).problem).nonconvex.any()


def test_a_product_of_zero_leaves_nothing_of_the_factor_beside_a_divisor():
    m = pyo.ConcreteModel()
    m.duty, m.approach = pyo.Var(bounds=(0, 7)), pyo.Var(bounds=(0, 30))
    m.idle = pyo.Constraint(expr=m.duty * m.approach == 0)
    m.cost = pyo.Objective(expr=1 / m.approach - m.duty)
    problem = build_hull(read_model(m).gdp, Meter(), tighten=False).problem
    _, upper = Propagator(problem).tighten(problem.lower, problem.upper)
    assert upper[problem.upper == 7] == pytest.approx([0], abs=1e-9)


def _rows_as_problem(lower, upper, integer, matrix, sides):
    row, column = np.nonzero(matrix := np.array(matrix, dtype=float))
    rows = Rows(row, column, matrix[row, column], np.full(len(sides), -np.inf), np.array(sides))
    program = LinearProgram(np.zeros(len(lower)), np.array(lower), np.array(upper), rows)
    return as_problem(program, np.array(integer, dtype=bool))


def test_a_big_m_that_shrinks_to_nothing_leaves_its_rounding_behind():
    """M and its side differ by rounding, and x is all but 0 anyway, as in MINLPLib's `oil`."""
    big_m, side = 2010.0211374143557, 2010.0211374143546
    matrix = [[0, 1, big_m, 0], [0, 1, 0, -1]]
    problem = _rows_as_problem([1.0, 0, 0, 0], [1.0, 5, 1, 1e-12], [0, 0, 1, 0], matrix, [side, 0])
    assert probe(problem, Meter())[0].upper[2] == 1


def test_a_part_that_a_big_m_absorbs_is_not_forced_to_its_bound():
    problem = _rows_as_problem([1.0, 0, 1], [1.0, 1e-4, 1], [0, 0, 1], [[0, -1, 6e12]], [6e12])
    assert Propagator(problem).tighten(problem.lower, problem.upper)[0][1] == 0
