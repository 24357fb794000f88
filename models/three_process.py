"""Planning with three processes: make the intermediate in one of two ways, or buy it.

Source: Kocis and Grossmann, as `gkocis` in MINLPLib (CC BY 4.0). Optimum -1.923, units 1 and 3.
Raw material A makes B in unit 2 or 3, B can also be bought, and unit 1 turns B into C.
"""

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

CHARGE = {1: 3.5, 2: 1, 3: 1.5}


def build():
    m = pyo.ConcreteModel("three_process")
    m.A2 = pyo.Var(bounds=(0, 5))
    m.A3 = pyo.Var(bounds=(0, 5))
    m.B2 = pyo.Var(bounds=(0, 5))
    m.B3 = pyo.Var(bounds=(0, 5))
    m.Bp = pyo.Var(bounds=(0, 5), doc="B that is bought")
    m.B = pyo.Var(bounds=(0, 5))
    m.C = pyo.Var(bounds=(0, 1))
    m.mixer = pyo.Constraint(expr=m.Bp + m.B2 + m.B3 == m.B)

    # For each unit: its equation, and the streams that are empty without it.
    units = {
        1: (0.9 * m.B == m.C, (m.B, m.C)),
        2: (pyo.log(1 + m.A2) == m.B2, (m.A2, m.B2)),
        3: (1.2 * pyo.log(1 + m.A3) == m.B3, (m.A3, m.B3)),
    }
    m.unit = Disjunct(list(units))
    m.no_unit = Disjunct(list(units))
    m.choice = Disjunction(list(units), rule=lambda m, j: [m.unit[j], m.no_unit[j]])
    for j, (equation, streams) in units.items():
        m.unit[j].equation = pyo.Constraint(expr=equation)
        m.no_unit[j].empty = pyo.ConstraintList(rule=[stream == 0 for stream in streams])

    charges = sum(CHARGE[j] * m.unit[j].binary_indicator_var for j in units)
    m.cost = pyo.Objective(
        expr=charges + 1.8 * (m.A2 + m.A3) + 7 * m.Bp + m.B2 + 1.2 * m.B3 - 11 * m.C
    )
    return m
