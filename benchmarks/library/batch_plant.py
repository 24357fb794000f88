"""Design a multiproduct batch plant with parallel units and optional storage tanks.

Every variable is the logarithm of its quantity, which makes the model convex. Synthetic data.
"""

import math
import random

import pyomo.environ as pyo

HORIZON = 6000  # h
MOST_UNITS = 5
VOLUME = (math.log(300), math.log(3500))  # L
TANK = (math.log(100), math.log(15000))  # L
BATCH_RATIO = math.log(3)  # the most by which a tank lets the batch size change


def build(seed: int, products: int, stages: int) -> pyo.ConcreteModel:
    draw = random.Random(seed)
    goods, steps, gaps = range(products), range(stages), range(stages - 1)
    demand = [draw.uniform(0.5, 1.5) * 1.2e6 / products for _ in goods]  # kg
    size = {(i, j): math.log(draw.uniform(0.7, 7)) for i in goods for j in steps}  # L/kg
    hours = {(i, j): math.log(draw.uniform(1, 12)) for i in goods for j in steps}
    price = [draw.uniform(200, 400) for _ in steps]

    m = pyo.ConcreteModel("batch_plant")
    m.volume = pyo.Var(steps, bounds=VOLUME)
    m.in_phase = pyo.Var(steps, bounds=(0, math.log(MOST_UNITS)))
    m.out_of_phase = pyo.Var(steps, bounds=(0, math.log(MOST_UNITS)))
    m.batch = pyo.Var(goods, steps, bounds=(math.log(10), math.log(25000)))
    m.hours_per_kg = pyo.Var(goods, bounds=(-12, 0))
    m.tank = pyo.Var(gaps, bounds=TANK)
    m.tank_cost = pyo.Var(gaps, bounds=(0, 150 * math.exp(0.5 * TANK[1])))

    @m.Constraint(goods, steps)
    def capacity(m, i, j):
        return m.volume[j] >= size[i, j] + m.batch[i, j] - m.in_phase[j]

    @m.Constraint(goods, steps)
    def cycle(m, i, j):
        return m.hours_per_kg[i] >= hours[i, j] - m.batch[i, j] - m.out_of_phase[j]

    m.horizon = pyo.Constraint(
        expr=sum(demand[i] * pyo.exp(m.hours_per_kg[i]) for i in goods) <= HORIZON
    )

    @m.Disjunction(steps, ["in_phase", "out_of_phase"])
    def parallel_units(m, j, mode):
        return [[m.component(mode)[j] == math.log(n)] for n in range(1, MOST_UNITS + 1)]

    @m.Disjunction(gaps)
    def storage(m, j):
        with_tank = [m.tank_cost[j] >= 150 * pyo.exp(0.5 * m.tank[j])]
        for i in goods:
            for here, there in ((j, j + 1), (j + 1, j)):
                with_tank.append(m.tank[j] >= math.log(10) + m.batch[i, here])
                with_tank.append(m.batch[i, here] - m.batch[i, there] <= BATCH_RATIO)
        return [with_tank, [m.batch[i, j] == m.batch[i, j + 1] for i in goods]]

    m.cost = pyo.Objective(
        expr=sum(
            price[j] * pyo.exp(m.in_phase[j] + m.out_of_phase[j] + 0.6 * m.volume[j]) for j in steps
        )
        + sum(m.tank_cost.values())
    )
    return m
