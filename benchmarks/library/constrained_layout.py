"""Place units inside circular plots so that their pipes are cheapest. Convex; synthetic data."""

import itertools
import random

import pyomo.environ as pyo

SITE = 100


def build(seed: int, units: int, plots: int) -> pyo.ConcreteModel:
    draw = random.Random(seed)
    items = range(units)
    pairs = list(itertools.combinations(items, 2))
    size = [(draw.randint(3, 7), draw.randint(3, 7)) for _ in items]
    circles = [
        (draw.randint(15, 85), draw.randint(15, 85), draw.randint(6, 8)) for _ in range(plots)
    ]
    pipe_price = {pair: draw.randint(1, 30) * 10 for pair in pairs}

    m = pyo.ConcreteModel("constrained_layout")
    m.centre = pyo.Var(items, [0, 1], bounds=(0, SITE))
    m.distance = pyo.Var(pairs, [0, 1], bounds=(0, SITE))

    @m.Constraint(pairs, [0, 1], [-1, 1])
    def measure(m, i, j, axis, sign):
        return m.distance[i, j, axis] >= sign * (m.centre[i, axis] - m.centre[j, axis])

    @m.Disjunction(pairs)
    def apart(m, i, j):
        return [
            [m.centre[a, axis] + (size[i][axis] + size[j][axis]) / 2 <= m.centre[b, axis]]
            for axis in (0, 1)
            for a, b in ((i, j), (j, i))
        ]

    @m.Disjunction(items)
    def plot(m, i):
        corners = [
            (m.centre[i, 0] + right * size[i][0], m.centre[i, 1] + up * size[i][1])
            for right, up in itertools.product((-0.5, 0.5), repeat=2)
        ]
        return [
            [(x - x0) ** 2 + (y - y0) ** 2 <= radius**2 for x, y in corners]
            for x0, y0, radius in circles
        ]

    m.cost = pyo.Objective(
        expr=sum(pipe_price[i, j] * m.distance[i, j, axis] for i, j, axis in m.distance)
    )
    return m
