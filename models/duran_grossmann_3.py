"""Convex synthesis with eight units: the classic eight-process problem.

Source: Duran and Grossmann (1986), example 3, in the stream form of Türkay and Grossmann (1996);
`synthes3` in MINLPLib (CC BY 4.0). Optimum 68.0097, units 2, 4, 6 and 8.
The bounds of 10 and 20 are assumed, and are slack at the optimum.
"""

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

CHARGE = {1: 5, 2: 8, 3: 6, 4: 10, 5: 6, 6: 7, 7: 4, 8: 5}
PRICE = {2: 1, 3: -10, 4: 1, 5: -15, 9: -40, 10: 15, 14: 15, 17: 80}
PRICE |= {18: -65, 19: 25, 20: -60, 21: 35, 22: -80, 25: -35}
UPPER = {1: 20, 10: 1, 14: 1, 25: 3} | dict.fromkeys([3, 5, 9, 17, 18, 19, 20, 21, 22], 2)


def build():
    m = pyo.ConcreteModel("duran_grossmann_3")
    x = m.x = pyo.Var(range(1, 26), bounds=lambda _, i: (0, UPPER.get(i, 10)))
    m.balances = pyo.ConstraintList(
        rule=[
            x[1] == x[2] + x[4],
            x[3] + x[5] == x[6] + x[11],
            x[6] == x[7] + x[8],
            x[11] == x[12] + x[15],
            x[13] == x[19] + x[21],
            x[17] == x[9] + x[16] + x[25],
            x[23] == x[20] + x[22],
            x[23] == x[14] + x[24],
        ]
    )
    m.specifications = pyo.ConstraintList(
        rule=[0.4 * x[17] <= x[10], x[10] <= 0.8 * x[17], 2 * x[14] <= x[12], x[12] <= 5 * x[14]]
    )

    # For each unit: its equation, and the streams that are empty without it.
    units = {
        1: (pyo.exp(x[3]) - 1 <= x[2], (2, 3)),
        2: (pyo.exp(x[5] / 1.2) - 1 <= x[4], (4, 5)),
        3: (x[8] == 1.5 * x[9] + x[10], (9,)),
        4: (x[13] == 1.25 * (x[12] + x[14]), (12, 13, 14)),
        5: (x[15] == 2 * x[16], (15, 16)),
        6: (pyo.exp(x[20] / 1.5) - 1 <= x[19], (19, 20)),
        7: (pyo.exp(x[22]) - 1 <= x[21], (21, 22)),
        8: (pyo.exp(x[18]) - 1 <= x[10] + x[17], (10, 17, 18)),
    }
    m.unit = Disjunct(list(units))
    m.no_unit = Disjunct(list(units))
    m.choice = Disjunction(list(units), rule=lambda m, j: [m.unit[j], m.no_unit[j]])
    for j, (equation, streams) in units.items():
        m.unit[j].equation = pyo.Constraint(expr=equation)
        m.no_unit[j].empty = pyo.ConstraintList(rule=[x[i] == 0 for i in streams])
    m.no_unit[3].bypass = pyo.Constraint(expr=x[10] == x[8])

    built = {j: m.unit[j].indicator_var for j in units}
    y = {j: m.unit[j].binary_indicator_var for j in units}
    m.logic = pyo.LogicalConstraintList()
    m.logic.add(pyo.exactly(1, built[1], built[2]))
    m.logic.add(pyo.atmost(1, built[4], built[5]))
    m.logic.add(built[3].implies(built[8]))
    m.one_unit_after_4 = pyo.Constraint(expr=y[6] + y[7] == y[4])

    m.cost = pyo.Objective(
        expr=122 + sum(CHARGE[j] * y[j] for j in units) + sum(PRICE[i] * x[i] for i in PRICE)
    )
    return m
