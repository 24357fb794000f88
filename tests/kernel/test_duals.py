"""What the duals and the tableau remove from a node holds no point below the cutoff."""

import random

import numpy as np
import pyomo.environ as pyo
import pytest
from support.trees import flat, planted

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def blend(seed):
    """Its LP's solution lies inside the box, where reduced costs say nothing."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    scales = [10 ** rng.uniform(-2, 2) for _ in range(3)]
    m.x = pyo.Var(range(3), bounds=lambda _, i: (-scales[i], scales[i]))
    x, m.rows = [m.x[i] / scales[i] for i in range(3)], pyo.ConstraintList()
    for _ in range(8):
        plane = sum(rng.uniform(-1, 1) * part for part in x)
        product = rng.uniform(-0.3, 0.3) * rng.choice(x) * rng.choice(x)
        m.rows.add(plane + product <= rng.uniform(0.2, 0.5))
    m.cost = pyo.Objective(expr=sum(rng.uniform(-1, 1) * part for part in x) + 0.2 * x[0] * x[1])
    return m


def feasible_points(problem, seed):
    terms, random = problem.terms, np.random.default_rng(seed)
    points = random.uniform(problem.lower, problem.upper, (200_000, problem.size))
    for k, (result, left) in enumerate(zip(terms.result, terms.left, strict=True)):
        other = terms.right[k] if k in terms.products else left  # the rest are squares
        points[:, result] = points[:, left] * points[:, other]
    matrix = np.zeros((problem.size, len(problem.rows)))
    np.add.at(matrix, (problem.rows.column, problem.rows.row), problem.rows.value)
    levels = points @ matrix
    return points[((problem.rows.lower <= levels) & (levels <= problem.rows.upper)).all(axis=1)]


@pytest.mark.parametrize("seed", range(30))
def test_the_open_nodes_cover_each_point_below_the_cutoff(seed):
    problem = flat(blend(seed))
    points = feasible_points(problem, seed)
    cutoff = np.quantile(points @ problem.cost, 0.05)
    points = points[points @ problem.cost < cutoff]
    assert len(points) > 20
    assert problem.accepts(points[0], 1e-9)
    nodes, worker = planted(problem)
    while (status := nodes.update(cutoff)).ready and status.nodes < 10:
        worker.search(1e-9, leader=False)
    is_covered = np.zeros(len(points), dtype=bool)
    for node in [*worker.drain(), *worker.drain(referred=True)]:
        is_covered |= ((node.lower <= points) & (points <= node.upper)).all(axis=1)
    assert is_covered.all()
