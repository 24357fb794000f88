"""The screen passes no constraint that the check itself would reject."""

import random

import numpy as np
import pyomo.environ as pyo
import pytest

from loa.reading.points import Points
from loa.reading.reader import read_model
from loa.reading.screen import Screen


def one_row(draw):
    """A row of mixed sizes, whose side is at or near its level at the model's own values."""
    m, size = pyo.ConcreteModel(), 10.0 ** draw.randint(-6, 9)
    m.x = pyo.Var(range(3), bounds=(-size, size))
    m.y = pyo.Var(domain=pyo.Binary, initialize=draw.randint(0, 1))
    m.price = pyo.Param(initialize=draw.uniform(1, 2), mutable=True)
    for var in m.x.values():
        var.value = draw.choice([0.0, round(size * draw.random()), size * draw.uniform(-1, 1)])
    big = draw.choice([1, 100, 1e6, 1e12])
    parts = [m.x[0], -3 * m.x[1], m.price * m.x[2], big * m.y, 0.1 * m.x[0] * m.x[1], m.y * m.x[2]]
    body = sum(draw.sample(parts, draw.randint(1, 4)))
    miss = draw.choice([0, 0, 1e-15, 1e-12, 1e-9, 1e-7, 1e-5]) * draw.choice([1, -1, size])
    side = pyo.value(body) + miss
    m.row = pyo.Constraint(expr=draw.choice([body == side, body <= side, body >= side]))
    m.cost = pyo.Objective(expr=sum(m.x.values()) + m.y)
    return m


@pytest.mark.parametrize("seed", range(3))
@np.errstate(all="ignore")
def test_the_verdict_is_the_same_without_it(seed, monkeypatch):
    draw, doubtful, passed, verdicts = random.Random(seed), Screen.doubtful, 0, []
    for _ in range(300):
        points = Points(read_model(model := one_row(draw)))
        point, left = np.nan_to_num(points.initial()), []
        monkeypatch.setattr(Screen, "doubtful", lambda *a, to=left: to.extend(doubtful(*a)) or to)
        screened = points.objective(point)
        monkeypatch.setattr(Screen, "doubtful", lambda *a, row=model.row: [row])
        assert points.objective(point) == screened, str(model.row.expr)
        passed += not left
        verdicts.append(screened is not None)
    assert passed > 50 and verdicts.count(False) > 20
