"""Convex synthesis with three units.

Source: Duran and Grossmann (1986), example 1; `synthes1` in MINLPLib (CC BY 4.0).
Optimum 6.010, unit 2. Streams 1 and 2 feed units 1 and 2, and stream 3 is the product.
"""

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

CHARGE = {1: 5, 2: 6, 3: 8}


def build():
    m = pyo.ConcreteModel("duran_grossmann_1")
    x = m.x = pyo.Var([1, 2, 3], bounds={1: (0, 2), 2: (0, 2), 3: (0, 1)})
    m.product = pyo.Constraint(expr=x[3] <= pyo.log(1 + x[1]) + 1.2 * pyo.log(1 + x[2]))
    m.supply = pyo.Constraint(expr=x[1] + x[2] <= 2)

    m.unit = Disjunct(list(CHARGE))
    m.no_unit = Disjunct(list(CHARGE))
    m.choice = Disjunction(list(CHARGE), rule=lambda m, j: [m.unit[j], m.no_unit[j]])
    m.no_unit[1].empty = pyo.Constraint(expr=x[1] == 0)
    m.no_unit[2].empty = pyo.Constraint(expr=x[2] == 0)
    m.logic = pyo.LogicalConstraint(
        expr=pyo.atmost(1, m.unit[1].indicator_var, m.unit[2].indicator_var)
    )

    m.cost = pyo.Objective(
        expr=10
        + sum(CHARGE[j] * m.unit[j].binary_indicator_var for j in CHARGE)
        + 10 * (x[1] + x[2])
        - 7 * x[3]
        - 18 * pyo.log(1 + x[1])
        - 19.2 * pyo.log(1 + x[2])
    )
    return m
