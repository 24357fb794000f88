"""HiGHS's MILP bounds against enumeration, up to the edge of the range in which they are trusted.

PYTHONPATH=tests python tests/backends/test_milp_range.py FIRST END    runs more seeds
"""

import itertools
import math
import sys

import numpy as np
import pytest
from support.models.random_gdps import RandomGdp

import loa
from loa.backends import milp
from loa.backends.highs import LinearProgram
from loa.backends.milp import Effort, solve_milp
from loa.deadline import Deadline
from loa.meter import Meter
from loa.problem.rows import Rows
from loa.tolerances import MILP_WIDEST_COLUMN, MILP_WIDEST_INTEGER


def program_of(cost, upper, matrix, row_lower, row_upper):
    row, column = np.nonzero(matrix)
    sides = np.array(row_lower, dtype=float), np.array(row_upper, dtype=float)
    rows = Rows(row, column, np.array(matrix, dtype=float)[row, column], *sides)
    return LinearProgram(np.array(cost, dtype=float), np.zeros(len(cost)), np.array(upper), rows)


def two_equalities(seed, widest=MILP_WIDEST_INTEGER):
    """Four integers. The first two are enumerated, and fix the others."""
    draw = np.random.default_rng(seed)
    matrix = draw.integers(-25, 26, (2, 4))
    if not round(np.linalg.det(matrix[:, 2:])):
        return two_equalities(seed + 10**6, widest)
    cost, known = draw.integers(5, 21, 4), draw.integers(0, 13, 4)
    totals = matrix @ known
    first = np.indices(cost @ known // cost[:2] + 1).reshape(2, -1)
    rest = np.linalg.solve(matrix[:, 2:], totals[:, None] - matrix[:, :2] @ first)
    points = np.vstack([first, np.round(rest)])
    feasible = (matrix @ points == totals[:, None]).all(axis=0) & (points >= 0).all(axis=0)
    program = program_of(cost, [widest] * 4, matrix, totals, totals)
    return program, np.ones(4, dtype=bool), (cost @ points)[feasible].min()


def fixed_charges(seed, widest=MILP_WIDEST_COLUMN):
    """Five suppliers meet a demand. Some have a real capacity, and the rest a loose big-M."""
    draw = np.random.default_rng(seed)
    top = widest / draw.choice([1, 1, 1e2, 1e4])
    demand = min(top, 1e-4 * (1e4 * widest) ** draw.random() ** 2)  # mostly far below the big-M
    most = np.where(draw.random(5) < 0.6, demand * draw.uniform(0.3, 0.9, 5), top)
    least = np.minimum(most, demand) * draw.uniform(0, 0.4, 5)
    price, charge = draw.uniform(1, 9, 5) * 100 / demand, draw.uniform(50, 400, 5)
    matrix = np.block(
        [[np.eye(5), -np.diag(most)], [-np.eye(5), np.diag(least)], [np.ones(5), np.zeros(5)]]
    )
    sides = [-np.inf] * 10 + [demand], [0] * 10 + [demand]
    best = math.inf
    for chosen in map(np.array, itertools.product([0, 1], repeat=5)):
        flow = least * chosen
        if flow.sum() <= demand <= most @ chosen:
            for k in np.argsort(price):
                flow[k] += chosen[k] * min(most[k] - flow[k], demand - flow.sum())
            best = min(best, price @ flow + charge @ chosen)
    program = program_of([*price, *charge], [top] * 5 + [1.0] * 5, matrix, *sides)
    return program, np.arange(10) >= 5, best


def excess(family, seed):
    """By what share the bound lies above the optimum."""
    program, integer, optimum = family(seed)
    assert milp.is_trusted(program, integer)
    bound = solve_milp(program, integer, Meter(Deadline(10)), Effort()).bound
    return 0.0 if bound == optimum else bound / (optimum or 1) - (optimum > 0)


@pytest.mark.parametrize(("family", "count"), [(two_equalities, 6), (fixed_charges, 200)])
def test_the_bound_holds_at_the_edge_of_the_range(family, count):
    excesses = np.array([excess(family, seed) for seed in range(count)])
    assert excesses.max() <= 1e-6
    assert (excesses > -1e-6).mean() >= 1 / 3


@pytest.mark.parametrize(
    "case",
    [two_equalities(0, 1e8), two_equalities(0, np.inf), fixed_charges(1, 1e16)],
    ids=["wide integers", "endless integers", "wide columns"],
)
def test_beyond_the_range_a_milp_gives_no_bound(case):
    program, integer, _ = case
    assert solve_milp(program, integer, Meter(Deadline(10)), Effort()).bound == -math.inf


@pytest.mark.parametrize(("lower", "side"), [(-1e11, 1.0), (0.0, 1e11)], ids=["bound", "side"])
def test_nor_does_one_whose_endless_column_can_reach_a_far_limit(lower, side):
    program = program_of([1, -1], [5, np.inf], [[1, 1]], [-np.inf], [side])
    program.lower[1] = lower
    assert (
        solve_milp(program, np.array([True, False]), Meter(Deadline(10)), Effort()).bound
        == -math.inf
    )


def test_presolve_agrees_at_the_default_small_matrix_value(monkeypatch):
    """At 1e-12 it raises a bound of this model from 1.586 to 6.583."""
    attempt, pairs = milp._attempt, []

    def both(program, integer, meter, effort, presolve):
        pairs.append([attempt(program, integer, meter, Effort(), on).bound for on in (False, True)])
        return attempt(program, integer, meter, effort, presolve)

    monkeypatch.setattr(milp, "_attempt", both)
    for tighten in (True, False):
        loa.solve(RandomGdp(516).to_pyomo(), method="loa", inner="milp", tighten=tighten)
    without, presolved = zip(*pairs, strict=True)
    assert presolved == pytest.approx(without, rel=1e-6)


if __name__ == "__main__":
    for family in (two_equalities, fixed_charges):
        seeds = range(*map(int, sys.argv[1:]))
        print(family.__name__, "false bounds:", [s for s in seeds if excess(family, s) > 1e-6])
