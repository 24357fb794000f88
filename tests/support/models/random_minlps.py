"""Random process models with their logic flattened, as modellers write them by hand or by Pyomo."""

import itertools
import random

import pyomo.environ as pyo
from pyomo.gdp import Disjunction


def _number(rng, low, high):
    return round(rng.uniform(low, high), rng.choice([0, 1, 2, 6])) or high


def _curve(rng, x):
    """A cost that is 0 or a constant at 0, and convex, concave or neither."""
    return rng.choice(
        [x**2 / 8, 3 * x**0.6, pyo.exp(x / 6), 4 * pyo.log(1 + x), x + 2 * pyo.sin(x), 9 / (1 + x)]
    )


def units(rng, m):
    """On/off units that share two demands. Some rest at a point other than 0, or are on at 0."""
    size = range(rng.randint(4, 8))
    m.y, m.x = pyo.Var(size, within=pyo.Binary), pyo.Var(size, bounds=(0, 12))
    cost = 0
    for i in size:
        on, rest = rng.choice([m.y[i], 1 - m.y[i]]), rng.choice([0, 0, 0, 1.5])
        m.rows.add(m.x[i] <= rest + rng.choice([_number(rng, 4, 10), 1e3]) * on)
        m.rows.add(m.x[i] >= rest + rng.choice([0, _number(rng, 0.5, 3)]) * on)
        curve = _curve(rng, m.x[i])
        cost += _number(rng, 1, 9) * on + rng.choice([curve, curve, on * curve])
    for _ in range(2):
        m.rows.add(sum(_number(rng, 0.2, 2) * m.x[i] for i in size) >= _number(rng, 8, 22))
    m.rows.add(sum(m.y[i] for i in rng.sample(size, 3)) <= rng.choice([1, 2]))
    return cost


def lots(rng, m):
    """Lot sizing in whole batches, with a holding cost that is not linear."""
    periods = range(rng.randint(3, 6))
    m.y = pyo.Var(periods, within=pyo.Integers, bounds=(0, rng.choice([1, 3, None])))
    m.x, m.stock = (pyo.Var(periods, bounds=(0, rng.choice([40, None]))) for _ in range(2))
    m.late = pyo.Var(bounds=(0, 9))
    for t in periods:
        before = m.stock[t - 1] if t else m.late
        m.rows.add(before + m.x[t] == _number(rng, 1, 9) + m.stock[t])
        m.rows.add(m.x[t] <= _number(rng, 6, 15) * m.y[t])
    costs = (_number(rng, 5, 20) * m.y[t] + _number(rng, 0.3, 2) * m.stock[t] for t in periods)
    return sum(costs) + _curve(rng, m.late) + 2 * m.late


def assignment(rng, m):
    """Jobs go to machines, whose loads are priced by a curve and by a product."""
    jobs, machines = range(rng.randint(4, 7)), range(rng.randint(2, 3))
    m.y, m.x = pyo.Var(jobs, machines, within=pyo.Binary), pyo.Var(machines, bounds=(0, 14))
    for j in jobs:
        m.rows.add(sum(m.y[j, k] for k in machines) == 1)
    for k in machines:
        m.rows.add(sum(_number(rng, 1, 6) * m.y[j, k] for j in jobs) <= m.x[k])
        for first, second in rng.sample(list(itertools.combinations(jobs, 2)), 2):
            m.rows.add(m.y[first, k] + m.y[second, k] <= 1)
    cost = sum(_number(rng, 0, 5) * y for y in m.y.values()) + m.y[0, 0] * m.x[1]
    return cost + sum(_curve(rng, x) for x in m.x.values()) + m.x[0] * m.x[1] / 9


def _flattened(rng, m):
    if rng.random() < 0.5:
        pyo.TransformationFactory("gdp.hull").apply_to(m, EPS=rng.choice([1e-2, 1e-4]))
    else:
        pyo.TransformationFactory("gdp.bigm").apply_to(m, bigM=rng.choice([300, 1e4]))


def retrofit(rng, m):
    """A train of stages, each with a choice of yield, capacity and cost."""
    stages = range(rng.randint(2, 4))
    m.x, m.paid = pyo.Var(range(len(stages) + 1), bounds=(0, 12)), pyo.Var(stages, bounds=(0, 20))

    def option(k):
        made = _number(rng, 0.6, 1) * rng.choice([m.x[k], m.x[k], 3 * pyo.log(1 + m.x[k])])
        rows = [m.x[k] <= _number(rng, 4, 12), m.paid[k] == _number(rng, 0, 9)]
        return [*rows, rng.choice([m.x[k + 1] == made, m.x[k + 1] <= made])]

    m.stage = Disjunction(stages, rule=lambda _, k: [option(k) for _ in range(rng.randint(2, 4))])
    _flattened(rng, m)
    return sum(m.paid.values()) + m.x[0] ** 2 / 5 - _number(rng, 4, 12) * m.x[len(stages)]


def layout(rng, m):
    """Boxes that must not overlap, and that each have a place where they would rather be."""
    boxes = range(rng.randint(3, 4))
    m.x = pyo.Var(boxes, [0, 1], bounds=(rng.choice([0, 1, -2]), 12))
    half = {key: _number(rng, 1, 2.5) for key in m.x}

    def apart(_, i, j):
        pairs = [((a, axis), (b, axis)) for a, b in ((i, j), (j, i)) for axis in (0, 1)]
        return [[m.x[a] + half[a] + half[b] <= m.x[b]] for a, b in pairs]

    m.apart = Disjunction(list(itertools.combinations(boxes, 2)), rule=apart)
    _flattened(rng, m)
    return sum(_number(rng, 1, 4) * (x - _number(rng, 4, 7)) ** 2 for x in m.x.values())


def splitters(rng, m):
    """Two treatment units in a water network that is written with loads and split fractions."""
    plants, outlets = range(2), range(3)  # the last outlet is the discharge
    m.flow, m.mass = pyo.Var(plants, bounds=(0, 60)), pyo.Var(plants, bounds=(0, 900))
    m.share = pyo.Var(plants, outlets, bounds=(rng.choice([0, 0.05]), rng.choice([1, 0.9])))
    m.fed = pyo.Var(range(2), outlets, bounds=(0, 30))
    quality = [_number(rng, 2, 6), _number(rng, 8, 20)]
    for source in range(2):
        m.rows.add(sum(m.fed[source, k] for k in outlets) == _number(rng, 5, 15))
    for k in outlets:
        flow = sum(m.fed[i, k] + m.share[i, k] * m.flow[i] for i in range(2))
        load = sum(quality[i] * m.fed[i, k] + m.share[i, k] * m.mass[i] for i in range(2))
        if k in plants:
            m.rows.add(m.flow[k] == flow)
            m.rows.add(m.mass[k] == _number(rng, 0.05, 0.6) * load)
            m.rows.add(load <= _number(rng, 9, 20) * m.flow[k])
            m.rows.add(sum(m.share[k, j] for j in outlets) == 1)
        else:
            m.rows.add(load <= _number(rng, 30, 90))
    return sum(_number(rng, 1, 3) * flow for flow in m.flow.values())


KINDS = (units, lots, assignment, retrofit, layout, splitters)


def random_minlp(seed):
    m = pyo.ConcreteModel()
    m.rows = pyo.ConstraintList()
    m.cost = pyo.Objective(expr=KINDS[seed % len(KINDS)](random.Random(seed), m))
    return m
