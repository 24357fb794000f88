"""The kernel's LPs against HiGHS, which gets each program as it was given.

`python tests/kernel/test_simplex.py 0 1000` runs the random ones on a range of seeds.
"""

import math
import sys
from dataclasses import replace

import numpy as np
import pytest

import loa
from loa.backends import highs as backend
from loa.backends.highs import LinearProgram, ModelStatus
from loa.backends.host import Host
from loa.backends.lp import Simplex
from loa.deadline import Stop
from loa.meter import Meter
from loa.problem.rows import Rows
from loa.relaxations.relaxation import Relaxation

KINDS = ("plain", "degenerate", "badly scaled", "open ended", "maybe infeasible")


@pytest.fixture(autouse=True)
def quiet_arithmetic():
    with np.errstate(all="ignore"):
        yield


@pytest.fixture
def rescues(monkeypatch):
    """The first attempts that the kernel has left to HiGHS."""
    seen, rescue = [], Host._rescue
    monkeypatch.setattr(Host, "_rescue", lambda *a: seen.extend([1] * (not a[2])) or rescue(*a))
    return seen


def optimum_by_highs(program):
    highs, rows = backend.new_highs(presolve="off"), program.rows
    bounds = program.lower, program.upper, rows.lower, rows.upper
    backend.pass_model(highs, program.cost, bounds, (rows.start, rows.column, rows.value))
    status = backend.run(highs)
    if status == ModelStatus.kOptimal:
        return highs.getInfo().objective_function_value
    return {ModelStatus.kInfeasible: math.inf, ModelStatus.kUnbounded: -math.inf}.get(status)


def assert_solved(solution, program, optimum):
    if math.isinf(optimum):
        assert solution.bound == optimum
        return
    x, rows = solution.x, program.rows
    allowed = 2e-5 * (np.abs(program.cost) @ np.abs(x) + abs(optimum)) + 1e-6
    assert solution.bound == pytest.approx(optimum, abs=allowed)
    assert program.cost @ x == pytest.approx(optimum, abs=allowed)
    sizes = backend.magnitudes(program.lower, program.upper)
    assert (
        rows.violation(x) <= 1e-6 * rows.sum(np.abs(rows.value) * sizes[rows.column]) + 1e-9
    ).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_large_sparse_lp_is_solved_cold_and_warm(seed, rescues):
    """Its rows tie only neighbours, so the simplex takes its sparse steps."""
    random, n, m = np.random.default_rng(seed), 2500, 4000
    first, x = random.integers(0, n - 8, m), random.random(n)
    columns = [first, first + random.integers(1, 4, m), first + random.integers(4, 8, m)]
    rows = Rows.from_table(columns, list(random.integers(1, 4, (3, m)) * [[1], [-1], [1]]), 0, 0)
    level = rows.times(x)
    rows = rows.with_sides(np.where(random.random(m) < 0.1, level, -np.inf), level)
    simplex, basis = Simplex(Meter()), None
    for width in (1.0, 0.3):
        program = LinearProgram(random.normal(size=n), x - width, x + width, rows)
        assert_solved(simplex.solve(program, basis), program, optimum_by_highs(program))
        basis, program = simplex.basis(), replace(program, cost=random.normal(size=n))
        assert_solved(simplex.solve_for(program.cost), program, optimum_by_highs(program))
    assert not rescues


def random_program(random, kind):
    n, m = random.integers(1, 40), random.integers(0, 90)
    matrix = random.normal(size=(m, n)) * (random.random((m, n)) < random.uniform(0.05, 0.5))
    x, cost, room = random.normal(size=n), random.normal(size=n), random.random((2, m))
    below, above = random.random((2, n)) * (random.random(n) < 0.9) * 3
    if kind == "degenerate":  # most rows meet at one point, some twice, and most costs are 0
        matrix, x, cost = np.round(matrix), np.round(x), np.round(cost * 0.7)
        matrix[m // 2 :] = matrix[random.integers(0, max(m, 1), m - m // 2)]
        room, below, above = np.round(0.7 * room), np.round(below), np.round(above)
    room[:, random.random(m) < 0.3 * n / max(m, n)] = 0.0
    room[random.random((2, m)) < 0.4] = np.inf
    if kind == "open ended":
        below, above = np.where(random.random((2, n)) < 0.4, np.inf, [below, above])
    level = matrix @ x + (kind == "maybe infeasible") * random.normal(size=m) * random.random() ** 2
    row, column = np.nonzero(matrix)
    rows = Rows(row, column, matrix[row, column], level - room[0], level + room[1])
    return LinearProgram(cost, x - below, x + above, rows)


def rescaled(program, seed):
    """The same LP in units that span twelve orders of magnitude."""
    random, rows = np.random.default_rng(seed), program.rows
    unit, factor = (
        10 ** random.uniform(-3, 5, len(program.cost)),
        10 ** random.uniform(-2, 2, len(rows)),
    )
    value = rows.value / unit[rows.column] * factor[rows.row]
    rows = Rows(rows.row, rows.column, value, rows.lower * factor, rows.upper * factor)
    return LinearProgram(program.cost / unit, program.lower * unit, program.upper * unit, rows)


def check_seed(kind, seed):
    """A cold solve, a new cost, and warm solves after its entries and bounds have changed."""
    random, simplex, basis = np.random.default_rng(seed), Simplex(Meter()), None
    plain = random_program(random, kind)
    disguise = (lambda lp: rescaled(lp, seed)) if kind == "badly scaled" else (lambda lp: lp)
    for _ in range(3):
        if (optimum := optimum_by_highs(plain)) is None:
            return
        assert_solved(solution := simplex.solve(disguise(plain), basis), disguise(plain), optimum)
        if solution.x is None:
            return
        basis, other = simplex.basis(), replace(plain, cost=random.permutation(plain.cost))
        if (expected := optimum_by_highs(other)) is not None:
            assert_solved(simplex.solve_for(disguise(other).cost), disguise(other), expected)
        early = simplex.solve(disguise(plain), cutoff=optimum - 1).bound
        assert optimum - 1 <= early <= optimum + 1e-6 * (1 + abs(optimum))
        value = plain.rows.value * (1 + 0.05 * (random.random(len(plain.rows.value)) < 0.1))
        fixed = (random.random(len(plain.cost)) < 0.05) & np.isfinite(plain.lower)
        upper = np.where(fixed, plain.lower, plain.upper)
        plain = replace(plain, upper=upper, rows=replace(plain.rows, value=value))


@pytest.mark.parametrize("kind", KINDS)
def test_random_programs(kind, rescues):
    for seed in range(60):
        check_seed(kind, seed)
    assert kind == "open ended" or len(rescues) <= 3  # HiGHS confirms each unbounded LP


@pytest.mark.parametrize("kind", KINDS)
def test_random_programs_that_highs_takes_first(kind, monkeypatch, rescues):
    monkeypatch.setattr("loa.backends.host.LARGEST_OWN", -1)
    for seed in range(20):
        check_seed(kind, seed)
    assert len(rescues) >= 20


def with_dear_slacks(program, random):
    """Each row may be missed both ways, at a price far above its dual, so the optimum stays."""
    rows, size, each = program.rows, len(program.cost), np.arange(2 * len(program.rows))
    entries = (rows.row, each // 2), (rows.column, size + each), (rows.value, 1 - 2.0 * (each % 2))
    return LinearProgram(
        np.append(program.cost, 10 ** random.uniform(7, 15, len(each))),
        np.append(program.lower, np.zeros(len(each))),
        np.append(program.upper, random.choice([10, 1e4, np.inf], len(each))),
        Rows.from_entries(*map(np.concatenate, entries), rows.lower, rows.upper),
    )


def with_far_ends(program, random):
    far = 10 ** random.uniform(9, 19, len(program.cost))
    lower, upper = np.maximum(program.lower, -far), np.minimum(program.upper, far)
    return replace(program, lower=lower, upper=upper)


def check_disguise(kind, disguise, seed):
    """The reference is HiGHS's optimum of the plain LP, which the disguise leaves as it is."""
    random = np.random.default_rng(seed)
    plain = random_program(random, kind)
    if math.isfinite(optimum := optimum_by_highs(plain) or math.inf):
        bound = Simplex(Meter()).solve(disguise(plain, random)).bound
        assert optimum - 1e-4 * (1 + abs(optimum)) <= bound <= optimum + 1e-8 * (1 + abs(optimum))


DISGUISES = [
    *((kind, with_dear_slacks) for kind in ("plain", "degenerate", "open ended")),
    ("open ended", with_far_ends),
]


@pytest.mark.parametrize(("kind", "disguise"), DISGUISES)
def test_dear_slacks_and_far_ends_neither_falsify_nor_weaken_the_bound(kind, disguise):
    for seed in range(60):
        check_disguise(kind, disguise, seed)


@pytest.mark.parametrize("case", ["k2_pipes", "k3", "bg4", "flash_column", "bg5"])
def test_programs_recorded_from_a_solve(case, monkeypatch, rescues):
    """Those of the heuristics, and a path down the tree from each relaxation."""
    programs, relaxations = [], []
    solve, relax = Simplex.solve, Relaxation.solve
    with monkeypatch.context() as patch:
        patch.setattr(Simplex, "solve", lambda *a: programs.append(a[1:3]) or solve(*a))
        patch.setattr(Relaxation, "solve", lambda *a, **k: relaxations.append(a) or relax(*a, **k))
        loa.solve(loa.example(case), method="branch", gap=1e-2)
    simplex, random, checked = Simplex(Meter()), np.random.default_rng(0), 0
    rescues.clear()
    for program, *basis in programs[:25]:
        assert_solved(simplex.solve(program, *basis), program, optimum_by_highs(program))
    for relaxation, _, lower, upper, start, *_ in relaxations[:3]:
        basis, lower, upper = None, lower.copy(), upper.copy()
        for column in random.choice(relaxation.problem.terms.arguments, 12):
            program = relaxation.program(lower.copy(), upper.copy(), start.points)
            assert_solved(
                solution := simplex.solve(program, basis), program, optimum_by_highs(program)
            )
            checked += 1
            if solution.x is None:
                break
            basis, middle = simplex.basis(), (lower[column] + upper[column]) / 2
            (lower if solution.x[column] > middle else upper)[column] = middle
    assert checked >= 5
    assert len(rescues) <= 1


def test_beales_cycling_example():
    """Beale (1955): the textbook rule cycles on it. Its optimum is -1/20."""
    matrix = np.array([[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]])
    row, column = np.nonzero(matrix)
    rows = Rows(row, column, matrix[row, column], np.full(3, -np.inf), np.array([0.0, 0, 1]))
    program = LinearProgram(np.array([-0.75, 150, -0.02, 6]), np.zeros(4), np.full(4, np.inf), rows)
    assert Simplex(Meter()).solve(program).bound == pytest.approx(-0.05)


def test_any_basis_gives_the_optimum():
    """Also one that is singular, or has too many or too few members."""
    random = np.random.default_rng(0)
    for _ in range(40):
        program = random_program(random, "degenerate")
        basis = random.choice([0, 0, 1, -1, 2], len(program.cost) + len(program.rows))
        assert_solved(Simplex(Meter()).solve(program, basis), program, optimum_by_highs(program))


@pytest.mark.parametrize("poison", [math.nan, math.inf])
def test_an_entry_that_is_no_number_proves_nothing(poison):
    program = random_program(np.random.default_rng(1), "plain")
    program.rows.value[3] = poison
    solution = Simplex(Meter()).solve(program)
    assert (solution.bound, solution.x) == (-math.inf, None)


def test_a_long_solve_looks_at_the_clock():
    random, meter = np.random.default_rng(0), Meter()
    row, column = np.nonzero(random.random((600, 300)) < 0.1)
    rows = Rows(row, column, random.normal(size=len(row)), -np.ones(600), np.ones(600))
    simplex, interrupt = Simplex(meter), lambda: setattr(meter.deadline, "interrupted", True)
    with simplex.host.giving_way(interrupt), pytest.raises(Stop):
        simplex.solve(LinearProgram(random.normal(size=300), -np.ones(300), np.ones(300), rows))


if __name__ == "__main__":
    np.seterr(all="ignore")
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        for kind in KINDS:
            try:
                check_seed(kind, seed)
            except (AssertionError, TypeError) as error:
                print(kind, seed, repr(error))
        for kind, disguise in DISGUISES:
            try:
                check_disguise(kind, disguise, seed)
            except AssertionError:
                print(kind, disguise.__name__, seed)
