"""Convex synthesis with five units.

Source: Duran and Grossmann (1986), example 2; `synthes2` in MINLPLib (CC BY 4.0), without the
rows that the others imply. Optimum 73.035, units 2, 3 and 4.
"""

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

CHARGE = {1: 5, 2: 8, 3: 6, 4: 10, 5: 6}
PRICE = {1: -10, 2: -15, 3: -15, 4: 15, 5: 5, 6: -20}
UPPER = {1: 2, 2: 2, 3: 2, 4: 10, 5: 10, 6: 3}


def build():
    m = pyo.ConcreteModel("duran_grossmann_2")
    x = m.x = pyo.Var(list(UPPER), bounds=lambda _, i: (0, UPPER[i]))
    m.balances = pyo.ConstraintList(
        rule=[
            x[4] + 2 * x[6] <= x[1] + x[2] + 0.75 * x[3],
            x[3] <= x[6],
            2 * x[3] <= x[4] + 2 * x[6],
            x[5] <= 0.5 * x[4],
        ]
    )

    m.unit = Disjunct(list(CHARGE))
    m.no_unit = Disjunct(list(CHARGE))
    m.choice = Disjunction(list(CHARGE), rule=lambda m, j: [m.unit[j], m.no_unit[j]])
    for j in (1, 2, 3):
        m.no_unit[j].empty = pyo.Constraint(expr=x[j] == 0)
    m.unit[4].capacity = pyo.Constraint(expr=x[4] + x[5] <= 10)
    m.no_unit[4].empty = pyo.ConstraintList(rule=[x[4] == 0, x[5] == 0])
    m.no_unit[5].bypass = pyo.Constraint(expr=x[6] == x[3])

    built = {j: m.unit[j].indicator_var for j in CHARGE}
    m.logic = pyo.LogicalConstraintList()
    m.logic.add(pyo.exactly(1, built[1], built[2]))
    m.logic.add(pyo.atmost(1, built[4], built[5]))

    m.cost = pyo.Objective(
        expr=140
        + sum(CHARGE[j] * m.unit[j].binary_indicator_var for j in CHARGE)
        + sum(PRICE[i] * x[i] for i in PRICE)
        + pyo.exp(x[1])
        + pyo.exp(x[2] / 1.2)
        - 60 * pyo.log(1 + x[4] + x[5])
    )
    return m
