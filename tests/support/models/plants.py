"""Random models shaped like real ones, each with an optimum found without a solver."""

import itertools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pyomo.environ as pyo
from pyomo.gdp import Disjunction


@dataclass(frozen=True)
class Plant:
    build: Callable[[], pyo.ConcreteModel]
    optimum: float  # inf if there is no point
    provable: bool = True  # False if nothing bounds some factor of a product
    about: str = ""


def pinch_target(load, inlet, outlet):
    """The least fresh water for one contaminant (Wang and Smith 1994)."""

    def picked_up_below(level):
        shares = ((level - low) / (high - low) for low, high in zip(inlet, outlet, strict=True))
        return sum(m * min(max(share, 0), 1) for m, share in zip(load, shares, strict=True))

    return max(picked_up_below(level) / level for level in (*inlet, *outlet) if level > 0)


def water_network(load, inlet, outlet, style="loads", limit=None, limit_as="bound"):
    """Units with fixed loads that may feed each other, in one of four usual styles."""
    m, units = pyo.ConcreteModel(), range(len(load))
    pipes = list(itertools.permutations(units, 2))
    bounds = 0, limit if limit_as == "bound" else None
    m.fresh, m.drain = pyo.Var(units, bounds=bounds), pyo.Var(units, bounds=bounds)
    m.reuse = pyo.Var(pipes, bounds=bounds)
    m.ppm = pyo.Var(units, bounds=lambda m, u: (0, outlet[u]))
    m.ppm_in = pyo.Var(units, bounds=lambda m, u: (0, inlet[u]))
    m.dirt, m.total = pyo.Var(units), pyo.Var(units, bounds=bounds)
    m.laid = pyo.Var(pipes, domain=pyo.Binary)
    m.rules = pyo.ConstraintList()
    for pipe in pipes if limit and limit_as != "bound" else ():
        m.rules.add(m.reuse[pipe] <= limit * (m.laid[pipe] if limit_as == "big-M" else 1))
    for u in units:
        flow = m.fresh[u] + sum(m.reuse[i, j] for i, j in pipes if j == u)
        dirt = sum(m.reuse[i, j] * m.ppm[i] for i, j in pipes if j == u)
        if style in ("totals", "rises"):
            m.rules.add(m.total[u] == flow)
            flow = m.total[u]
            m.rules.add(dirt == flow * m.ppm_in[u])
        else:
            m.rules.add(dirt <= inlet[u] * flow)
        m.rules.add(flow == m.drain[u] + sum(m.reuse[i, j] for i, j in pipes if i == u))
        if style == "totals":
            m.rules.add(flow * (m.ppm[u] - m.ppm_in[u]) == load[u])
        elif style == "rises":
            m.rules.add(m.ppm[u] == m.ppm_in[u] + load[u] / flow)
        elif style == "load variables":
            m.rules.add(m.dirt[u] == load[u])
            m.rules.add(dirt + m.dirt[u] == flow * m.ppm[u])
        else:
            m.rules.add(dirt + load[u] == flow * m.ppm[u])
    m.cost = pyo.Objective(expr=sum(m.fresh.values()))
    return m


def water_reuse(seed):
    """A water network with recycles, mostly with no useful limit on a flow."""
    draw = random.Random(seed)
    units = range(draw.choice([2, 2, 3]))
    flow_unit, ppm_unit = draw.choice([(1, 1), (1, 1), (1e3, 1), (1e3, 1e-3), (1e6, 1), (0.01, 1)])
    inlet = [draw.choice([0, 25, 50, 60, 75]) * ppm_unit for _ in units]
    outlet = [low + draw.choice([30, 50, 125, 400]) * ppm_unit for low in inlet]
    load = [draw.choice([1, 2, 3, 5]) * 1000 * flow_unit * ppm_unit for _ in units]
    limit = draw.choice([None, None, 1e9, 1e12, 1e3 * flow_unit])
    limit_as = draw.choice(["bound", "bound", "row", "big-M"])
    style = draw.choice(["loads", "loads", "load variables", "totals", "rises"])

    build = partial(water_network, load, inlet, outlet, style, limit, limit_as)
    about = f"{len(units)} units, {style}, limit {limit} as {limit_as}, flows of {flow_unit}"
    return Plant(build, pinch_target(load, inlet, outlet), False, about)


def wide_integers(seed):
    """Two equalities in four integers, whose bounds are far wider than the optimum needs."""
    draw = random.Random(seed)
    rows = [[0] * 4] * 2
    while rows[0][2] * rows[1][3] == rows[0][3] * rows[1][2]:
        rows = [[draw.randint(-25, 25) for _ in range(4)] for _ in range(2)]
    costs, known = [draw.randint(5, 20) for _ in range(4)], [draw.randint(0, 12) for _ in range(4)]
    totals = [_dot(row, known) for row in rows]
    bound = draw.choice([1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e9, 2**31 - 1, 1e10, 1e12, 1e15, None])
    offset = draw.choice([0, 0, 0, 10**4, 10**8])
    as_rows = draw.random() < 0.2

    def build():
        m = pyo.ConcreteModel()
        top = None if bound is None else offset + bound
        m.n = pyo.Var(range(4), domain=pyo.Integers, bounds=(offset, None if as_rows else top))
        n = [var - offset for var in m.n.values()]
        m.rules = pyo.ConstraintList()
        for row, total in zip(rows, totals, strict=True):
            m.rules.add(_dot(row, n) == total)
        if as_rows and bound:
            m.rules.add(sum(n) <= bound)
        m.cost = pyo.Objective(expr=_dot(costs, n))
        return m

    best = _dot(costs, known)
    (a, b), (c, d) = rows[0][2:], rows[1][2:]
    for first in itertools.product(*(range(best // cost + 1) for cost in costs[:2])):
        p, q = (total - _dot(row[:2], first) for row, total in zip(rows, totals, strict=True))
        rest = [divmod(top, a * d - b * c) for top in (p * d - b * q, a * q - p * c)]
        if all(whole >= 0 and not left for whole, left in rest):
            best = min(best, _dot(costs, [*first, *(whole for whole, _ in rest)]))
    return Plant(build, best, about=f"bound {bound}, offset {offset}")


def _dot(first, second):
    return sum(a * b for a, b in zip(first, second, strict=True))


def boiler_house(seed):
    """Optional boilers with concave costs meet a demand in joules, for a cost in dollars."""
    draw = random.Random(seed)
    boilers, joules = range(draw.choice([2, 3, 4])), draw.choice([1e6, 1e9, 1e12, 1e15])
    most = [draw.uniform(1, 3) * joules for _ in boilers]
    least = [draw.uniform(0.1, 0.4) * top for top in most]
    demand = draw.uniform(0.2, 0.9) * sum(most)
    efficiency = [draw.uniform(0.7, 0.95) for _ in boilers]
    heating_value, price = 4.7e7, draw.uniform(1e5, 1e6) * 4.7e7 / joules
    charge = [draw.uniform(1e5, 9e5) for _ in boilers]
    slope = [draw.uniform(2e5, 9e5) / joules**0.6 for _ in boilers]
    declared = draw.random() < 0.5

    def build():
        m = pyo.ConcreteModel()
        m.heat = pyo.Var(boilers, bounds=lambda m, k: (0, most[k] if declared else None))
        m.loss, m.fuel, m.capital = pyo.Var(boilers), pyo.Var(boilers), pyo.Var(boilers)
        m.delivered = pyo.Var()
        m.rules = pyo.ConstraintList()
        for k in boilers:
            m.rules.add(heating_value * m.fuel[k] == m.heat[k] + m.loss[k])
            m.rules.add(m.loss[k] == (1 - efficiency[k]) * heating_value * m.fuel[k])
        m.rules.add(m.delivered == sum(m.heat.values()))
        m.rules.add(m.delivered == demand)

        def boiler(m, k):
            sized = [m.heat[k] >= least[k], m.heat[k] <= most[k]]
            paid = m.capital[k] == charge[k] + slope[k] * m.heat[k] ** 0.6
            return [[*sized, paid], [m.heat[k] == 0, m.capital[k] == 0]]

        m.boiler = Disjunction(boilers, rule=boiler)
        m.cost = pyo.Objective(expr=sum(m.capital.values()) + price * sum(m.fuel.values()))
        return m

    def cost(k, heat):
        fuel = heat / efficiency[k] / heating_value
        return heat and charge[k] + slope[k] * heat**0.6 + price * fuel

    # A concave cost is least at a vertex, where all boilers but one are at an end of their range.
    best = math.inf
    for swing, *ends in itertools.product(boilers, *((0, least[k], most[k]) for k in boilers)):
        ends[swing] = demand - sum(ends) + ends[swing]
        if least[swing] <= ends[swing] <= most[swing]:
            best = min(best, sum(map(cost, boilers, ends)))
    return Plant(build, best, about=f"{len(boilers)} boilers of {joules:g} J")


def compressor_train(seed):
    """Stages with intercooling, in pascals and watts. Equal ratios take the least power."""
    draw = random.Random(seed)
    stages = range(draw.choice([2, 3]))
    suction = draw.choice([1e2, 101325.0, 2e6])
    discharge = suction * draw.uniform(5, 60)
    power = 3.5 * 8.314 * 300 * draw.choice([1e-3, 1, 1e3, 1e6])  # W for each unit of the head

    def build():
        m = pyo.ConcreteModel()
        m.pressure = pyo.Var(range(len(stages) + 1), bounds=(suction, discharge))
        m.ratio, m.work = pyo.Var(stages, bounds=(1, None)), pyo.Var(stages)
        m.rules = pyo.ConstraintList()
        m.rules.add(m.pressure[0] == suction)
        m.rules.add(m.pressure[len(stages)] == discharge)
        for k in stages:
            m.rules.add(m.pressure[k + 1] == m.ratio[k] * m.pressure[k])
            m.rules.add(m.work[k] == power * (m.ratio[k] ** (1 / 3.5) - 1))
        m.cost = pyo.Objective(expr=sum(m.work.values()))
        return m

    head = (discharge / suction) ** (1 / 3.5 / len(stages)) - 1
    return Plant(build, len(stages) * power * head, about=f"{suction:g} Pa, {power:g} W")


def batch_schedule(seed):
    """Jobs on one unit, timed in seconds from a distant epoch. Smith's (1956) rule is optimal."""
    draw = random.Random(seed)
    jobs, epoch = range(draw.choice([3, 4])), draw.choice([0, 86400, 1.7e9, 1.7e12])
    length = [draw.randint(2, 40) / 4 for _ in jobs]
    weight = [draw.randint(1, 9) for _ in jobs]
    horizon = draw.choice([sum(length), 1e3, 1e6, 1e9])

    def build():
        m = pyo.ConcreteModel()
        m.start = pyo.Var(jobs, bounds=(epoch, epoch + horizon))

        def order(m, i, j):
            return [[m.start[a] + length[a] <= m.start[b]] for a, b in ((i, j), (j, i))]

        m.order = Disjunction(list(itertools.combinations(jobs, 2)), rule=order)
        m.cost = pyo.Objective(expr=sum(weight[k] * (m.start[k] - epoch + length[k]) for k in jobs))
        return m

    order = sorted(jobs, key=lambda k: length[k] / weight[k])
    ends = itertools.accumulate(length[k] for k in order)
    return Plant(build, _dot([weight[k] for k in order], ends), about=f"{epoch:g} + {horizon:g} s")


PLANTS = {
    maker.__name__: maker
    for maker in (water_reuse, wide_integers, boiler_house, compressor_train, batch_schedule)
}
