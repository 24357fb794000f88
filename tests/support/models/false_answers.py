"""Models that invite a false optimum, infeasibility or unboundedness. Each has a closed form."""

import math
from functools import partial

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from support.models import constructs
from support.models.constructs import FREE, declare, maximise, minimise, require

FALSE_ANSWERS = {}
expect = partial(constructs.expect, cases=FALSE_ANSWERS)
SHARES = (0.7, 0.2, 0.1)  # they add up to 1 - 1e-16

# Sums that cancel


@expect(47.0)
def splitter_with_redundant_balance(m):
    feed, cost = declare(m, feed=(0, 100), cost=(0, 100))
    built = [feed >= 10, sum(share * feed for share in SHARES) == feed, cost == 18 + 0.5 * feed]
    m.unit = Disjunction(expr=[built, [feed == 0, cost == 0]])
    maximise(m, (0.7 + 2 * 0.2 + 0.5 * 0.1) * feed - cost)


@expect(20.0)
def identity_in_another_order(m):
    (f,) = declare(m, f=(20, 100))
    require(m, 0.1 * f + 0.2 * f + 0.3 * f == 0.3 * f + 0.2 * f + 0.1 * f)
    minimise(m, f)


@expect(20.0)
def shares_that_python_has_added_up(m):
    (f,) = declare(m, f=(20, 100))
    require(m, (sum(SHARES) - 1) * f == 0, sum(SHARES) * f == f)
    minimise(m, f)


@expect(20.0)
def ten_thousand_shares(m):
    (f,) = declare(m, f=(20, 100))
    require(m, sum(1e-4 * f for _ in range(10_000)) == f)
    minimise(m, f)


@expect(20.0)
def difference_of_a_difference(m):
    (f,) = declare(m, f=(20, 100))
    m.margin = pyo.Expression(expr=100000.1 * f - 100000 * f)
    require(m, m.margin / 4 * f == 0.025 * f**2)
    minimise(m, f)


@expect(1.0)
def costs_that_cancel(m):
    x, y = declare(m, x=FREE, y=(1, 2))
    minimise(m, 0.1 * x + 0.2 * x - 0.1 * x - 0.2 * x + y)


@expect(1.0)
def products_that_cancel(m):
    x, y = declare(m, x=FREE, y=(1, 2))
    minimise(
        m, sum(share * x * y for share in SHARES) - y * x + (0.1 * x + 0.2 * x - 0.3 * x) * y + y
    )


@expect(2.0)
def fixed_joules_that_cancel(m):
    duty, y = declare(m, duty=FREE, y=(2, 3))
    duty.fix(1e13 / 3)
    require(m, sum(share * duty for share in SHARES) == duty)
    minimise(m, y)


@expect(1e3)
def small_difference_that_is_real(m):
    (x,) = declare(m, x=(0, 1e4))
    require(m, (1 + 1e-9) * x - x <= 1e-6)
    maximise(m, x)


# Wide integers


@expect(236.0)
def integers_up_to_1e9(m):
    m.n = pyo.Var(range(4), domain=pyo.Integers, bounds=(0, 1e9))
    a, b, c, d = m.n.values()
    require(m, 6 * a + 22 * b - 4 * c - 13 * d == -70, -18 * a - 3 * b - 15 * c + 4 * d == -153)
    minimise(m, 8 * a + 12 * b + 19 * c + 8 * d)


# Underflow and overflow


@expect(0.9)
def yearly_failure_risk(m):
    (reliability,) = declare(m, reliability=(0.9, 0.99))
    require(m, (1 - reliability) ** 365 <= 0.01)
    minimise(m, reliability)


@expect(0.01)
def odd_power_that_underflows(m):
    (x,) = declare(m, x=(-0.1, -0.01))
    require(m, x**365 >= -0.5)
    minimise(m, -x)


@expect(40.0)
def negative_power_that_underflows(m):
    (x,) = declare(m, x=(20, 40))
    require(m, x**-400 <= 1)
    maximise(m, x)


@expect(2.0)
def product_of_vanishing_factors(m):
    x, y = declare(m, x=(500, 600), y=(2, 3))
    require(m, pyo.exp(-x) * pyo.exp(-x * y / 2) * y <= 1)
    minimise(m, y)


@expect(1000 * 0.5 ** (1 / 120))
def high_power_of_a_ratio(m):
    (x,) = declare(m, x=(0, 1000))
    require(m, (x / 1000) ** 120 >= 0.5)
    minimise(m, x)


@expect(1e-3 * 0.5 ** (1 / 120))
def high_power_of_a_multiple(m):
    (x,) = declare(m, x=(0, 1e-3))
    require(m, (1000 * x) ** 120 >= 0.5)
    minimise(m, x)


@expect("infeasible")
def power_that_overflows(m):
    (x,) = declare(m, x=(0.1, 1))
    require(m, (1e200 * x) ** 2 <= 1)


# Exponents that vary


@expect(9.0)
def exponent_fixed_by_bounds(m):
    x, p = declare(m, x=(-3, 1), p=(2, 2))
    maximise(m, x**p)


@expect(-27.0)
def exponent_fixed_by_a_row(m):
    x, p = declare(m, x=(-3, 1), p=(0.5, 4))
    require(m, p == 3)
    minimise(m, x**p)


@expect(9.0)
def exponent_set_by_a_disjunct(m):
    x, p = declare(m, x=(-3, 2), p=(1, 3))
    m.order = Disjunction(expr=[[p == 2], [p == 2.5]])
    maximise(m, x**p)


@expect(-8.0)
def whole_exponent_of_a_negative_number(m):
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 4))
    minimise(m, (-2) ** m.n)


# Narrow ranges far from zero


@expect(5.0)
def narrow_range_far_from_zero(m):
    (t,) = declare(m, t=(1e12, 1e12 + 5))
    maximise(m, t - 1e12)


@expect(5.0)
def narrow_range_set_by_rows(m):
    (t,) = declare(m, t=FREE)
    require(m, t >= 1e12, t <= 1e12 + 5)
    maximise(m, t - 1e12)


@expect(6.25)
def narrow_ranges_in_a_product(m):
    s, t = declare(m, s=(1e12, 1e12 + 5), t=(-1e12 - 5, -1e12))
    require(m, s - t <= 2e12 + 5)
    maximise(m, (s - 1e12) * (-1e12 - t))


@expect((4.0, "open"))  # one variable has one origin, and its two disjuncts lie 1e12 apart
def narrow_range_in_a_disjunct(m):
    t, gain = declare(m, t=(0, 2e12), gain=(0, 10))
    m.slot = Disjunction(expr=[[t >= 1e12, t <= 1e12 + 4, gain <= t - 1e12], [t == 0, gain == 1]])
    maximise(m, gain)


@expect(8.0)
def narrow_range_beside_one(m):
    (x,) = declare(m, x=(1, 1 + 2.0**-37))
    maximise(m, 2.0**40 * (x - 1))


# Nested indicators fixed to true


def _modular_if_built(m, insist, price=10):
    duty, capital = declare(m, duty=(0, 3), capital=(0, 20))
    m.built, m.absent = Disjunct(), Disjunct()
    m.built.modular, m.built.custom = Disjunct(), Disjunct()
    require(m.built.modular, capital == price)
    require(m.built.custom, capital == 0.5)
    m.built.kind = Disjunction(expr=[m.built.modular, m.built.custom])
    require(m.absent, duty == 0, capital == 0)
    m.unit = Disjunction(expr=[m.built, m.absent])
    insist(m.built.modular)
    minimise(m, capital + 3 - duty)


@expect(3.0)
def inner_choice_fixed_true(m):
    _modular_if_built(m, lambda inner: inner.indicator_var.fix(True))
    m.built.custom.deactivate()


@expect(2.0)
def inner_choice_holds_where_its_parent_does(m):
    _modular_if_built(m, lambda inner: inner.indicator_var.fix(True), price=2)


@expect(3.0)
def inner_choice_fixed_by_its_bounds(m):
    _modular_if_built(m, lambda inner: inner.binary_indicator_var.setlb(1))


@expect(3.0)
def inner_choice_fixed_under_a_false_parent(m):
    _modular_if_built(m, lambda inner: inner.binary_indicator_var.fix(1), price=2)
    m.built.indicator_var.fix(False)


@expect(3.0)
def inner_choice_fixed_under_a_deactivated_parent(m):
    _modular_if_built(m, lambda inner: inner.indicator_var.fix(True), price=2)
    m.built.deactivate()


@expect(4.0)
def inner_choice_fixed_true_counts_as_one_in_a_sum(m):
    _modular_if_built(m, lambda inner: inner.indicator_var.fix(True))
    m.goal.expr += m.built.modular.binary_indicator_var


@expect(3.0)
def innermost_choice_fixed_true(m):
    _modular_if_built(m, lambda inner: None, price=2)
    inner = m.built.modular
    inner.a, inner.b = Disjunct(), Disjunct()
    inner.size = Disjunction(expr=[inner.a, inner.b])
    require(inner.a, m.duty <= 1)
    inner.a.indicator_var.fix(True)
    m.built.custom.deactivate()


# Models that really are large, or small


@expect(1e15 - 1)
def exact_balance_at_1e15(m):
    x, y = declare(m, x=(0, None), y=(0, 1e15))
    require(m, x + 1 == y)
    maximise(m, x)


@expect(2e13 / 3 + 500)
def small_loss_in_a_balance_of_joules(m):
    flow, cold, hot = declare(m, flow=(1e4 / 3, 1e4), cold=FREE, hot=FREE)
    require(m, cold == 2e9 * flow, hot == cold + 500)
    minimise(m, hot)


@expect(2 * math.sqrt(2))
def row_of_trace_quantities(m):
    x, y = declare(m, x=(0, 4), y=(0, 4))
    require(m, 1e-9 * x * y >= 2e-9)
    minimise(m, x + y)
