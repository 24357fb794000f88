"""Three units and one nonconvex yield: the smallest case of logic-based outer approximation.

Source: Bergamini, Aguirre and Grossmann (2005), motivating example. Optimum 35.91, units 1 and 3.
The paper prints only the bound on x6. The others are assumed; they follow from the equations.
"""

import math

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

CHARGE = {1: 30, 2: 55, 3: 9}
UPPER = {1: 2, 2: 1, 3: 1, 4: 2, 5: math.log(26), 6: 25}


def build():
    m = pyo.ConcreteModel("motivating")
    x = m.x = pyo.Var(list(UPPER), bounds=lambda _, i: (0, UPPER[i]))
    m.mixer = pyo.Constraint(expr=x[5] == x[3] + x[4])

    m.unit = Disjunct(list(CHARGE))
    m.no_unit = Disjunct(list(CHARGE))
    m.choice = Disjunction(list(CHARGE), rule=lambda m, j: [m.unit[j], m.no_unit[j]])
    m.unit[1].rows = pyo.ConstraintList(rule=[x[3] == 5 * x[1] - 9, x[1] == 2])
    m.unit[2].rows = pyo.ConstraintList(rule=[x[4] == 3 * x[2] - 1, x[2] == 1])
    m.unit[3].rows = pyo.ConstraintList(rule=[x[6] <= pyo.exp(x[5]) - 1])
    for j, streams in {1: (1, 3), 2: (2, 4), 3: (5, 6)}.items():
        m.no_unit[j].rows = pyo.ConstraintList(rule=[x[i] == 0 for i in streams])

    built = {j: m.unit[j].indicator_var for j in CHARGE}
    m.logic = pyo.LogicalConstraintList()
    m.logic.add(built[1].implies(built[3]))
    m.logic.add(built[2].implies(built[3]))
    m.logic.add(pyo.lor(built[1], built[2]))

    charges = sum(CHARGE[j] * m.unit[j].binary_indicator_var for j in CHARGE)
    m.cost = pyo.Objective(expr=charges - 1.8 * x[6])
    return m
