"""Models with very small or very large numbers. Each has a closed form."""

import itertools
import math
from functools import partial

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from support.models import constructs
from support.models.constructs import FREE, declare, maximise, minimise, require

EXTREMES = {}
expect = partial(constructs.expect, cases=EXTREMES)
POSITIVE, MOLE = (0, None), 6.022e23


def binaries(m, count):
    m.y = pyo.Var(range(count), domain=pyo.Binary)
    return list(m.y.values())


# Dear slacks and thin margins


@expect(60.0)
def unused_penalty(m):
    *lines, hours, short = declare(m, a=POSITIVE, b=POSITIVE, c=POSITIVE, t=POSITIVE, s=(0, 1e4))
    busy = (made / rate <= hours for made, rate in zip(lines, (200, 300, 500), strict=True))
    require(m, sum(lines) + short >= 60_000, *busy)
    minimise(m, hours + 1e8 * short)


@expect(9e13)
def squares_beyond_1e20(m):
    p, q = declare(m, p=(0, 1e12), q=(0, 1e12))
    maximise(m, 100 * pyo.sqrt(p**2 + q**2) - 10 * p - 80 * q)


@expect(-95.0)
def thin_margin_on_a_large_volume(m):
    (bought, sold), (trades,) = declare(m, bought=(0, 1e13), sold=(0, 2e13)), binaries(m, 1)
    require(m, sold <= (1 + 1e-11) * bought, bought <= 1e13 * trades)
    minimise(m, bought - sold + 5 * trades)


@expect(3.0)
def penalised_slack_as_the_only_cost(m):
    x, slack = declare(m, x=FREE, slack=POSITIVE)
    require(m, x - slack <= 5)
    minimise(m, 3 + 1e11 * slack)


# Trace quantities


@expect(10.0)
def impurity_in_parts_per_trillion(m):
    impurity, solvent = declare(m, impurity=(0, 1e-11), solvent=(0, 1))
    require(m, impurity + solvent == 1)
    maximise(m, 1e12 * impurity)


@expect(1000.0)
def trace_that_a_sum_forces(m):
    a, b, trace = declare(m, a=(0, 1), b=(0, 1), trace=(0, 1))
    require(m, a + b + trace == 1, a + b <= 1 - 1e-9)
    minimise(m, 1e12 * trace)


@expect(51.0)
def sag_in_metres(m):
    sag, length = declare(m, sag=(5e-8, 1e-7), length=(0, 5))
    require(m, length == pyo.sqrt(1 + sag**2))
    minimise(m, length + 1e9 * sag)


@expect(2.0)
def one_plus_a_tiny_square(m):
    (c,), (booster,) = declare(m, c=(1e-7, 1e-6)), binaries(m, 1)
    require(m, c / (1 + c**2) / 1e-6 + booster >= 0.8)
    minimise(m, 2 + 5 * booster)


@expect(5.1e-7)
def knapsack_in_kg_per_s(m):
    built = binaries(m, 5)
    require(m, np.dot([12, 7, 11, 8, 9], built) <= 26)
    maximise(m, np.dot([24e-8, 13e-8, 23e-8, 15e-8, 16e-8], built))


@expect(2e-7)
def ion_product_in_mol_per_litre(m):
    h, oh = declare(m, h=(0, 1), oh=(0, 1))
    require(m, h * oh == 1e-14)
    minimise(m, h + oh)


@expect(8000 / math.log(1e16))
def rate_of_a_slow_reaction(m):
    rate, temperature = declare(m, rate=POSITIVE, temperature=(100, 900))
    require(m, 1e-13 * rate == pyo.exp(-8000 / temperature), rate >= 1e-3)
    minimise(m, temperature)


@expect("infeasible")
def shortfall_of_nanograms(m):
    x, y = declare(m, x=POSITIVE, y=POSITIVE)
    require(m, x + y >= 7e-9, x <= 2e-9, y <= 2e-9)
    minimise(m, x)


@expect(math.pi)
def root_of_a_sine(m):
    (x,) = declare(m, x=(1, 4))
    require(m, pyo.sin(x) == 0)
    minimise(m, x)


@expect(22312.0)
def millions_and_cents(m):
    m.millions = pyo.Var(domain=pyo.Integers, bounds=(0, 1e6))
    m.coins = pyo.Var([0.02, 0.05, 0.1], domain=pyo.Integers, bounds=(0, 20))
    change = sum(value * count for value, count in m.coins.items())
    require(m, 1e6 * m.millions + change == 22_311_000_000.70)
    minimise(m, m.millions + 1)


@expect(1.0)
def balance_in_units_of_the_last_digit(m):
    x, y, made = declare(m, x=(0, 4e-16), y=(0, 4e-16), made=(0, 4e-16))
    m.runs = pyo.Var(domain=pyo.Binary)
    require(m, x + y >= 3e-16, made == x + y, made <= 4e-16 * m.runs)
    minimise(m, m.runs)


FORECAST = [100 * math.exp(-(((t - 25) / 2) ** 2)) for t in range(30)]  # from 1e-66 up


@expect(5 * 100**0.6 + sum(FORECAST) + 30)
def capacity_for_a_forecast_with_a_long_tail(m):
    (capacity,), periods = declare(m, capacity=(0, 900)), range(30)
    m.x, m.made = pyo.Var(periods, range(3), bounds=(0, 300)), pyo.Var(periods, bounds=(0, 900))
    m.runs = pyo.Var(periods, domain=pyo.Binary)
    require(m)
    for t, demand in enumerate(FORECAST):
        sent, made = sum(m.x[t, :]), m.made[t]
        for rule in (sent >= demand, made == sent, made <= capacity, made <= 300 * m.runs[t]):
            m.rules.add(rule)
    shipping = sum((1 + k) * x for (_, k), x in m.x.items())
    minimise(m, 5 * capacity**0.6 + shipping + sum(m.runs.values()))


# Coefficients that are round-off


@expect(3 * 20**0.8 + 6 * (13 - 1 / math.tan(math.pi / 24)))
def solar_profile_with_a_sunset(m):
    (size,), hours = declare(m, size=(0, 20)), range(13)
    m.bought = pyo.Var(hours, bounds=POSITIVE)
    require(m, *(m.bought[t] + size * math.sin(math.pi * t / 12) == 20 for t in hours))
    minimise(m, 3 * size**0.8 + 0.3 * sum(m.bought.values()))


@expect(5 + 6**0.6)
def upright_mast(m):
    length, east, up = declare(m, length=(0, 12), east=FREE, up=(7, None))
    require(m, east == 5 + math.cos(math.pi / 2) * length, up == 1 + length)
    minimise(m, length**0.6 + east)


@expect(6.0)
def decision_rule_with_no_slope(m):
    demand, rate = declare(m, demand=(0, 3), rate=FREE)
    require(m, 1.5 + 4e-15 * demand == rate)
    maximise(m, 10 + 2 * demand - demand**2 / 2 - 4 * rate)


@expect(3.0)
def shares_of_a_count_that_add_up_to_nothing(m):
    m.n = pyo.Var(domain=pyo.Integers, bounds=(3, 3))
    require(m, (0.1 * m.n + 0.2 * m.n - 0.3 * m.n) * m.n == 0)
    minimise(m, m.n)


# Vast big-Ms


@expect(10.0)
def dose_with_a_big_m_of_1e10(m):
    (dose,), (cheap, dear) = declare(m, dose=(0, 2e-5)), binaries(m, 2)
    needs = dose >= 1e-4 - 1e10 * (1 - cheap), dose >= 1e-5 - 1e10 * (1 - dear)
    require(m, cheap + dear == 1, *needs)
    minimise(m, 3 * cheap + 10 * dear)


BIG_M_FORMS = {
    "factored": lambda body, side, big_m, on, off: body <= side + big_m * (1 - on),
    "expanded": lambda body, side, big_m, on, off: body + big_m * on <= side + big_m,
    "by_the_other": lambda body, side, big_m, on, off: body - big_m * off <= side,
}


def _two_plants(m, big_m, row):
    (feed, gain), y = declare(m, feed=POSITIVE, gain=POSITIVE), binaries(m, 2)
    limits = ((-feed, -5.25, *y), (gain, 7.5, *y), (-feed, -2.5, *y[::-1]), (gain, 3, *y[::-1]))
    require(m, sum(y) == 1, *(row(body, side, big_m, *rest) for body, side, *rest in limits))
    minimise(m, 2 * feed**0.5 - gain + 3 * y[0])


for big_m, form in itertools.product((1e8, 1e12, 1e15, 1e15 / 3), BIG_M_FORMS):
    fill = partial(_two_plants, big_m=big_m, row=BIG_M_FORMS[form])
    fill.__name__ = f"big_m_of_{big_m:.0e}_{form}"
    expect(2 * 5.25**0.5 - 4.5)(fill)


# Numbers of 1e20 and more


@expect(math.log(MOLE))
def growth_to_one_mole(m):
    (time,) = declare(m, time=(0, 100))
    require(m, pyo.exp(time) >= MOLE)
    minimise(m, time)


@expect(2 * MOLE)
def demand_of_one_mole(m):
    x, y = declare(m, x=POSITIVE, y=POSITIVE)
    require(m, x + y >= MOLE)
    minimise(m, 2 * x + 3 * y)


@expect(MOLE)
def least_value_of_one_mole(m):
    minimise(m, *declare(m, x=(MOLE, None)))


@expect(MOLE)
def linear_limit_of_one_mole(m):
    x, y = declare(m, x=POSITIVE, y=POSITIVE)
    require(m, x + y <= MOLE)
    maximise(m, x + y / 2)


@expect(1e46)
def parabola_up_to_1e23(m):
    (n,) = declare(m, n=(0, 1e23))
    maximise(m, n * (2e23 - n))


@expect(1000.0)
def seventh_power_below_1e21(m):
    (t,) = declare(m, t=(300, 2000))
    require(m, t**7 <= 1e21)
    maximise(m, t)


@expect(math.log(1e20))
def bound_of_1e20_that_an_exponential_reaches(m):
    t, n = declare(m, t=(0, 100), n=(0, 1e20))
    require(m, n == pyo.exp(t))
    maximise(m, t)


@expect(math.log(1e30))
def bound_of_1e30_that_alone_stops_an_exponential(m):
    t, n = declare(m, t=POSITIVE, n=(0, 1e30))
    require(m, n == pyo.exp(t))
    maximise(m, t)


@expect("unbounded")
def bound_of_1e20_that_stands_for_none_beside_a_curve(m):
    x, y = declare(m, x=(0, 1e20), y=(0, 1))
    maximise(m, x + pyo.exp(y))


@expect("unbounded")
def bound_of_1e20_that_stands_for_none(m):
    maximise(m, *declare(m, x=(0, 1e20)))


@expect("refused:batches")
def integer_beyond_floats(m):
    m.batches = pyo.Var(domain=pyo.Integers, bounds=(1e22, None))
    minimise(m, m.batches)


@expect("refused:limit")
def side_beyond_floats(m):
    m.limit = pyo.Constraint(expr=(None, *declare(m, x=(0, 1)), 10**400))


# Ratios whose parts can all vanish


def _ores(m, share=0.4):
    lean, rich = declare(m, lean=(0, 50), rich=(0, 50))
    m.share = pyo.Constraint(expr=rich <= share * (lean + rich))
    return lean, rich, 0.9 * lean + 1.9 * rich


@expect(1.3)
def mean_grade(m):
    lean, rich, metal = _ores(m)
    maximise(m, metal / (lean + rich))


@expect(1.3)
def mean_grade_by_a_reciprocal(m):
    lean, rich, metal = _ores(m)
    maximise(m, metal * (lean + rich) ** -1)


@expect(1.3)
def mean_grade_of_named_totals(m):
    (lean, rich, metal), (top, tons) = _ores(m), declare(m, top=FREE, tons=FREE)
    require(m, top == metal, tons == lean + rich)
    maximise(m, top / tons)


@expect(1.3)
def mean_grade_in_a_disjunct(m):
    (lean, rich, metal), (grade,) = _ores(m), declare(m, grade=(0, 5))
    m.mine = Disjunction(expr=[[grade <= metal / (lean + rich)], [grade == 1, lean == 0]])
    maximise(m, grade)


@expect(1.4)
def mean_grade_with_a_share_that_a_binary_lifts(m):
    (lean, rich, metal), (permit,) = _ores(m, 0.6), binaries(m, 1)
    require(m, rich <= lean + 100 * permit)
    maximise(m, metal / (lean + rich) - 0.3 * permit)


@expect(1.4)
def mean_grade_under_a_mean_impurity(m):
    lean, rich, metal = _ores(m, 0.9)
    require(m, (0.1 * lean + 0.5 * rich) / (lean + rich) <= 0.3)
    maximise(m, metal / (lean + rich))


@expect("infeasible")
def unreachable_grade(m):
    lean, rich, metal = _ores(m)
    require(m, metal / (lean + rich) >= 1.35)
    maximise(m, 3 * lean + 5 * rich)


@expect(136 / 2.4)
def levelised_cost(m):
    wind, sun, gas = declare(m, wind=(0, 100), sun=(0, 100), gas=(0, 100))
    require(m, gas >= 0.3 * wind + 0.2 * sun)
    minimise(m, (130 * wind + 60 * sun + 380 * gas) / (3.1 * wind + 1.6 * sun + 4 * gas))


@expect(0.4)
def ratio_of_quadratics(m):
    x, y = declare(m, x=(0, 5), y=(0, 5))
    require(m, x <= y / 2)
    maximise(m, x * y / (x**2 + y**2))


# Input that must not end in a traceback


@expect("infeasible")
def unused_variable_with_crossed_bounds(m):
    flow, _ = declare(m, flow=(1, 5), reserve=(7, 4))
    minimise(m, flow**0.6)


@expect("infeasible")
def bounds_that_cross_by_nanograms(m):
    minimise(m, *declare(m, x=(7e-9, 4e-9)))


@expect("refused:reading")
def parameter_that_holds_an_array(m):
    m.reading = pyo.Param([0], initialize=lambda m, i: np.ones(1), mutable=True, within=pyo.Any)
    minimise(m, (m.reading[0] * declare(m, gain=(0, 5))[0] - 2) ** 2)


@expect("refused:300 deep")
def disjuncts_nested_600_deep(m):
    block = m
    for _ in range(600):
        block.inner, block.other = Disjunct(), Disjunct()
        block.choice = Disjunction(expr=[block.inner, block.other])
        block = block.inner
