"""Models whose variables have no bounds: unbounded ones, and bounded ones that look like them."""

import math
from functools import partial

import pyomo.environ as pyo
from pyomo.environ import exp, log, sin, sqrt
from pyomo.gdp import Disjunction

from support.models import constructs
from support.models.constructs import FREE, declare, maximise, minimise, require

UNBOUNDED, BOUNDED = {}, {}
unbounded = constructs.expect("unbounded", UNBOUNDED)
expect = partial(constructs.expect, cases=BOUNDED)
PLUS = (0, None)


def _cost_alone(cases, answer, name, cost, **ranges):
    def fill(m):
        minimise(m, cost(*declare(m, **ranges)))

    fill.__name__ = name
    constructs.expect(answer, cases)(fill)


falls = partial(_cost_alone, UNBOUNDED, "unbounded")
has_floor = partial(_cost_alone, BOUNDED)

falls("cube", lambda x: x**3 + 50 * x**2, x=FREE)
falls("square", lambda x: 1e4 * x - x**2, x=PLUS)
falls("product", lambda x, y: -x * y, x=PLUS, y=PLUS)
falls("saddle", lambda x, y: x**2 + y**2 - 2.1 * x * y, x=FREE, y=FREE)
falls("narrow_saddle", lambda x, y: x**4 + y**2 - 2.5 * x**2 * y, x=FREE, y=FREE)
falls("pole", lambda x: 1 / x, x=(-1, 1))
falls("logarithm_of_a_gap", lambda x, y: log(x - y) + y, x=(0, 5), y=(1, 2))
falls("slow_logarithm", lambda x: 1 / (1 + x) - log(1 + x), x=PLUS)
falls("root_of_a_sum", lambda x: x - 1.01 * sqrt(1 + x**2), x=PLUS)
falls("exponential", lambda x: x**5 - exp(0.1 * x), x=PLUS)
falls("wave", lambda x: 9 * sin(x) - sqrt(x), x=PLUS)
falls("rising_returns", lambda x, y: x + y - x**0.4 * y**0.7, x=PLUS, y=PLUS)
falls("margin", lambda v, p, q: v * q - v * p + 1.9 * v, v=PLUS, p=(1, 3), q=(1, 3))


@unbounded
def streams_follow_a_product(m):
    feed, share, top, bottom, sold = declare(m, f=PLUS, s=(0.2, 0.6), t=PLUS, b=PLUS, o=PLUS)
    require(m, top + bottom == feed, top - 0.1 * bottom == share * feed, sold <= top + 3)
    maximise(m, 3 * sold - feed)


@unbounded
def costs_follow_a_cube(m):
    x, part, whole = declare(m, x=FREE, part=FREE, whole=FREE)
    require(m, part >= x**3, whole >= part + x**2)
    minimise(m, whole)


@unbounded
def hyperbola(m):
    x, y = declare(m, x=PLUS, y=PLUS)
    require(m, x * y == 2)
    minimise(m, y - x)


@unbounded
def whole_numbers_in_a_ratio(m):
    m.n = pyo.Var(range(2), domain=pyo.NonNegativeIntegers)
    require(m, 2 * m.n[0] == 3 * m.n[1])
    maximise(m, m.n[0] * m.n[1] - 40 * m.n[0])


@unbounded
def only_the_dear_unit_can_grow(m):
    x, gain = declare(m, x=PLUS, gain=FREE)
    m.unit = Disjunction(expr=[[x <= 4, gain == x], [gain == 1], [gain == 0.01 * x**2 - 1e3]])
    maximise(m, gain)


has_floor(0.0, "constant_returns", lambda x, y: x + y - x**0.3 * y**0.7, x=PLUS, y=PLUS)
has_floor(
    (0.0, "open"), "thirds", lambda x, y: x - (x * y) ** (1 / 3) * x ** (2 / 3), x=PLUS, y=(0, 1)
)
has_floor(0.0, "no_margin", lambda v, p: (0.1 + 0.2) * v * p - 0.9 * v, v=PLUS, p=(3, 4))
has_floor(-2.5e7, "distant_floor", lambda x: 1e-8 * x**4 - x**2, x=FREE)
has_floor(math.log(1e-9), "logarithm_with_a_floor", lambda x: log(x), x=(1e-9, 1))
has_floor(
    1.0,
    "square_beats_logarithm",
    lambda x, y: x**2 - 2 * log(x) + y**4 - y**2 + 0.25,
    x=PLUS,
    y=FREE,
)
has_floor(-2.0, "quartic_bowl", lambda x, y: x**4 + y**4 - 4 * x * y, x=FREE, y=FREE)
has_floor(
    -10.0,
    "leading_cross_term",
    lambda x, y: x**4 + y**4 - 1.6 * x**2 * y**2 - 2 * x**2 - 2 * y**2,
    x=FREE,
    y=FREE,
)


@expect((0.0, "open"))
def price_held_by_a_double_root(m):
    volume, price = declare(m, volume=PLUS, price=(0, 5))
    require(m, price**2 - 6 * price + 9 <= 0)
    maximise(m, volume * price - 3 * volume)


@expect((0.0, "open"))
def margin_held_at_zero_by_rows(m):
    volume, price, cost, margin = declare(m, v=PLUS, p=(0, 3), c=(3, 9), margin=FREE)
    require(m, margin == price - cost, price**2 + cost**2 >= 10)
    maximise(m, volume * margin)


@expect((0.0, "open"))
def irrational_ratio(m):
    m.n = pyo.Var(range(2), domain=pyo.NonNegativeIntegers)
    (ratio,) = declare(m, ratio=(1, 2))
    require(m, ratio**2 == 2, m.n[0] == ratio * m.n[1])
    maximise(m, m.n[0])


@expect(1e6)
def limit_that_is_met_late(m):
    x, y = declare(m, x=PLUS, y=PLUS)
    require(m, y >= 1e-6 * x**2, y <= x)
    maximise(m, x)


@expect(4.0)
def growth_in_a_unit_that_cannot_be_built(m):
    x, y, gain = declare(m, x=PLUS, y=(0, 4), gain=FREE)
    m.unit = Disjunction(expr=[[x <= 4, gain == x], [gain == x**2, y * (4 - y) >= 4.2]])
    maximise(m, gain)


# Polynomials that grow in every direction, with the least values that are published for them.
POLYNOMIALS = {
    "six_hump_camel": (
        lambda x, y: 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4,
        -1.0316285,
    ),
    "three_hump_camel": (lambda x, y: 2 * x**2 - 1.05 * x**4 + x**6 / 6 + x * y + y**2, 0.0),
    "rosenbrock": (lambda x, y: 100 * (y - x**2) ** 2 + (1 - x) ** 2, 0.0),
    "himmelblau": (lambda x, y: (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2, 0.0),
    "styblinski_tang": (lambda x, y: sum(z**4 - 16 * z**2 + 5 * z for z in (x, y)) / 2, -78.332331),
}


def polynomial_model(name, form):
    """Its optimum is the polynomial's least value plus 1."""
    m, polynomial = pyo.ConcreteModel(), POLYNOMIALS[name][0]
    x, y, cost = declare(m, x=FREE, y=FREE, cost=FREE)
    value = polynomial(x, y) + 1
    if form == "disjunct":
        m.unit = Disjunction(expr=[[cost == value], [cost >= 5 + x**2]])
    elif form != "objective":
        require(m, cost == value if form == "equality" else cost >= value)
    minimise(m, value if form == "objective" else cost)
    return m
