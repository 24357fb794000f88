"""Random models of three variables around the expressions of process engineering.

Each law is written once, for Pyomo and for NumPy. The best of many samples is then a value that no
bound may pass, and it owes nothing to the solver.
"""

from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction

NAMES = ("sqrt", "exp", "log", "sin", "tan", "sinh", "cosh", "tanh")
NAMES += ("asin", "acos", "atan", "asinh", "acosh", "atanh")
NUMPY = SimpleNamespace(**{f: getattr(np, f"arc{f[1:]}" if f[0] == "a" else f) for f in NAMES})
POSITIVE, FROM_ZERO, SIGNED, NEGATIVE = (0.2, 5.0), (0.0, 3.0), (-2.5, 2.5), (-5.0, -0.2)


def _activation(f, k):
    return (f.tanh, lambda u: 1 / (1 + f.exp(-u)), lambda u: f.log(1 + f.exp(u)), f.atan)[k % 4]


def _network(f, x, y, z, c):
    act = _activation(f, int(100 * c[0]))
    first = [act(c[k] * x - c[k + 1] * y + c[k + 2] - 1) for k in range(3)]
    second = [act(c[k] * first[0] - 2 * first[1] + c[k + 3] * first[2]) for k in range(2)]
    return second[0] - c[5] * second[1] + 0.1 * z


def _two_phases(f, x, y, z, c):
    def gibbs(a, b):
        mixing = a * f.log(a / (a + b)) + b * f.log(b / (a + b))
        return mixing + (1 + c[0]) * a * b / (a + b)

    return gibbs(x, y) + gibbs(3.1 - x, 3.2 - y) + 0.1 * z


def _nrtl(f, x, y, z, c):
    def gibbs(a, b):
        mixing = a * f.log(a) + b * f.log(b) - (a + b) * f.log(a + b)
        return mixing + 2 * c[0] * a * b / (a + c[1] * b) + c[2] * b * a / (b + 0.4 * a)

    return gibbs(x + 1e-7, y + 1e-7) + gibbs(3.0001 - x, 3.0001 - y) + 0.1 * z


def _wilson(f, x, y, z, c):
    ideal = x * f.log(x) + y * f.log(y) + z * f.log(z)
    return ideal - x * f.log(x + c[0] * y) - y * f.log(y + c[1] * z + c[2] * x)


def _tangle(f, leaves, c, depth):
    """A random expression. Each step is defined everywhere, or on a positive argument."""
    random = np.random.default_rng([round(100 * a) for a in c])
    steps = [
        lambda u, v, a: u + a * v,
        lambda u, v, a: u - a * v,
        lambda u, v, a: u * v,
        lambda u, v, a: u * v,
        lambda u, v, a: u / (a + v**2),
        lambda u, v, a: u * f.log(a + abs(u)),
        lambda u, v, a: f.exp(-a * u**2),
        lambda u, v, a: f.exp(f.tanh(a * u)),
        lambda u, v, a: f.sqrt(a * u**2 + v**2),
        lambda u, v, a: f.log(f.exp(f.atan(u)) + a),
        lambda u, v, a: f.sin(a * u),
        lambda u, v, a: f.asinh(u) ** 3,
        lambda u, v, a: abs(u - a) ** a,
        lambda u, v, a: 1e-5 * u,
    ]

    def grow(level):
        if not level or (level < depth and random.random() < 0.2):
            return leaves[random.integers(len(leaves))]
        step, a = steps[random.integers(len(steps))], round(random.uniform(0.3, 2), 2)
        return step(grow(level - 1), grow(level - 1), a)

    return grow(depth)


# The span that the ranges are drawn from, and the law. The c are between 0.3 and 2.
LAWS = {
    "log_mean": (POSITIVE, lambda f, x, y, z, c: z * (x - y) / f.log(x / y)),
    "log_mean_of_logs": (POSITIVE, lambda f, x, y, z, c: (y - x) / (f.log(y) - f.log(x)) - z),
    "log_mean_turned": (POSITIVE, lambda f, x, y, z, c: (x - y) / f.log(y / x) + z),
    "log_mean_of_negatives": (NEGATIVE, lambda f, x, y, z, c: (x - y) / f.log(x / y) + z),
    "log_mean_of_either_sign": (SIGNED, lambda f, x, y, z, c: (x - y) / f.log(x / y) + z),
    "log_mean_from_zero": (FROM_ZERO, lambda f, x, y, z, c: (x - y) / f.log(x / y) * c[0] - z),
    "log_mean_one_end": (POSITIVE, lambda f, x, y, z, c: y * (x - c[0]) / f.log(x / c[0]) - z),
    "log_mean_of_sums": (
        POSITIVE,
        lambda f, x, y, z, c: (x - y) / f.log((x + z) / (y + z)) - c[0] * z,
    ),
    "not_a_log_mean": (POSITIVE, lambda f, x, y, z, c: (x - y) / f.log((x + 6) / y) + z),
    "area": (POSITIVE, lambda f, x, y, z, c: (z * f.log(x / y) / (x - y)) ** 0.6),
    "smoothed_log_mean": (
        POSITIVE,
        lambda f, x, y, z, c: (
            x * f.sqrt((y / x - 1) ** 2 + 1e-10) / f.sqrt(f.log(y / x) ** 2 + 1e-10) - z
        ),
    ),
    "chen_mean": (POSITIVE, lambda f, x, y, z, c: z / (x * y * (x + y) / 2) ** (1 / 3)),
    "paterson_mean": (POSITIVE, lambda f, x, y, z, c: z / (2 * f.sqrt(x * y) / 3 + (x + y) / 6)),
    "underwood_mean": (
        POSITIVE,
        lambda f, x, y, z, c: ((x ** (1 / 3) + y ** (1 / 3)) / 2) ** 3 - z,
    ),
    "entropy": (FROM_ZERO, lambda f, x, y, z, c: x * f.log(x) - c[0] * y * f.log(c[1] * y) + z),
    "mixing": (
        FROM_ZERO,
        lambda f, x, y, z, c: sum(
            n * (g + f.log(c[3] * n / (x + y + z))) for n, g in zip((x, y, z), c, strict=False)
        ),
    ),
    "mixing_expanded": (
        FROM_ZERO,
        lambda f, x, y, z, c: x * f.log(x) + y * f.log(y) - (x + y) * f.log(x + y + c[0] * z),
    ),
    "divergence": (POSITIVE, lambda f, x, y, z, c: x * f.log(x * z / y)),
    "divergence_of_negatives": (NEGATIVE, lambda f, x, y, z, c: x * f.log(x / y) + z),
    "divergence_of_either_sign": (SIGNED, lambda f, x, y, z, c: x * f.log(x / (y + 3)) + z),
    "two_phases": (FROM_ZERO, _two_phases),
    "nrtl": (FROM_ZERO, _nrtl),
    "fraction": (FROM_ZERO, lambda f, x, y, z, c: z * (x - c[0] * y) / (x + c[1] * y) - x),
    "mixed_quality": (FROM_ZERO, lambda f, x, y, z, c: z * (3 * x + c[0] * y) / (x + y) - x),
    "wilson": (FROM_ZERO, _wilson),
    "norm": (SIGNED, lambda f, x, y, z, c: f.sqrt(c[0] * x**2 + (y - z) ** 2 + c[1] * z**2)),
    "fourth_norm": (SIGNED, lambda f, x, y, z, c: (x**4 + c[0] * y**4 + c[1]) ** 0.25 - z),
    "cone": (SIGNED, lambda f, x, y, z, c: x**2 + c[0] * y**2 - z**2),
    "rotated_cone": (POSITIVE, lambda f, x, y, z, c: (x - 2) ** 2 + c[0] - y * z),
    "harmonic_mean": (POSITIVE, lambda f, x, y, z, c: 1 / (c[0] / x + 1 / y + c[1] / z)),
    "square_over_line": (SIGNED, lambda f, x, y, z, c: (x**2 + c[0] * y**2) / (z + 2.6)),
    "log_sum_exp": (SIGNED, lambda f, x, y, z, c: f.log(f.exp(x) + c[0] * f.exp(y - z) + c[1])),
    "signomial": (
        POSITIVE,
        lambda f, x, y, z, c: x ** c[0] / y ** c[1] - x**0.3 * z**0.5 + 1 / (y * z),
    ),
    "smooth_max": (SIGNED, lambda f, x, y, z, c: (x + y + f.sqrt((x - y) ** 2 + 1e-4)) / 2 * z),
    "smooth_abs": (SIGNED, lambda f, x, y, z, c: x * f.sqrt(x**2 + 1e-6) - y * z),
    "arrhenius": (POSITIVE, lambda f, x, y, z, c: 6e10 * f.exp(-25e3 / (800 + 50 * x)) * y - z),
    "antoine": (POSITIVE, lambda f, x, y, z, c: y * 10 ** (4 - 1204 / (250 + 30 * x)) - z),
    "heat_capacity": (
        POSITIVE,
        lambda f, x, y, z, c: (
            y * (3 - 4e-3 * (t := 300 + 100 * x) + 9e-6 * t**2 - 7e-9 * t**3 + 2e4 / t**2) - z
        ),
    ),
    "wagner": (
        POSITIVE,
        lambda f, x, y, z, c: (
            y * f.exp((-7 * (r := x / 12) + 1.3 * r**1.5 - 2.6 * r**3 - 3.3 * r**6) / (1 - r)) - z
        ),
    ),
    "monod": (FROM_ZERO, lambda f, x, y, z, c: y * x / (c[0] + x + x**2 / c[1]) - z),
    "bump": (SIGNED, lambda f, x, y, z, c: x * f.exp(-c[0] * x**2) * y + f.sin(3 * z) * z),
    "root_at_zero": (FROM_ZERO, lambda f, x, y, z, c: f.sqrt(x) * f.exp(-x) * y + z**0.6 / (1 + z)),
    "curve": (SIGNED, lambda f, x, y, z, c: _tangle(f, [x], c, 4) * y - z),
    "curve_of_a_sum": (SIGNED, lambda f, x, y, z, c: _tangle(f, [x - 2 * y], c, 3) - z),
    "tangle": (SIGNED, lambda f, x, y, z, c: _tangle(f, [x, y, z], c, 3)),
    "network": (SIGNED, _network),
    **{
        name: (SIGNED, lambda f, x, y, z, c, name=name: getattr(f, name)(c[0] * x + 0.3) * y - z)
        for name in ["asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh"]
    },
    "tan": (SIGNED, lambda f, x, y, z, c: f.tan(0.55 * x + 3 * round(c[0]) * 1.047) * y - z),
    "atanh": (SIGNED, lambda f, x, y, z, c: f.atanh(0.39 * x) * y - z),
}
USES = ("cost", "limit", "equation", "disjunct")


def draw(law, seed):
    """A model to minimise, and the cost of its best sample."""
    random = np.random.default_rng([seed, *law.encode()])
    (low, high), formula = LAWS[law]
    use, c = USES[seed % len(USES)], random.uniform(0.3, 2, 6).round(2).tolist()
    cuts = random.choice([0, 0, 0.2, 0.45], (2, 3)) * random.random((2, 3)) * (high - low)
    lower, upper = (low + cuts[0]).round(2), (high - cuts[1]).round(2)
    sign, tilt = float(random.choice([1, -1])), random.normal(size=3).round(2)

    shares = random.uniform(-0.1, 1.1, (3, 100_000)).clip(1e-9, 1 - 1e-9)
    samples = lower[:, None] + shares * (upper - lower)[:, None]
    with np.errstate(all="ignore"):
        values = sign * formula(NUMPY, *samples, c)
    # Where x and y agree, a log mean is all rounding.
    valid = np.isfinite(values) & (np.abs(samples[0] - samples[1]) > 1e-4)
    if not valid.any():
        return draw(law, seed + 1000 * len(USES))
    values, linear = values[valid], (tilt @ samples)[valid]
    limit = float(np.quantile(values, 0.3))

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=lambda m, k: (lower[k], upper[k]))
    value = sign * formula(pyo, *m.x.values(), c)
    cost = sum(float(a) * x for a, x in zip(tilt, m.x.values(), strict=True))
    if use == "cost":
        cost, best = value + 0.3 * cost, (values + 0.3 * linear).min()
    elif use == "limit":
        m.limit, best = pyo.Constraint(expr=value <= limit), linear[values <= limit].min()
    elif use == "equation":
        m.value = pyo.Var()
        m.law = pyo.Constraint(expr=m.value == value)
        cost, best = (m.value - limit) ** 2 + cost, ((values - limit) ** 2 + linear).min()
    else:
        m.value = pyo.Var(bounds=(limit - 100, limit + 100))
        m.unit = Disjunction(expr=[[m.value == value], [m.value == limit, m.x[0] == lower[0]]])
        without = limit + 0.3 * (
            tilt[0] * lower[0] + np.minimum(tilt * lower, tilt * upper)[1:].sum()
        )
        within = np.abs(values - limit) <= 100
        cost, best = m.value + 0.3 * cost, min(without, (values + 0.3 * linear)[within].min())
    m.cost = pyo.Objective(expr=cost)
    return m, float(best)
