"""Choose stirred tanks in series, each with one of several catalysts or bypassed.

The reaction A + B -> 2 B is autocatalytic, and a tank's cost is concave in its volume.
Nonconvex; synthetic data.
"""

import random

import pyomo.environ as pyo

FEED_A, PRODUCT_A = 0.99, 0.02  # mol/L, with A + B = 1
LARGEST = 4  # volume, as residence time in h


def build(seed: int, tanks: int, catalysts: int) -> pyo.ConcreteModel:
    draw = random.Random(seed)
    places = range(1, tanks + 1)

    m = pyo.ConcreteModel("reactor_series")
    a = m.a = pyo.Var(range(tanks + 1), bounds=(0.005, FEED_A))
    m.b = pyo.Var(places, bounds=(1 - FEED_A, 1))
    m.rate = pyo.Var(places, bounds=(0, 0.25))
    m.volume = pyo.Var(places, bounds=(0, LARGEST))
    m.tank_cost = pyo.Var(places, bounds=(0, 200))
    m.feed = pyo.Constraint(expr=a[0] == FEED_A)
    m.purity = pyo.Constraint(expr=a[tanks] <= PRODUCT_A)
    m.total = pyo.Constraint(places, rule=lambda m, n: a[n] + m.b[n] == 1)

    @m.Disjunction(places)
    def tank(m, n):
        choices = [[a[n] == a[n - 1], m.volume[n] == 0, m.rate[n] == 0, m.tank_cost[n] == 0]]
        for _ in range(catalysts):
            activity = draw.uniform(1, 3)
            charge, price = draw.uniform(1, 4), activity * draw.uniform(6, 10)
            choices.append(
                [
                    m.volume[n] >= 0.1,
                    m.rate[n] == a[n] * m.b[n],
                    a[n - 1] - a[n] == activity * m.rate[n] * m.volume[n],
                    m.tank_cost[n] >= charge + price * m.volume[n] ** 0.7,
                ]
            )
        return choices

    m.cost = pyo.Objective(expr=sum(m.tank_cost.values()))
    return m
