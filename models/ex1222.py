"""One unit, a convex cost and a nonconvex exponential constraint.

Source: `ex1222` in MINLPLib (CC BY 4.0). Optimum 1.0765, with the unit built.
"""

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction


def build():
    m = pyo.ConcreteModel("ex1222")
    x = m.x = pyo.Var([1, 2], bounds={1: (0.2, 1), 2: (-2.22554, -1)})
    m.limit = pyo.Constraint(expr=pyo.exp(x[1] - 0.2) + x[2] >= 0)

    m.unit = Disjunct()
    m.unit.row = pyo.Constraint(expr=x[2] <= -2.1)
    m.no_unit = Disjunct()
    m.no_unit.row = pyo.Constraint(expr=x[1] <= 0)
    m.choice = Disjunction(expr=[m.unit, m.no_unit])

    m.cost = pyo.Objective(expr=-0.7 * m.unit.binary_indicator_var + 0.8 + 5 * (x[1] - 0.5) ** 2)
    return m
