"""Schedule blending tanks that may fill or deliver in a period, but not both.

Bilinear and maximised; synthetic data.
"""

import itertools
import random

import pyomo.environ as pyo

CAPACITY = 2
FLOW = (0.1, 1)  # on a line that is open


def build(seed: int, tanks: int, periods: int, qualities: int) -> pyo.ConcreteModel:
    draw = random.Random(seed)
    supplies, demands = ["S0", "S1"], ["D0", "D1"]
    blenders = [f"T{k}" for k in range(tanks)]
    times, specs = range(1, periods + 1), range(qualities)
    lines = [*itertools.product(supplies, blenders), *itertools.product(blenders, demands)]
    lines += itertools.permutations(blenders, 2)
    supplied = {("S0", q): draw.uniform(0.1, 0.3) for q in specs}
    supplied |= {("S1", q): draw.uniform(0.7, 0.9) for q in specs}
    wanted = {("D0", q): draw.uniform(0.35, 0.45) for q in specs}
    wanted |= {("D1", q): draw.uniform(0.55, 0.65) for q in specs}
    available = {(s, t): draw.uniform(0.3, 1.2) for s in supplies for t in times}
    price = {s: -draw.uniform(1, 4) for s in supplies} | {d: draw.uniform(8, 14) for d in demands}
    charge = {line: draw.uniform(0.2, 0.9) for line in lines}

    m = pyo.ConcreteModel("blending")
    m.flow = pyo.Var(lines, times, bounds=(0, FLOW[1]))
    m.charge = pyo.Var(lines, times, bounds=(0, 1))
    m.stock = pyo.Var(blenders, range(periods + 1), bounds=lambda _, b, t: (0, CAPACITY * (t > 0)))
    m.quality = pyo.Var(blenders, specs, range(periods + 1), bounds=(0.1, 0.9))

    def inflows(node, t):
        return {i: m.flow[i, j, t] for i, j in lines if j == node}

    def outflows(node, t):
        return [m.flow[i, j, t] for i, j in lines if i == node]

    m.supply = pyo.Constraint(
        supplies, times, rule=lambda _, s, t: sum(outflows(s, t)) <= available[s, t]
    )
    m.demand = pyo.Constraint(demands, times, rule=lambda _, d, t: sum(inflows(d, t).values()) <= 1)

    @m.Constraint(blenders, times)
    def inventory(m, b, t):
        change = sum(inflows(b, t).values()) - sum(outflows(b, t))
        return m.stock[b, t] == m.stock[b, t - 1] + change

    @m.Disjunction(lines, times)
    def line(m, i, j, t):
        is_open = [m.flow[i, j, t] >= FLOW[0], m.charge[i, j, t] == charge[i, j]]
        if j in demands:
            for q in specs:
                is_open.append(m.quality[i, q, t - 1] >= wanted[j, q] - 0.05)
                is_open.append(m.quality[i, q, t - 1] <= wanted[j, q] + 0.05)
        return [is_open, [m.flow[i, j, t] == 0, m.charge[i, j, t] == 0]]

    @m.Disjunction(blenders, times)
    def mode(m, b, t):
        filling = [flow == 0 for flow in outflows(b, t)]
        delivering = [flow == 0 for flow in inflows(b, t).values()]
        for q in specs:
            added = sum(
                flow * (supplied[i, q] if i in supplies else m.quality[i, q, t - 1])
                for i, flow in inflows(b, t).items()
            )
            held = m.stock[b, t - 1] * m.quality[b, q, t - 1]
            filling.append(m.stock[b, t] * m.quality[b, q, t] == held + added)
            delivering.append(m.quality[b, q, t] == m.quality[b, q, t - 1])
        return [filling, delivering]

    m.profit = pyo.Objective(
        expr=sum(
            (price.get(i, 0) + price.get(j, 0)) * m.flow[i, j, t] - m.charge[i, j, t]
            for i, j, t in m.flow
        ),
        sense=pyo.maximize,
    )
    return m
