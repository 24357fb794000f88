"""Three choices with nonlinear equations on both sides of a disjunction.

Source: Kocis and Grossmann, as `ex1221` in MINLPLib (CC BY 4.0). Optimum 7.667, units 2 and 3.
"""

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

CHARGE = {1: 1.5, 2: 2, 3: -0.5}


def build():
    m = pyo.ConcreteModel("ex1221")
    x = m.x = pyo.Var([1, 2], bounds=(0, 10))

    m.unit = Disjunct(list(CHARGE))
    m.no_unit = Disjunct(list(CHARGE))
    m.choice = Disjunction(list(CHARGE), rule=lambda m, j: [m.unit[j], m.no_unit[j]])
    m.unit[1].rows = pyo.ConstraintList(rule=[x[1] ** 2 == 0.25, x[1] <= 0.6])
    m.no_unit[1].rows = pyo.ConstraintList(rule=[x[1] ** 2 == 1.25, x[1] <= 1.6])
    m.unit[2].rows = pyo.ConstraintList(rule=[x[2] ** 1.5 == 1.5, 1.333 * x[2] <= 2])
    m.no_unit[2].rows = pyo.ConstraintList(rule=[x[2] ** 1.5 == 3, 1.333 * x[2] <= 3])

    built = {j: m.unit[j].indicator_var for j in CHARGE}
    m.logic = pyo.LogicalConstraint(expr=built[3].implies(pyo.lor(built[1], built[2])))

    charges = sum(CHARGE[j] * m.unit[j].binary_indicator_var for j in CHARGE)
    m.cost = pyo.Objective(expr=charges + 2 * x[1] + 3 * x[2])
    return m
