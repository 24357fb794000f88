"""A network for two hot and two cold streams in two stages, sized by exact log means.

Source: Yee and Grossmann (1990), as `heatexch_gen1` in MINLPLib (CC BY 4.0), whose best known cost
is 154895.93 $/y. That file also tracks the flow in each branch, and adds 1e-6 inside each
logarithm. Both are left out.
"""

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

# Supply and target in K, and heat capacity flow in kW/K.
HOT = {"H1": (650, 370, 10), "H2": (590, 370, 20)}
COLD = {"C1": (410, 650, 15), "C2": (350, 500, 13)}
STREAMS, STAGES = HOT | COLD, (1, 2)
STEAM, WATER_IN, WATER_OUT, APPROACH = 680, 300, 320, 10  # K
OFFSET = 0.01  # K, which the source adds to each driving force
U, U_STEAM = 1 / 2, 5 / 6  # kW/(m2 K)
PER_UNIT, PER_AREA, PER_STEAM, PER_WATER = 5500, 150, 80, 15  # $/y, and by m2 or kW

MATCHES = {f"{hot}_{cold}_{k}": (hot, cold, k) for hot in HOT for cold in COLD for k in STAGES}
UNITS = [*MATCHES, *STREAMS]  # a stream's own unit is its cooler or heater


def build():
    m = pyo.ConcreteModel("heat_exchangers")
    # Stage k lies between places k and k + 1. Hot streams enter at the first, and cold at the last.
    t = m.temperature = pyo.Var(list(STREAMS), [1, 2, 3], bounds=lambda m, s, k: span(s))
    m.duty = pyo.Var(UNITS, domain=pyo.NonNegativeReals)
    m.area = pyo.Var(UNITS, domain=pyo.NonNegativeReals)
    m.difference = pyo.Var(UNITS, ["hot", "cold"], bounds=(APPROACH, STEAM - WATER_IN))

    m.balance = pyo.ConstraintList()
    for s, (supply, target, flow) in STREAMS.items():
        t[s, 1 if s in HOT else 3].fix(supply)
        m.balance.add(m.duty[s] == flow * (t[s, 3] - target if s in HOT else target - t[s, 1]))
        for k in STAGES:
            own = [u for u, (*pair, stage) in MATCHES.items() if s in pair and stage == k]
            m.balance.add(sum(m.duty[u] for u in own) == flow * (t[s, k] - t[s, k + 1]))

    m.unit, m.no_unit = Disjunct(UNITS), Disjunct(UNITS)
    m.choice = Disjunction(UNITS, rule=lambda m, u: [m.unit[u], m.no_unit[u]])
    for u in UNITS:
        if u in HOT:
            at_ends = t[u, 3] - WATER_OUT, HOT[u][1] - WATER_IN
        elif u in COLD:
            at_ends = STEAM - COLD[u][1], STEAM - t[u, 1]
        else:
            hot, cold, k = MATCHES[u]
            at_ends = t[hot, k] - t[cold, k], t[hot, k + 1] - t[cold, k + 1]
        a, b = m.difference[u, "hot"], m.difference[u, "cold"]
        flux = (U_STEAM if u in COLD else U) * ((a - b) / pyo.log(a / b) + OFFSET)
        m.unit[u].ends = pyo.ConstraintList(rule=[a <= at_ends[0], b <= at_ends[1]])
        m.unit[u].size = pyo.Constraint(expr=m.area[u] >= m.duty[u] / flux)
        m.no_unit[u].idle = pyo.Constraint(expr=m.duty[u] == 0)

    m.cost = pyo.Objective(
        expr=sum(PER_UNIT * m.unit[u].binary_indicator_var + PER_AREA * m.area[u] for u in UNITS)
        + sum((PER_WATER if s in HOT else PER_STEAM) * m.duty[s] for s in STREAMS)
    )
    return m


def span(stream):
    return tuple(sorted(STREAMS[stream][:2]))
