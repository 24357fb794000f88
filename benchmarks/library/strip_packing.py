"""Pack rectangles into a strip of fixed width and least length. Linear; synthetic data."""

import itertools
import random

import pyomo.environ as pyo

WIDTH = 10


def build(seed: int, rectangles: int) -> pyo.ConcreteModel:
    draw = random.Random(seed)
    items = range(rectangles)
    length = [draw.randint(2, 9) for _ in items]
    height = [draw.randint(2, 7) for _ in items]
    longest = sum(length)

    m = pyo.ConcreteModel("strip_packing")
    m.x = pyo.Var(items, bounds=lambda _, i: (0, longest - length[i]))
    m.y = pyo.Var(items, bounds=lambda _, i: (0, WIDTH - height[i]))
    m.length = pyo.Var(bounds=(0, longest))
    m.inside = pyo.Constraint(items, rule=lambda m, i: m.x[i] + length[i] <= m.length)

    @m.Disjunction(list(itertools.combinations(items, 2)))
    def apart(m, i, j):
        return [
            [m.x[i] + length[i] <= m.x[j]],
            [m.x[j] + length[j] <= m.x[i]],
            [m.y[i] + height[i] <= m.y[j]],
            [m.y[j] + height[j] <= m.y[i]],
        ]

    m.cost = pyo.Objective(expr=m.length)
    return m
