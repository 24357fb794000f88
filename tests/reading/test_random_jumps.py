"""Random models with kinks and jumps, against every point of a grid that includes the jumps."""

import itertools
import math
import operator
import random
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from pyomo.core.expr import MaxExpression, MinExpression, inequality
from pyomo.gdp import Disjunction

import loa

GRID = [k / 8 for k in range(-24, 25)]
PLAIN = SimpleNamespace(
    floor=math.floor,
    ceil=math.ceil,
    sqrt=math.sqrt,
    max=max,
    min=min,
    both=lambda a, b: a and b,
    either=lambda a, b: a or b,
    no=operator.not_,
    between=lambda a, x, b: a <= x <= b,
    pick=lambda holds, then, otherwise: then() if holds else otherwise(),
)
PYOMO = SimpleNamespace(
    floor=pyo.floor,
    ceil=pyo.ceil,
    sqrt=pyo.sqrt,
    max=lambda *parts: MaxExpression(parts),
    min=lambda *parts: MinExpression(parts),
    both=pyo.land,
    either=pyo.lor,
    no=pyo.lnot,
    between=inequality,
    pick=lambda holds, then, otherwise: pyo.Expr_if(holds, then(), otherwise()),
)
ORDERS = (operator.le, operator.lt, operator.ge, operator.gt)


def line(draw):
    a, b = draw.choice([(1, 0), (0, 1), (-0.5, 0), (0, 2), (1, 1), (1, -0.5)])
    c = draw.randint(-4, 4) / 2
    return lambda f, x, y: a * x + b * y + c


def condition(draw, depth):
    kind, u = draw.randrange(8 if depth else 5), line(draw)
    if kind < 3:
        order, v = (
            draw.choice(ORDERS),
            value(draw, depth - 1) if kind == 2 and depth else line(draw),
        )
        return lambda f, *p: order(u(f, *p), v(f, *p))
    if kind == 3:
        return lambda f, *p: f.between(-1, u(f, *p), 0.5)
    if kind == 4:
        return lambda f, *p: u(f, *p) == 1
    a, b = condition(draw, depth - 1), condition(draw, depth - 1)
    if kind == 5:
        return lambda f, *p: f.no(a(f, *p))
    return lambda f, *p: (f.both if kind == 6 else f.either)(a(f, *p), b(f, *p))


def value(draw, depth):
    """A function of the operators to use, and of the two variables."""
    u, kind = line(draw), draw.randrange(10)
    if not depth:
        return (lambda f, *p: u(f, *p) ** 2 / 4) if kind < 2 else u
    a, b, holds = value(draw, depth - 1), value(draw, depth - 1), condition(draw, depth - 1)
    return [
        lambda f, *p: f.floor(a(f, *p)) - u(f, *p) / 2,
        lambda f, *p: f.ceil(a(f, *p)) + b(f, *p),
        lambda f, *p: f.max(a(f, *p), b(f, *p), u(f, *p)),
        lambda f, *p: f.min(a(f, *p), b(f, *p)),
        lambda f, *p: a(f, *p) - b(f, *p),
        lambda f, *p: f.pick(a(f, *p) >= u(f, *p), lambda: a(f, *p), lambda: u(f, *p)),
        lambda f, *p: f.pick(u(f, *p) > 0, lambda: -f.sqrt(u(f, *p)) + 1, lambda: a(f, *p)),
        *[lambda f, *p: f.pick(holds(f, *p), lambda: a(f, *p), lambda: b(f, *p))] * 3,
    ][kind]


def solved(seed, **options):
    """The result, the least value on the grid, and the true value of the result's point."""
    draw = random.Random(seed)
    cost, limit, rules = value(draw, 2), line(draw), [value(draw, 1), value(draw, 1)]
    whole, split = draw.random() < 0.25, draw.random() < 0.4
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-3, 3), initialize=draw.choice([None, 1]))
    m.y = pyo.Var(bounds=(-3, 3), domain=pyo.Integers if whole else pyo.Reals, initialize=1)
    m.cost = pyo.Objective(expr=cost(PYOMO, m.x, m.y))
    m.limit = pyo.Constraint(expr=limit(PYOMO, m.x, m.y) <= 1)
    if split:
        m.choice = Disjunction(expr=[[rule(PYOMO, m.x, m.y) <= -0.5] for rule in rules])

    def true_value(x, y, slack=0.0):
        meets = not split or any(rule(PLAIN, x, y) <= slack - 0.5 for rule in rules)
        return cost(PLAIN, x, y) if meets and limit(PLAIN, x, y) <= 1 + slack else math.inf

    points = itertools.product(GRID, GRID[::8] if whole else GRID)
    least = min(itertools.starmap(true_value, points))
    result = loa.solve(m, **options)
    found = None if result.objective is None else true_value(m.x.value, m.y.value, 1e-6)
    return result, least, found


@pytest.mark.parametrize("seed", range(20))
def test_no_grid_point_beats_the_proof(seed):
    result, least, found = solved(seed, time_limit=20)
    assert result.bound <= least + 1e-5
    if least < math.inf:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(found, abs=1e-9)
