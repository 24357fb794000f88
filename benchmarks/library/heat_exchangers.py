"""A stagewise heat-exchanger network with isothermal mixing.

Areas use the geometric mean of the two approach temperatures. Nonconvex; synthetic data.
"""

import itertools
import random

import pyomo.environ as pyo

APPROACH = (10, 400)  # K
STEAM, WATER = 680, 290  # K
STEAM_PRICE, WATER_PRICE = 80, 15  # per kW and year
CHARGE, AREA_PRICE = 5500, 150  # per year, and per m2 and year
TRANSFER = 0.5  # kW/(m2 K)


def build(seed: int, hot: int, cold: int, stages: int) -> pyo.ConcreteModel:
    draw = random.Random(seed)
    hots, colds = [f"H{i}" for i in range(hot)], [f"C{j}" for j in range(cold)]
    ends = {i: (draw.randint(520, 650), draw.randint(330, 400)) for i in hots}
    ends |= {j: (draw.randint(320, 420), draw.randint(480, 640)) for j in colds}
    capacity = {s: draw.randint(8, 22) for s in ends}  # kW/K
    load = {s: capacity[s] * abs(inlet - outlet) for s, (inlet, outlet) in ends.items()}
    matches = list(itertools.product(hots, colds, range(stages)))
    utilities = [(i, "water", 0) for i in hots] + [("steam", j, 0) for j in colds]
    exchangers = matches + utilities
    most = {e: min(load[s] for s in e[:2] if s in load) for e in exchangers}

    m = pyo.ConcreteModel("heat_exchangers")
    t = m.temperature = pyo.Var(
        list(ends), range(stages + 1), bounds=lambda _, s, k: (min(ends[s]), max(ends[s]))
    )
    m.duty = pyo.Var(exchangers, bounds=lambda _, *e: (0, most[e]))
    m.area = pyo.Var(exchangers, bounds=lambda _, *e: (0, most[e] / TRANSFER / APPROACH[0]))
    m.approach = pyo.Var(exchangers, [0, 1], bounds=APPROACH)
    m.charge = pyo.Var(exchangers, bounds=(0, CHARGE))

    m.balances = pyo.ConstraintList()
    for s, k in itertools.product(ends, range(stages)):
        exchanged = sum(m.duty[e] for e in matches if s in e[:2] and e[2] == k)
        m.balances.add(capacity[s] * (t[s, k] - t[s, k + 1]) == exchanged)
    differences = {(i, j, k): [t[i, n] - t[j, n] for n in (k, k + 1)] for i, j, k in matches}
    for i in hots:
        m.balances.add(t[i, 0] == ends[i][0])
        m.balances.add(capacity[i] * (t[i, stages] - ends[i][1]) == m.duty[i, "water", 0])
        differences[i, "water", 0] = [t[i, stages] - WATER, ends[i][1] - WATER]
    for j in colds:
        m.balances.add(t[j, stages] == ends[j][0])
        m.balances.add(capacity[j] * (ends[j][1] - t[j, 0]) == m.duty["steam", j, 0])
        differences["steam", j, 0] = [STEAM - ends[j][1], STEAM - t[j, 0]]

    @m.Disjunction(exchangers)
    def exchanger(m, *e):
        mean = pyo.sqrt(m.approach[e, 0] * m.approach[e, 1])
        built = [m.approach[e, end] <= differences[e][end] for end in (0, 1)]
        built += [m.duty[e] <= TRANSFER * m.area[e] * mean, m.charge[e] == CHARGE]
        return [built, [m.duty[e] == 0, m.area[e] == 0, m.charge[e] == 0]]

    m.cost = pyo.Objective(
        expr=sum(m.charge[e] + AREA_PRICE * m.area[e] for e in exchangers)
        + WATER_PRICE * sum(m.duty[i, "water", 0] for i in hots)
        + STEAM_PRICE * sum(m.duty["steam", j, 0] for j in colds)
    )
    return m
