"""The kernel's dives reach whole points that rounding misses, and invent none."""

import numpy as np
import pyomo.environ as pyo
import pytest
from support.trees import flat

from loa.backends.highs import LinearProgram
from loa.meter import Meter
from loa.options import Options
from loa.plan import make_plan
from loa.search.local.rounding import whole_point
from loa.search.run import Run
from loa.search.state import SearchState

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def colouring(length, colours):
    """Of a ring, whose LP gives each vertex a part of each colour."""
    m = pyo.ConcreteModel()
    m.y = pyo.Var(range(length), range(colours), within=pyo.Binary)
    m.one = pyo.Constraint(range(length), rule=lambda m, i: sum(m.y[i, :]) == 1)
    m.apart = pyo.Constraint(
        m.y.index_set(), rule=lambda m, i, c: m.y[i, c] + m.y[(i + 1) % length, c] <= 1
    )
    m.cost = pyo.Objective(expr=sum(c * m.y[i, c] for i, c in m.y))
    return flat(m)


def dive(problem):
    program = LinearProgram(problem.cost, problem.lower, problem.upper, problem.rows)
    run = Run(make_plan(Options()), Meter(), SearchState(1e-4, 1e-6))
    return whole_point(program, problem.columns.integer, run)


def test_a_dive_colours_an_odd_ring_with_the_dearest_colour_once():
    x = dive(problem := colouring(21, 3))
    assert np.allclose(x, np.round(x))
    assert problem.accepts(x, 1e-9)
    assert problem.cost @ x == pytest.approx(10 * 1 + 2)


def test_a_dive_finds_nothing_where_only_the_lp_is_feasible():
    assert dive(colouring(21, 2)) is None
