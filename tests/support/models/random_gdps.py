"""Small random nonconvex GDPs, as data that Pyomo, SCIP and plain arithmetic can each evaluate.

An expression is a number, a variable's name, or a tuple of an operator and its arguments.
The Pyomo model is rescaled and hides some bounds in rows. SCIP gets the tame original.
"""

import itertools
import math
import random
from dataclasses import dataclass, field

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

ARITHMETIC = {
    "+": lambda lib, *parts: sum(parts[1:], parts[0]),
    "*": lambda lib, a, b: a * b,
    "/": lambda lib, a, b: a / b,
    "**": lambda lib, a, b: a**b,
    "abs": lambda lib, a: abs(a),
    "log10": lambda lib, a: lib.log10(a) if hasattr(lib, "log10") else lib.log(a) / math.log(10),
    "x**y": lambda lib, a, b: a**b if lib in (pyo, math) else lib.exp(b * lib.log(a)),
    "a**x": lambda lib, a, b: a**b if lib in (pyo, math) else lib.exp(b * math.log(a)),
}
# Each connective in Pyomo and in plain Python.
CONNECTIVES = {
    "not": (lambda a, b, c: ~a, lambda a, b, c: not a),
    "and": (lambda a, b, c: pyo.land(a, b), lambda a, b, c: a and b),
    "or": (pyo.lor, lambda a, b, c: a or b or c),
    "xor": (lambda a, b, c: pyo.xor(a, b), lambda a, b, c: a != b),
    "implies": (lambda a, b, c: pyo.implies(a, b), lambda a, b, c: b or not a),
    "equivalent": (lambda a, b, c: pyo.equivalent(a, b), lambda a, b, c: a == b),
    "exactly": (lambda *a: pyo.exactly(1, *a), lambda *a: sum(a) == 1),
    "atleast": (lambda *a: pyo.atleast(2, *a), lambda *a: sum(a) >= 2),
    "atmost": (lambda *a: pyo.atmost(1, *a), lambda *a: sum(a) <= 1),
}


def evaluate(expression, values, lib=math):
    if isinstance(expression, str):
        return values[expression]
    if not isinstance(expression, tuple):
        return expression
    name, *arguments = expression
    arguments = [evaluate(argument, values, lib) for argument in arguments]
    if name in ARITHMETIC:
        return ARITHMETIC[name](lib, *arguments)
    return getattr(lib, name)(*arguments)


def truth(statement, values, in_pyomo=False):
    if isinstance(statement, str):
        return values[statement]
    name, *arguments = statement
    return CONNECTIVES[name][not in_pyomo](*(truth(a, values, in_pyomo) for a in arguments))


@dataclass
class Variable:
    lower: float = -math.inf
    upper: float = math.inf
    integer: bool = False
    scale: float = 1.0
    bounded_by: str = "bounds"  # or "rows", or "disjuncts"


@dataclass
class Row:
    body: object
    lower: float
    upper: float
    scale: float = 1.0


@dataclass
class Part:
    """The whole model, or one disjunct."""

    name: str
    rows: list = field(default_factory=list)
    statements: list = field(default_factory=list)
    choices: list = field(default_factory=list)  # (whether exclusive, parts)

    def walk(self):
        yield self
        for _, parts in self.choices:
            for part in parts:
                yield from part.walk()

    def selections(self):
        """Every set of disjuncts that this part allows, as lists that start with the part."""
        per_choice = []
        for exclusive, parts in self.choices:
            sizes = range(1, 2 if exclusive else len(parts) + 1)
            per_choice.append(
                [
                    sum(below, [])  # noqa: RUF017
                    for size in sizes
                    for chosen in itertools.combinations(parts, size)
                    for below in itertools.product(*(part.selections() for part in chosen))
                ]
            )
        return [sum(below, [self]) for below in itertools.product(*per_choice)]


class RandomGdp:
    def __init__(self, seed, may_be_rough=True):
        self._random = draw = random.Random(seed)
        self._rough = draw.random() < 0.35 and may_be_rough  # badly scaled
        # Like a flowsheet: more variables, balances among them, and points at the bounds.
        self.degenerate = seed % 4 == 3
        self._count = itertools.count()
        self._x = [f"x{k}" for k in range(draw.choice([2, 2, 3, 3, 4]) + 3 * self.degenerate)]
        self.variables = {name: self._variable() for name in self._x}
        self._centre = self._anchor()
        self._costs = []
        self.top = Part("top")
        for _ in range(draw.choice([0, 1, 1, 2])):
            self._add_row(self.top, self._centre)
        self._add_balances(self.top, self._centre)
        for _ in range(draw.choice([0, 1, 1, 1, 1, 2, 2])):
            self._add_choice(self.top, [], may_nest=not self.top.choices)
        self.disjuncts = [part.name for part in self.top.walk()][1:]
        self._add_logic()
        self.sign = draw.choice([1, 1, -1])  # -1 maximises the negated cost
        self.cost_scale = draw.choice([1e-2, 1, 1e3, 1e6]) if self._rough else 1
        charges = [("*", self._number(-2, 3), name) for name in self.disjuncts]
        if self.disjuncts and draw.random() < 0.25:
            charges.append(("*", draw.choice(self.disjuncts), self._sum(self.top, self._centre, 1)))
        own = self._sum(self.top, self._centre, draw.choice([1, 2, 3]))
        self.cost = ("+", own, *charges, *self._costs, draw.choice([0, 0, 7]))

    def _number(self, low, high):
        return round(self._random.uniform(low, high), self._random.choice([1, 3])) or 0.5

    def _variable(self):
        draw = self._random
        width = self._number(1, 5)
        lower = draw.choice([0, 0, self._number(0.2, 2), -width * 0.4, -width, -width - 0.5])
        bounded_by = draw.choice(["bounds"] * 4 + ["rows", "disjuncts"])
        if draw.random() < 0.18:
            return Variable(math.floor(lower), math.ceil(lower + width), True, 1.0, bounded_by)
        scale = draw.choice([1e-3, 1, 1e2, 1e4, 1e6]) if self._rough else 1.0
        return Variable(lower, lower + width, False, scale, bounded_by)

    def _anchor(self, near=None):
        """A point at which the rows of one part hold, so that most parts are feasible."""
        draw, point = self._random, {}
        for name in self._x:
            low, high = self.variables[name].lower, self.variables[name].upper
            if near and draw.random() < 0.5:
                point[name] = near[name]
            elif self.variables[name].integer:
                point[name] = draw.randint(low, high)
            elif self.degenerate:
                point[name] = draw.choice([low, low, high, (low + high) / 2, (2 * low + high) / 3])
            else:
                point[name] = draw.uniform(low, high)
        return point

    def _inner(self):
        draw = self._random
        x, y = draw.choice(self._x), draw.choice(self._x)
        line = ("+", ("*", self._number(-1, 1), x), self._number(-1, 1))
        return draw.choice([x, x, x, x, line, ("+", line, y), ("*", 0.3, ("*", x, y))])

    def _signed(self, part, anchor, margin):
        """An expression that a row of this part keeps positive, but that the bounds may not."""
        inner = self._inner()
        level = evaluate(inner, anchor)
        if level < 0:
            inner, level = ("*", -1, inner), -level
        if level < margin + 0.05:
            inner = ("+", inner, 1)
        part.rows.append(Row(inner, margin, math.inf))
        return inner

    def _from_zero(self, part, anchor):
        starts = [name for name in self._x if self.variables[name].lower >= 0]
        if starts and self._random.random() < 0.7:
            return self._random.choice(starts)
        return self._signed(part, anchor, 0.1)

    def _atom(self, part, anchor):
        draw = self._random
        u, v, x = self._inner(), self._inner(), draw.choice(self._x)

        def positive():
            return self._signed(part, anchor, 0.3)

        def divisor():
            return ("*", draw.choice([1, -1]), positive())

        def bowl():
            y = draw.choice(self._x)
            return ("+", ("**", x, 2), ("*", self._number(-2.5, 2.5), ("*", x, y)), ("**", y, 2))

        makers = [
            *[lambda: x] * 5,
            *[lambda: ("*", u, v)] * 4,
            *[lambda: ("**", u, 2)] * 2,
            *[lambda: ("**", self._from_zero(part, anchor), draw.choice([0.6, 0.7, 1.5, 2.5]))] * 2,
            bowl,
            lambda: ("*", 0.3, ("*", ("*", u, x), draw.choice(self._x))),
            lambda: ("*", 0.1, ("**", u, draw.choice([3, 3, 4]))),
            lambda: ("sqrt", self._from_zero(part, anchor)),
            lambda: ("**", divisor(), draw.choice([-1, -2])),
            lambda: ("**", positive(), -0.5),
            lambda: ("/", u, divisor()),
            lambda: ("exp", ("*", 0.4, u)),
            lambda: ("*", x, ("exp", ("*", -0.3, v))),
            lambda: (draw.choice(["log", "log10"]), positive()),
            lambda: ("*", x, ("log", positive())),
            lambda: ("abs", u),
            lambda: (draw.choice(["sin", "cos"]), ("*", draw.choice([1, 2]), u)),
            lambda: ("x**y", positive(), ("*", 0.3, x)),
            lambda: ("a**x", draw.choice([0.6, 1.5]), u),
        ]
        return draw.choice(makers)()

    def _sum(self, part, anchor, count):
        return ("+", *(("*", self._number(-2, 2), self._atom(part, anchor)) for _ in range(count)))

    def _add_row(self, part, anchor):
        draw = self._random
        body = self._sum(part, anchor, draw.choice([1, 2, 2]))
        level, slack = evaluate(body, anchor), draw.uniform(-0.15, 1)
        width = 0.05 + abs(slack)
        sides = [(-math.inf, level + slack), (level - slack, math.inf)] * 2
        sides += [(level - width, level + width), (level, level)]
        scale = draw.choice([1, 1e2, 1e4]) if self._rough else 1.0
        part.rows.append(Row(body, *draw.choice(sides), scale))

    def _add_balances(self, part, anchor):
        draw = self._random
        for _ in range(draw.choice([1, 2, 3]) if self.degenerate else 0):
            x, y, z, c = draw.sample(self._x, 4)
            minus = ("*", draw.choice([-1, -1, -0.3, 3]), y)
            balance = ("+", x, minus, z)
            bodies = [x, ("+", x, minus), ("+", x, minus), balance, balance]
            bodies += [("*", c, balance), ("+", ("*", c, x), minus)]
            level = evaluate(body := draw.choice(bodies), anchor)
            sides = [(level, level), (level, level), (level, math.inf), (-math.inf, level)]
            part.rows.append(Row(body, *draw.choice(sides)))

    def _add_choice(self, owner, outside, may_nest):
        """`outside` lists the parts in which the owner does not hold."""
        draw = self._random
        exclusive = draw.random() < 0.85
        size = draw.choice([2, 2, 3]) if exclusive and may_nest else 2
        parts = [Part(f"d{next(self._count)}") for _ in range(size)]
        owner.choices.append((exclusive, parts))
        cost = f"cost_{parts[0].name}" if exclusive and draw.random() < 0.7 else None
        if cost:
            self._costs.append(cost)
            self.variables[cost] = Variable(scale=draw.choice([1, 1e4]) if self._rough else 1.0)
            for part in outside:
                part.rows.append(Row(cost, 0, 0))
        for part in parts:
            anchor = self._anchor(self._centre)
            if draw.random() < 0.25:  # an absent unit
                name = draw.choice(self._x)
                variable = self.variables[name]
                anchor[name] = min(max(0, variable.lower), variable.upper)
                part.rows.append(Row(name, anchor[name], anchor[name]))
            for _ in range(draw.choice([0, 1, 1, 2])):
                self._add_row(part, anchor)
            self._add_balances(part, anchor)
            if cost:
                price = self._sum(part, anchor, 1) if draw.random() < 0.7 else 0
                body = ("+", cost, ("*", -1, price))
                part.rows.append(Row(body, 1, draw.choice([1, math.inf])))
        if may_nest and exclusive and draw.random() < 0.3:
            self._add_choice(parts[0], parts[1:], may_nest=False)

    def _add_logic(self):
        draw, names = self._random, [*self.disjuncts, "free"]

        def statement(depth):
            if not depth or (depth == 1 and draw.random() < 0.6):
                return draw.choice(names)
            return (draw.choice(list(CONNECTIVES)), *(statement(depth - 1) for _ in range(3)))

        for _ in range(draw.choice([0, 0, 1, 2]) if self.disjuncts else 0):
            draw.choice(list(self.top.walk())).statements.append(statement(2))

    def structures(self):
        """The parts that hold, for each choice of disjuncts that the logic allows."""
        for parts in self.top.selections():
            chosen = self.indicators(parts)
            statements = [statement for part in parts for statement in part.statements]
            if any(
                all(truth(statement, chosen | {"free": free}) for statement in statements)
                for free in (False, True)
            ):
                yield parts

    def indicators(self, parts):
        return {name: any(part.name == name for part in parts) for name in self.disjuncts}

    def judge(self, parts, point):
        """The cost of a point and its worst violation, by plain arithmetic."""
        values, misses = point | self.indicators(parts), [0.0]
        for name, variable in self.variables.items():
            misses += [variable.lower - point[name], point[name] - variable.upper]
            misses.append(abs(point[name] - round(point[name])) * variable.integer)
        try:
            for row in (row for part in parts for row in part.rows):
                level = evaluate(row.body, values)
                misses += [row.lower - level, level - row.upper]
            return float(evaluate(self.cost, values)), max(misses)
        except (ArithmeticError, TypeError, ValueError):
            return math.nan, math.inf

    def to_pyomo(self):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(list(self.variables))
        m.free = pyo.BooleanVar()
        blocks, values, booleans = {"top": m}, {}, {"free": m.free}
        for part in self.top.walk():
            block = blocks[part.name]
            block.rows, block.logic = pyo.ConstraintList(), pyo.LogicalConstraintList()
            for exclusive, members in part.choices:
                for member in members:
                    block.add_component(member.name, disjunct := Disjunct())
                    blocks[member.name] = disjunct
                    values[member.name] = disjunct.binary_indicator_var
                    booleans[member.name] = disjunct.indicator_var
                choice = Disjunction(expr=[blocks[d.name] for d in members], xor=exclusive)
                block.add_component(f"choice_{members[0].name}", choice)
        for name, variable in self.variables.items():
            values[name] = m.x[name] / variable.scale
            if math.isfinite(variable.lower):
                self._bound(m.x[name], variable, blocks)
        for part in self.top.walk():
            for row in part.rows:
                body = row.scale * evaluate(row.body, values, pyo)
                low, high = row.scale * row.lower, row.scale * row.upper
                blocks[part.name].rows.add(body == low if low == high else (low, body, high))
            for statement in part.statements:
                blocks[part.name].logic.add(truth(statement, booleans, in_pyomo=True))
        cost = self.sign * self.cost_scale * evaluate(self.cost, values, pyo)
        m.cost = pyo.Objective(expr=cost, sense=pyo.minimize if self.sign > 0 else pyo.maximize)
        return m

    def _bound(self, var, variable, blocks):
        low, high = variable.lower * variable.scale, variable.upper * variable.scale
        var.domain = pyo.Integers if variable.integer else pyo.Reals
        if variable.bounded_by == "bounds":
            var.bounds = low, high
            return
        homes = [self.top]
        if variable.bounded_by == "disjuncts" and self.top.choices:
            homes = self.top.choices[0][1]
        for part in homes:
            blocks[part.name].rows.add((low, var, high))
