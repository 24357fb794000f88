"""The continuous functions of one argument, by their names in Pyomo."""

import math
from collections.abc import Callable

from loa.kernel.operators.absolute import Abs
from loa.kernel.operators.exponential import Exp, Log
from loa.kernel.operators.sigmoid import Sigmoid
from loa.kernel.operators.sine import Sine
from loa.problem.linear import Linear
from loa.reading.lifting.lifter import Lifter


def _asin(lift: Lifter, x: Linear) -> Linear:
    cosine = lift.power(1.0 - lift.power(x, 2.0), 0.5)
    return lift.apply(Sigmoid("atan"), lift.divide(x, cosine + 1.0)) * 2.0


def _acosh(lift: Lifter, x: Linear) -> Linear:
    return lift.apply(Log(), lift.power(x - 1.0, 0.5) + lift.power(x + 1.0, 0.5)) * 2.0 - math.log(
        2
    )


def _cbrt(lift: Lifter, x: Linear) -> Linear:
    is_positive = lift.range(x)[0] >= 0
    return lift.power(x, 1 / 3) if is_positive else lift.apply(Sigmoid("cbrt"), x)


def _tan(lift: Lifter, x: Linear) -> Linear:
    return lift.divide(lift.apply(Sine(), x), lift.apply(Sine(math.pi / 2), x))


# One that takes several steps becomes a single operator again once its range is known.
FUNCTIONS: dict[str, Callable[[Lifter, Linear], Linear]] = {
    "abs": lambda lift, x: lift.apply(Abs(), x),
    "sqrt": lambda lift, x: lift.power(x, 0.5),
    "cbrt": _cbrt,
    "exp": lambda lift, x: lift.apply(Exp(), x),
    "log": lambda lift, x: lift.apply(Log(), x),
    "log10": lambda lift, x: lift.apply(Log(), x) * (1 / math.log(10)),
    "sin": lambda lift, x: lift.apply(Sine(), x),
    "cos": lambda lift, x: lift.apply(Sine(math.pi / 2), x),
    "tan": _tan,
    "asin": _asin,
    "acos": lambda lift, x: math.pi / 2 - _asin(lift, x),
    "atan": lambda lift, x: lift.apply(Sigmoid("atan"), x),
    "sinh": lambda lift, x: lift.apply(Sigmoid("sinh"), x),
    "cosh": lambda lift, x: (lift.apply(Exp(), x) + lift.apply(Exp(), -x)) * 0.5,
    "tanh": lambda lift, x: lift.apply(Sigmoid("tanh"), x),
    "asinh": lambda lift, x: lift.apply(Sigmoid("asinh"), x),
    "acosh": _acosh,
    "atanh": lambda lift, x: (lift.apply(Log(), 1.0 + x) - lift.apply(Log(), 1.0 - x)) * 0.5,
}
