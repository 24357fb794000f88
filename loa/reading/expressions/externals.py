"""The functions of compiled libraries that are known by name, so that no binary is needed."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from pyomo.core.base.external import AMPLExternalFunction
from pyomo.core.expr import UnaryFunctionExpression


class External(NamedTuple):
    library: str  # where users meet it; only the function's name is looked at
    meaning: str
    arity: int
    build: Callable[..., Any]  # the same function as a Pyomo expression


def _node(function: Callable[[float], float]) -> Callable[[Any], Any]:
    """Pyomo's own functions would evaluate a number at once, and fail outside their domain."""
    return lambda x: UnaryFunctionExpression((x,), function.__name__, function)


_abs, _cbrt, _exp = _node(abs), _node(math.cbrt), _node(math.exp)
_log, _sqrt = _node(math.log), _node(math.sqrt)


def _norm(*parts: Any) -> Any:
    return _sqrt(sum(part**2 for part in parts))


EXTERNALS = {
    "cbrt": External("IDAES", "The real cube root, of either sign.", 1, _cbrt),
    "sgnsqr": External("Pyomo's `aslfunctions`", "`x * abs(x)`", 1, lambda x: x * _abs(x)),
    "gsl_log1p": External("AMPL's GSL", "`log(1 + x)`", 1, lambda x: _log(1 + x)),
    "gsl_expm1": External("AMPL's GSL", "`exp(x) - 1`", 1, lambda x: _exp(x) - 1),
    "gsl_hypot": External("AMPL's GSL", "`sqrt(x**2 + y**2)`", 2, _norm),
    "gsl_hypot3": External("AMPL's GSL", "`sqrt(x**2 + y**2 + z**2)`", 3, _norm),
}


def library_name(call: Any) -> str | None:
    """None for a Python callback, which may compute anything whatever it is called."""
    return call._fcn._function if isinstance(call._fcn, AMPLExternalFunction) else None


def written_out(call: Any) -> Any:
    """The call as an ordinary expression, or None if its function is not known."""
    known = EXTERNALS.get(library_name(call) or "")
    if known is None or call.nargs() != known.arity or not all(map(is_number, call.args)):
        return None
    return known.build(*call.args)


def is_number(argument: Any) -> bool:
    if hasattr(argument, "is_numeric_type"):
        return bool(argument.is_numeric_type())
    return not isinstance(argument, str | bytes | None)
