"""Random models with awkward numbers, each around a point that is feasible in exact fractions.

A model is drawn in units near 1. Then each variable, each row and the objective get a random unit,
the coefficients are rounded to floats, and the point and the sides are made to agree exactly again.
"""

import math
import random
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

# A polynomial maps each monomial, a tuple of variables' numbers, to its coefficient.


def level(polynomial, point):
    return sum(summands(polynomial, point))


def summands(polynomial, point):
    return [Fraction(a) * math.prod(point[j] for j in key) for key, a in polynomial.items()]


def _times(first, second):
    product = Counter()
    for (key, a), (other, b) in ((p, q) for p in first.items() for q in second.items()):
        product[tuple(sorted(key + other))] += a * b
    return product


def _float(number, way):
    """The nearest float on one side of a fraction."""
    near = float(number)
    return near if way * (Fraction(near) - number) >= 0 else math.nextafter(near, way * math.inf)


@dataclass
class Variable:
    value: Fraction
    lower: Fraction | None
    upper: Fraction | None
    integer: bool = False


@dataclass
class Row:
    """`body <= side`, or an equality that defines the variable `defines`."""

    body: dict
    side: Fraction
    defines: int | None = None
    switch: tuple[int, int] | None = None  # it holds only where this binary has this value
    big_m: float | None = None  # None writes such a row as a Disjunction


@dataclass
class Planted:
    """Minimise `cost / divisor`."""

    draw: random.Random
    variables: list = field(default_factory=list)
    rows: list = field(default_factory=list)
    cost: Counter = field(default_factory=Counter)
    divisor: dict | None = None
    ratio_limit: tuple | None = None  # `top / bottom <= limit`
    is_optimal: bool = True  # whether no point is better, but for rounding
    is_feasible: bool = True
    sign: int = 1

    @property
    def point(self):
        return [variable.value for variable in self.variables]

    def value_at(self, point):
        return level(self.cost, point) / (level(self.divisor, point) if self.divisor else 1)

    def cost_size(self, point):
        """Of the objective's parts."""
        parts = sum(map(abs, summands(self.cost, point)))
        return parts / (level(self.divisor, point) if self.divisor else 1)

    def number(self, low, high):
        return Fraction(self.draw.randint(round(100 * low), round(100 * high)), 100)

    def power(self, low, high):
        return Fraction(10) ** self.draw.randint(low, high)

    def add(self, *fields, **more):
        self.variables.append(Variable(*fields, **more))
        return len(self.variables) - 1

    def charge(self, polynomial, price):
        for key, a in polynomial.items():
            self.cost[key] += price * a

    def change_units(self, decades):
        def unit():
            return Fraction(10 ** self.draw.uniform(-decades, decades))

        units = [1 if variable.integer else unit() for variable in self.variables]

        def converted(polynomial, factor):
            scaled = {k: a * factor / math.prod(units[j] for j in k) for k, a in polynomial.items()}
            return {key: float(a) for key, a in scaled.items() if a}

        room = [row.side - level(row.body, self.point) for row in self.rows]
        for variable, factor in zip(self.variables, units, strict=True):
            variable.value *= factor
            variable.lower, variable.upper = (
                None if end is None else end * factor for end in (variable.lower, variable.upper)
            )
        factors = [unit() for _ in self.rows]
        for row, factor in zip(self.rows, factors, strict=True):
            row.body, row.side = converted(row.body, factor), Fraction(float(row.side * factor))
            row.big_m = row.big_m and float(row.big_m * factor)
            if row.defines is not None:
                miss = row.side - level(row.body, self.point)
                self.variables[row.defines].value += miss / Fraction(row.body[row.defines,])
        for row, slack in zip(self.rows, room, strict=True):
            if row.defines is None and slack >= 0 and row.side < level(row.body, self.point):
                self._ease(row)
        for variable in self.variables:
            if variable.lower is not None:
                variable.lower = _float(min(variable.lower, variable.value), -1)
            if variable.upper is not None:
                variable.upper = _float(max(variable.upper, variable.value), 1)
        self.cost = converted(self.cost, unit())
        self.divisor = self.divisor and converted(self.divisor, unit())
        if self.ratio_limit:
            (top, bottom, limit), above, below = self.ratio_limit, unit(), unit()
            top, bottom = converted(top, above), converted(bottom, below)
            self.ratio_limit = top, bottom, float(limit * above / below)

    def _ease(self, row):
        """Through a coefficient if the side is 0, which keeps a homogeneous row so."""
        miss, point = level(row.body, self.point) - row.side, self.point
        key = max(row.body, key=lambda key: abs(level({key: row.body[key]}, point)))
        if row.side:
            row.side = Fraction(_float(row.side + miss, 1))
        else:
            size = level({key: 1}, point)
            row.body[key] = _float(Fraction(row.body[key]) - miss / size, -1 if size > 0 else 1)

    def misses(self, point):
        """Of each row that holds there: its miss, and the size of its parts."""
        for row in self.rows:
            if row.switch is None or point[row.switch[0]] == row.switch[1]:
                parts = [*summands(row.body, point), -row.side]
                miss = sum(parts) if row.defines is None else abs(sum(parts))
                yield miss, sum(map(abs, parts))
        if self.ratio_limit:
            top, bottom, limit = self.ratio_limit
            yield level(top, point) / level(bottom, point) - Fraction(limit), abs(limit)

    def to_pyomo(self):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(len(self.variables)))
        for var, variable in zip(m.x.values(), self.variables, strict=True):
            var.domain = pyo.Integers if variable.integer else pyo.Reals
            var.bounds = variable.lower, variable.upper

        def written(polynomial):
            return sum(a * math.prod(m.x[j] for j in key) for key, a in polynomial.items())

        m.rows, m.cases = pyo.ConstraintList(), Disjunction(pyo.Any)
        for k, row in enumerate(self.rows):
            body, side = written(row.body), float(row.side)
            if row.switch is None:
                m.rows.add(body <= side if row.defines is None else body == side)
                continue
            binary, value = m.x[row.switch[0]], row.switch[1]
            if row.big_m is None:
                m.cases[k] = [[binary == value, body <= side], [binary == 1 - value]]
            else:
                m.rows.add(body <= side + row.big_m * (1 - binary if value else binary))
        if self.ratio_limit:
            top, bottom, limit = self.ratio_limit
            m.rows.add(written(top) / written(bottom) <= limit)
        cost = written(self.cost) / written(self.divisor) if self.divisor else written(self.cost)
        m.goal = pyo.Objective(expr=self.sign * cost, sense=self.sign)
        return m


# The cost is a sum of slacks and of their products, each at a price. All of those are 0 at the
# point and nowhere negative, so the point is optimal.


def _add_variables(p, is_bounded):
    slacks = []
    for _ in range(p.draw.randint(3, 7)):
        integer = p.draw.random() < 0.15
        value = Fraction(p.draw.randint(1, 6)) if integer else p.number(1, 9)
        lower, upper = Fraction(0), Fraction(p.draw.randint(10, 30))
        place = p.draw.choice(["inside", "inside", "zero", "lower", "upper"])
        if place == "inside" and not is_bounded:
            lower, upper = p.draw.choice([(0, None), (0, None), (None, None), (0, p.power(9, 17))])
        value = Fraction(0) if place == "zero" else value
        lower, upper = value if place == "lower" else lower, value if place == "upper" else upper
        j = p.add(value, lower, upper, integer)
        if place != "inside":
            way = -1 if place == "upper" else 1
            slacks.append({(j,): way, (): -way * value})
    return slacks


def _body(p, products):
    chosen = p.draw.sample(range(len(p.variables)), p.draw.randint(2, 3))
    body = {(j,): p.number(0.2, 5) * p.draw.choice([-1, 1]) for j in chosen}
    if products and p.draw.random() < 0.6:
        pair = tuple(sorted(p.draw.choices(range(len(p.variables)), k=2)))
        body[pair] = p.number(0.1, 1) * p.draw.choice([-1, 1])
    return body


def _slack(row):
    return {key: -a for key, a in row.body.items()} | {(): row.side}


def _base(p, products=False):
    slacks = _add_variables(p, is_bounded=products or p.draw.random() < 0.5)
    for _ in range(p.draw.randint(0, 2)):
        body, side = _body(p, products), p.draw.choice([Fraction(0), p.number(-9, 9)])
        value = side - level(body, p.point)
        ends = p.draw.choice([(None, None), (value - 20, value + 20)][products:])
        j = p.add(value, *ends)
        p.rows.append(Row(body | {(j,): 1}, side, defines=j))
    for _ in range(p.draw.randint(2, 6)):
        body, room = _body(p, products), p.draw.choice([0, 0, p.number(0.1, 5)])
        p.rows.append(Row(body, level(body, p.point) + room))
        if not room:
            slacks.append(_slack(p.rows[-1]))
    for slack in slacks:
        p.charge(slack, p.number(0.1, 3))
    linear = [slack for slack in slacks if max(map(len, slack)) == 1]
    for first, second in list(combinations(linear, 2))[: 2 * products]:
        p.charge(_times(first, second), p.number(0.05, 0.5))
    j = p.add(Fraction(1), Fraction(1), Fraction(2))  # keeps the optimum clear of 0
    p.cost[j,] = 2 * sum(map(abs, summands(p.cost, p.point))) + 1
    del p.cost[()]


def linear(p):
    _base(p)


def bilinear(p):
    _base(p, products=True)
    if p.draw.random() < 0.3:
        p.charge(_body(p, products=True), 3)
        p.is_optimal = False


def dear_slacks(p):
    _base(p, products=p.draw.random() < 0.3)
    rows = [row for row in p.rows if row.defines is None]
    for row in p.draw.sample(rows, p.draw.randint(1, len(rows))):
        j = p.add(Fraction(0), 0, p.draw.choice([None, 10, 10_000]))
        row.body[j,], p.cost[j,] = -1, p.power(5, 15)
    for row in (row for row in p.rows if row.defines is not None and p.draw.random() < 0.5):
        for way in p.draw.sample([-1, 1], p.draw.randint(1, 2)):
            j = p.add(Fraction(0), 0, p.draw.choice([None, 10]))
            row.body[j,], p.cost[j,] = way, p.power(5, 15)
    if p.draw.random() < 0.3:  # the objective is a variable, as in many exported models
        j = p.add(level(p.cost, p.point), None, None)
        body = dict(p.cost) | {(j,): -1}
        p.rows.append(Row(body, Fraction(0), defines=p.draw.choice([j, None])))
        p.cost = Counter({(j,): 1})


def round_off(p):
    """Entries such as sin(pi), also as the only ones that keep a variable from being fixed."""
    _base(p, products=p.draw.random() < 0.5)
    bounded = [j for j, v in enumerate(p.variables) if None not in (v.lower, v.upper)]
    bounded = [j for j in bounded if p.variables[j].upper < 100]

    def noise():
        return p.number(1, 9) * p.power(-17, -15) * p.draw.choice([-1, 1])

    for body in [*(row.body for row in p.rows if row.defines is None), p.cost]:
        if (key := (p.draw.choice(bounded),)) not in body:
            body[key] = noise()
    for row in p.rows:
        row.side = max(row.side, level(row.body, p.point)) if row.defines is None else row.side
    for _ in range(p.draw.randint(1, 3)):
        body, side = {(p.draw.choice(bounded),): noise()}, p.number(1, 20)
        j = p.add(side - level(body, p.point), *p.draw.choice([(None, None), (0, None), (0, 50)]))
        p.rows.append(Row(body | {(j,): 1}, side, defines=j))
        p.cost[j,] = p.number(0, 2)


def traces(p):
    """A quantity of 1e-5 to 1e-12 that costs as much as the rest, and is part of a whole."""
    _base(p, products=p.draw.random() < 0.3)
    size, value = p.power(-12, -5), p.number(1, 9)
    upper = p.draw.choice([1, 10 * size, 10 * size])
    trace = p.add(value * size, 0, upper)
    kind = p.draw.choice(["demand", "limit", "equilibrium"])
    if kind == "equilibrium":  # the sum of two with a given product is least where they are equal
        other = p.add(value * size, 0, upper)
        p.rows.append(Row({(trace, other): -1}, -((value * size) ** 2)))
        p.cost[trace,] = p.cost[other,] = p.number(1, 9) / size
    else:
        way, body = -1 if kind == "demand" else 1, _body(p, products=False)
        body = {key: a * size for key, a in body.items() if trace not in key} | {(trace,): way}
        p.rows.append(Row(body, level(body, p.point)))
        p.charge(_slack(p.rows[-1]), p.number(1, 9) / size)
        del p.cost[()]
    solvent = p.add(1 - value * size, 0, 1)
    p.rows.append(Row({(trace,): 1, (solvent,): 1}, Fraction(1), defines=solvent))


def big_ms(p):
    """Rows that a binary switches off, at a price that is more than they could ever cost."""
    _base(p, products=p.draw.random() < 0.3)
    bounded = [j for j, v in enumerate(p.variables) if None not in (v.lower, v.upper)]
    bounded = [j for j in bounded if p.variables[j].upper < 100]
    for _ in range(p.draw.randint(1, 4)):
        chosen = p.draw.sample(bounded, min(len(bounded), p.draw.randint(1, 2)))
        body = {(j,): p.number(0.2, 2) * p.draw.choice([-1, 1]) for j in chosen}
        value, holds = p.draw.randint(0, 1), p.draw.random() < 0.7
        binary = p.add(Fraction(value if holds else 1 - value), 0, 1, True)
        big_m = p.draw.choice([None, *[p.number(1, 9) * p.power(8, 14)] * 4])
        side = level(body, p.point) - (0 if holds else p.number(0.5, 3))
        p.rows.append(Row(body, side, switch=(binary, value), big_m=big_m))
        if holds:
            p.charge(_slack(p.rows[-1]), price := p.number(0.1, 1))
            ends = [(p.variables[j].lower, p.variables[j].upper, a) for (j,), a in body.items()]
            worst = sum(max(a * low, a * high) for low, high, a in ends) - side
            p.cost[binary,] = (price * worst + 1) * (-1 if value else 1)
            p.cost[()] = p.cost[()] + (price * worst + 1) * value


def alternatives(p):
    """One of a few windows holds for each variable, by big-Ms that are its only limits."""
    count, best = p.draw.randint(2, 4), None
    prices = [p.number(0.2, 3) * p.draw.choice([-1, 1]) for _ in range(p.draw.randint(1, 3))]
    for price in prices:
        p.cost[p.add(None, *p.draw.choice([(0, None), (None, None), (0, 100)])),] = price
    binaries, big_m = [p.add(Fraction(0), 0, 1, True) for _ in range(count)], p.power(8, 15)
    for binary in binaries:
        p.cost[binary,], ends = p.number(1, 9) + 100, []
        for j, price in enumerate(prices):
            low = p.number(0, 9)
            high = low + p.draw.choice([p.number(0, 5), p.number(0.01, 0.1)])
            p.rows.append(Row({(j,): -1}, -low, switch=(binary, 1), big_m=big_m))
            p.rows.append(Row({(j,): 1}, high, switch=(binary, 1), big_m=big_m))
            ends.append(low if price > 0 else high)
        cost = p.cost[binary,] + sum(a * end for a, end in zip(prices, ends, strict=True))
        best = min(best or (cost, binary, ends), (cost, binary, ends))
    for j, value in [*enumerate(best[2]), (best[1], Fraction(1))]:
        p.variables[j].value = value
    for way in (1, -1):
        p.rows.append(Row({(binary,): way for binary in binaries}, Fraction(way)))


def vanishing_ratios(p):
    """Shares limit a blend, of which any amount may be made. Its best mean is that of the point."""
    count = p.draw.randint(2, 5)
    for _ in range(count):
        p.add(p.draw.choice([0, 1, 1, 1]) * p.number(1, 9), 0, p.draw.choice([50, 50, None]))
    p.variables[0].value = p.number(1, 9)
    bottom = {(j,): p.number(0.5, 4) for j in range(count)}
    mean, total = p.number(1, 9), level(bottom, p.point)
    top = Counter({key: mean * a for key, a in bottom.items()})
    for j, variable in enumerate(p.variables):
        share = variable.value / total
        way = p.draw.choice([-1, 1]) if share else -1
        body = {key: -way * share * a for key, a in bottom.items()} if share else {}
        body[j,] = body.get((j,), 0) + way
        if share and any(body.values()):
            p.rows.append(Row({key: a for key, a in body.items() if a}, Fraction(0)))
        price = p.number(0.1, 2)
        top.update({key: -price * a for key, a in body.items()})
    if p.draw.random() < 0.6:
        p.cost, p.divisor = top, bottom
        return
    # As a limit, which the point meets with room, or which no blend meets.
    p.is_feasible, p.is_optimal = p.draw.random() < 0.5, False
    p.ratio_limit = top, bottom, mean * (1 + p.number(0.02, 0.2) * (1 if p.is_feasible else -1))
    for j, variable in enumerate(p.variables):
        variable.upper, p.cost[j,] = 50, -p.number(1, 5)


def ladders(p):
    """A bell curve of demands, whose tails fall to 1e-66, with one capacity and fixed charges."""
    count, decades = p.draw.randint(4, 12), p.draw.choice([3, 8, 15, 30, 66])
    peak, top = p.draw.randrange(count), p.number(1, 9)
    steps = max(peak, count - 1 - peak)
    limit, is_charged = p.draw.choice([None, 20, 1000]), p.draw.random() < 0.5
    capacity = p.add(top, 0, limit)
    p.cost[capacity,] = p.number(1, 9)
    for t in range(count):
        demand = top * Fraction(10 ** (-decades * ((t - peak) / steps) ** 2))
        cheap, dear, made = (p.add(value, 0, limit) for value in (demand, Fraction(0), demand))
        p.cost[cheap,], p.cost[dear,] = p.number(1, 2), p.number(3, 9)
        p.rows.append(Row({(cheap,): -1, (dear,): -1}, -demand))
        p.rows.append(Row({(cheap,): -1, (dear,): -1, (made,): 1}, Fraction(0), defines=made))
        p.rows.append(Row({(made,): 1, (capacity,): -1}, Fraction(0)))
        if is_charged:
            runs = p.add(Fraction(1), 0, 1, True)
            p.rows.append(Row({(made,): 1, (runs,): -10}, Fraction(0)))
            p.cost[runs,] = p.number(1, 9)


KINDS = (linear, bilinear, dear_slacks, round_off, traces, big_ms, alternatives, vanishing_ratios)
KINDS += (ladders,)


def planted(seed):
    """Each kind in turn. A third of them keep their units, and a third get any up to 1e9."""
    p = Planted(random.Random(seed))
    KINDS[seed % len(KINDS)](p)
    p.sign = p.draw.choice([1, -1])
    p.change_units((0, 4, 9)[seed // len(KINDS) % 3])
    assert not p.is_feasible or all(miss <= 0 for miss, _ in p.misses(p.point))
    return p
