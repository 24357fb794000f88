"""Models that are built with `pyomo.kernel`. They are read where they are, like any other."""

from collections.abc import Iterator
from typing import Any

import pyomo.core as pyo
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.expression import IExpression
from pyomo.core.kernel.matrix_constraint import matrix_constraint
from pyomo.core.kernel.objective import IObjective
from pyomo.core.kernel.parameter import IParameter
from pyomo.core.kernel.sos import ISOS
from pyomo.core.kernel.suffix import ISuffix
from pyomo.core.kernel.variable import IVariable

from loa.errors import LoaError

_KINDS = {IConstraint: pyo.Constraint, IObjective: pyo.Objective, ISOS: pyo.SOSConstraint}
_INERT = (IBlock, IExpression, IParameter, ISuffix, IVariable)


def is_kernel(model: Any) -> bool:
    return isinstance(model, IBlock)


def active_parts(block: Any) -> Iterator[tuple[Any, Any]]:
    """Each constraint, objective and ordered set, after the name of its kind in `pyomo.core`."""
    for part in block.components(active=True):
        if part.ctype in _KINDS:
            _check_complete(part)
            yield _KINDS[part.ctype], part
        elif part.ctype not in _INERT:
            raise LoaError(
                f"loa cannot read the {type(part).__name__} '{part}'. Write it with blocks and "
                "constraints, or deactivate it."
            )


def kernel_variables(block: Any) -> list[Any]:
    """All of the model that the block is part of."""
    while block.parent is not None:
        block = block.parent
    return list(block.components(ctype=IVariable, active=None))


def _check_complete(part: Any) -> None:
    if isinstance(part.parent, matrix_constraint) and part.parent.x is None:
        raise LoaError(f"The matrix_constraint '{part.parent}' has no variables. Set its x.")
