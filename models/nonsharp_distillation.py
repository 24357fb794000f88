"""Non-sharp separation of three components in two columns: bilinear, with no disjunction.

Source: Floudas et al. (1999), as used by Wicaksono; `ex5_3_2` in MINLPLib (CC BY 4.0).
Optimum 1.8642. Streams 1 to 18 are flows, and 19 to 22 are compositions.
"""

import pyomo.environ as pyo

FEED_SHARE = 0.333  # as published, not 1/3


def build():
    m = pyo.ConcreteModel("nonsharp_distillation")
    x = m.x = pyo.Var(range(1, 23), bounds=lambda _, i: (0, 300 if i <= 18 else 1))
    t = FEED_SHARE
    m.splitters = pyo.ConstraintList(
        rule=[
            x[1] + x[2] + x[3] + x[4] == 300,
            x[5] == x[6] + x[7],
            x[8] == x[9] + x[10] + x[11],
            x[12] == x[13] + x[14] + x[15],
            x[16] == x[17] + x[18],
        ]
    )
    m.compositions = pyo.ConstraintList(rule=[x[19] + x[20] == 1, x[21] + x[22] == 1])
    m.first_column = pyo.ConstraintList(
        rule=[
            t * x[1] + x[13] * x[21] == x[5],
            t * x[1] + x[13] * x[22] == x[8] * x[20],
            t * x[1] == x[8] * x[19],
        ]
    )
    m.second_column = pyo.ConstraintList(
        rule=[
            # The minus sign is the source's. A plus gives the same optimum, but other relaxations.
            -t * x[2] == x[12] * x[21],
            t * x[2] + x[9] * x[20] == x[12] * x[22],
            t * x[2] + x[9] * x[19] == x[16],
        ]
    )
    m.product = pyo.ConstraintList(
        rule=[
            t * x[3] + x[14] * x[21] + x[6] == 30,
            t * x[3] + x[10] * x[20] + x[14] * x[22] == 50,
            t * x[3] + x[10] * x[19] + x[17] == 30,
        ]
    )
    m.cost = pyo.Objective(expr=0.9979 + 0.00432 * (x[1] + x[13]) + 0.01517 * (x[2] + x[9]))
    return m
