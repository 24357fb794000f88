"""Cuts keep every whole point, in exact arithmetic, and close the gaps that they are known to."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from support.trees import flat, planted, search

from loa.backends.lp import Simplex
from loa.meter import Meter
from loa.presolve.probe import probe
from loa.presolve.recovery.reduce import Reduced
from loa.relaxations.relaxation import Relaxation
from loa.relaxations.separators import SEPARATORS, separate
from loa.search.tree.cut_rounds import exchanged

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def with_cuts(problem, rounds=8, meter=None):
    """The bound before and after, and every cut that the LP has held."""
    simplex, box = Simplex(meter or Meter()), (problem.lower, problem.upper)
    _, implications = probe(problem, Meter())
    relaxation = Relaxation(problem, None, Reduced(problem, problem, implications))
    age, cuts = np.zeros(0, dtype=int), []
    first, start = Relaxation(problem).solve(simplex, *box, relaxation.cold_start(), rounds=30)
    for seed in range(rounds):
        solution, start = relaxation.solve(simplex, *box, start)
        if solution.x is None or not len(new := separate(relaxation, simplex.meter, seed)):
            break
        relaxation, start, age = exchanged(relaxation, start, new, age)
        cuts.append(relaxation.pool)
    return first.bound, relaxation.solve(simplex, *box, start, rounds=30)[0].bound, cuts


def exact_rows(rows):
    """Each side as `(entries, limit)`."""
    sides = rows.one_sided()[0]
    entries = list(zip(sides.column.tolist(), map(Fraction, sides.value), strict=True))
    spans = itertools.pairwise(sides.start)
    return [(dict(entries[a:b]), Fraction(u)) for (a, b), u in zip(spans, sides.upper, strict=True)]


def vertices(problem):
    """Both ends of the one continuous column's range, at each choice of the integers."""
    index, rows = problem.integers.tolist(), exact_rows(problem.rows)
    (free,) = np.flatnonzero(~problem.columns.integer & (problem.lower < problem.upper))
    ranges = (range(int(problem.lower[j]), int(problem.upper[j]) + 1) for j in index)
    for values in itertools.product(*ranges):
        x = dict(enumerate(map(Fraction, problem.lower))) | dict(zip(index, values, strict=True))
        low, high = x[free], Fraction(min(problem.upper[free], 1e15))
        for entries, limit in rows:
            room = limit - sum(a * x[j] for j, a in entries.items() if j != free)
            if (a := entries.get(free, 0)) > 0:
                high = min(high, room / a)
            elif a < 0:
                low = max(low, room / a)
            elif room < 0:
                high = low - 1
        yield from (x | {free: end} for end in (low, high) if low <= high)


def random_milp(seed):
    """Its numbers have no short binary form, and in some models span six orders of magnitude."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    m.y = pyo.Var(range(6), within=pyo.Integers, bounds=lambda *_: rng.choice(BOUNDS))
    m.x = pyo.Var(bounds=(rng.choice([0, -0.7]), rng.choice([9.3, None])))
    spread, m.rows = rng.choice([0, 0, 3]), pyo.ConstraintList()

    def weight():
        return rng.choice([1, 2, 3, 0.1, 0.7, rng.uniform(0.3, 5)]) * rng.choice([1, 1, -1])

    for _ in range(4):
        scale = 10 ** rng.uniform(-spread, spread)
        whole = sum(weight() * m.y[i] for i in rng.sample(range(6), rng.randint(1, 5)))
        m.rows.add(scale * (whole + rng.choice([0, weight()]) * m.x) <= scale * rng.uniform(0, 4))
    m.cost = pyo.Objective(expr=sum(weight() * y for y in m.y.values()) + rng.uniform(0.1, 2) * m.x)
    return m


BOUNDS = [(0, 1), (0, 1), (0, 1), (0, 3), (-1, 1)]


@pytest.mark.parametrize("first", range(0, 600, 150))
def test_no_cut_removes_a_whole_point_by_any_amount(first):
    checked = 0
    for seed in range(first, first + 150):
        problem = flat(random_milp(seed))
        if (problem.lower < problem.upper)[~problem.columns.integer].sum() != 1:
            continue
        rounds = with_cuts(problem)[2]
        cuts = {repr(cut): cut for rows in rounds for cut in exact_rows(rows)}.values()
        for x in vertices(problem) if cuts else ():
            for entries, limit in cuts:
                assert sum(a * x[j] for j, a in entries.items()) <= limit, seed
        checked += len(cuts)
    assert checked > 50


@pytest.mark.parametrize("first", range(0, 120, 60))
def test_a_tree_that_learns_from_conflicts_keeps_the_optimum(first):
    """With the cutoff just above the optimum, nearly every node ends in a conflict."""
    for seed in range(first, first + 60):
        problem = flat(random_milp(seed))
        if (problem.lower < problem.upper)[~problem.columns.integer].sum() != 1:
            continue
        best = float(
            min(sum(c * x[j] for j, c in enumerate(problem.cost)) for x in vertices(problem))
        )
        _, referred = search(*planted(problem), cutoff=best + 1e-3)
        assert min(node.bound for node in referred) == pytest.approx(best, abs=1e-6), seed


def test_rounding_closes_the_gap_of_a_batch_size():
    m = pyo.ConcreteModel()
    m.batches, m.bought = pyo.Var(within=pyo.Integers, bounds=(0, 9)), pyo.Var(bounds=(0, 50))
    m.demand = pyo.Constraint(expr=4 * m.batches + m.bought >= 10)
    m.cost = pyo.Objective(expr=4 * m.batches + 1.5 * m.bought)
    assert with_cuts(flat(m))[:2] == pytest.approx((10, 2 * 4 + 2 * 1.5))


def test_a_flow_cover_closes_the_gap_of_fixed_charges():
    m = pyo.ConcreteModel()
    m.y, m.x = pyo.Var(range(3), within=pyo.Binary), pyo.Var(range(3), bounds=(0, 6))
    m.shut = pyo.Constraint(range(3), rule=lambda m, i: m.x[i] <= 6 * m.y[i])
    m.supply = pyo.Constraint(expr=sum(m.x.values()) <= 8)
    m.cost = pyo.Objective(expr=sum(3 * m.y[i] - m.x[i] for i in range(3)))
    assert with_cuts(flat(m))[:2] == pytest.approx((-4, 3 - 6))


def test_a_clique_closes_the_gap_of_pairwise_exclusions():
    m = pyo.ConcreteModel()
    m.y = pyo.Var(range(9), within=pyo.Binary)
    pairs = list(itertools.combinations(range(9), 2))
    m.apart = pyo.Constraint(pairs, rule=lambda m, i, j: m.y[i] + m.y[j] <= 1)
    m.cost = pyo.Objective(expr=-sum(m.y.values()))
    with (meter := Meter()).part("cuts"):
        before, after, (cuts,) = with_cuts(flat(m), rounds=1, meter=meter)
    assert (before, after) == pytest.approx((-4.5, -1))
    parts = {part.part: part for part in meter.statistics()}
    assert all(parts[name].calls == 1 and parts[name].work > 0 for name in SEPARATORS.values())
    assert parts["cliques"].cuts == 1
    assert sum(part.cuts for part in parts.values()) == len(cuts)


@pytest.mark.parametrize("rest", [0, 2])
@pytest.mark.parametrize("is_on_at", [0, 1])
def test_a_unit_that_a_binary_switches_off_gets_its_perspective(rest, is_on_at):
    """With u = x - rest, `4 on + u^2 - 4 u` is least at 0. With on = u / 10 it would be -3.24."""
    m = pyo.ConcreteModel()
    m.y, m.x = pyo.Var(within=pyo.Binary), pyo.Var(bounds=(rest, rest + 10))
    on = m.y if is_on_at else 1 - m.y
    m.shut = pyo.Constraint(expr=m.x <= rest + 10 * on)
    m.cost = pyo.Objective(expr=4 * on + m.x**2 - (2 * rest + 4) * m.x + rest**2 + 4 * rest)
    assert with_cuts(flat(m), rounds=0)[:2] == pytest.approx((-3.24, 0), abs=0.02)
