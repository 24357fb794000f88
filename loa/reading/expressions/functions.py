"""The continuous functions of one argument, by their names in Pyomo."""

import math
from collections.abc import Callable

from loa.kernel.operators.absolute import Abs
from loa.kernel.operators.exponential import Exp, Log
from loa.kernel.operators.sine import Sine
from loa.problem.linear import Linear
from loa.reading.expressions.lifting import Lifter

FUNCTIONS: dict[str, Callable[[Lifter, Linear], Linear]] = {
    "abs": lambda lift, x: lift.apply(Abs(), x),
    "cos": lambda lift, x: lift.apply(Sine(math.pi / 2), x),
    "exp": lambda lift, x: lift.apply(Exp(), x),
    "log": lambda lift, x: lift.apply(Log(), x),
    "log10": lambda lift, x: lift.apply(Log(), x) * (1 / math.log(10)),
    "sin": lambda lift, x: lift.apply(Sine(), x),
    "sqrt": lambda lift, x: lift.power(x, 0.5),
}
