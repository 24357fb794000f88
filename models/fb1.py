"""Two variables, one product and two local minima.

Source: Faria and Bagajewicz, example 1. The optimum is -11.6 at (2.5, 1.6). A local solver may
stop at (0.5, 8), which gives -10.
"""

import pyomo.environ as pyo


def build():
    m = pyo.ConcreteModel("fb1")
    m.x = pyo.Var(bounds=(0, 4))
    m.y = pyo.Var(bounds=(0, 8))
    m.product = pyo.Constraint(expr=m.x * m.y <= 4)
    m.ratio = pyo.Constraint(expr=m.y >= 0.64 * m.x)
    m.cost = pyo.Objective(expr=-4 * m.x - m.y)
    return m
