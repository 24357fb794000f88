"""One of each operator."""

import importlib
import math
import pkgutil

from loa.kernel import operators
from loa.kernel.operators.base import Operator
from loa.kernel.operators.composite.composite import APPLY, SUM, TIMES, Composite, Step
from loa.kernel.operators.exponential import Exp
from loa.kernel.operators.power import Power
from loa.kernel.operators.sigmoid import NAMES, Sigmoid
from loa.kernel.operators.sine import Sine

# Found by search, so that a new operator is tested from its first day.
for module in pkgutil.walk_packages(operators.__path__, f"{operators.__name__}."):
    importlib.import_module(module.name)
OPERATORS = [
    *(Power(p) for p in (-3.0, -2.0, -1.0, -0.5, 0.3, 0.6, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0)),
    Sine(math.pi / 2),
    *(kind() for kind in Operator.__subclasses__() if kind not in (Power, Sigmoid, Composite)),
    *map(Sigmoid, NAMES),
    # x exp(-x ** 2) + x / 2, of which only a part has cells
    Composite(
        (
            Step(APPLY, 0, f=Power(2.0)),
            Step(SUM, 1, a=-1.0),
            Step(APPLY, 2, f=Exp()),
            Step(TIMES, 0, 3),
            Step(SUM, 4, 0, 1.0, 0.5),
        ),
        -3.0,
        20.0,
    ),
]
