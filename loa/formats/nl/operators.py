"""The operators of an .nl file by their codes, each with the Pyomo expression that it becomes."""

import math
import operator
from collections.abc import Callable
from typing import Any

from pyomo.core import expr

LIST = 0  # for a number of operands: the file gives it


def add(*terms: Any) -> Any:
    return sum(terms, 0.0)


def _is_number(operand: Any) -> bool:
    return isinstance(operand, int | float)


def as_number(operand: Any) -> Any:
    """A truth as 0 or 1, and anything else as it is."""
    is_truth = not _is_number(operand) and operand.is_logical_type()
    return _if(operand, 1.0, 0.0) if is_truth else operand


def _if(condition: Any, then: Any, otherwise: Any) -> Any:
    if _is_number(condition):
        return then if condition else otherwise
    return expr.Expr_ifExpression((condition, then, otherwise))


def _and(first: Any, second: Any) -> Any:
    """AMPL evaluates the second only if it must, so its domain counts only then."""
    if _is_number(first) or _is_number(second) or not _is_plain(second):
        return _if(first, _if(second, 1.0, 0.0), 0.0)
    return expr.AndExpression([_truth(first), second])


def _or(first: Any, second: Any) -> Any:
    if _is_number(first) or _is_number(second) or not _is_plain(second):
        return _if(first, 1.0, _if(second, 1.0, 0.0))
    return expr.OrExpression([_truth(first), second])


def _not(operand: Any) -> Any:
    return float(not operand) if _is_number(operand) else expr.NotExpression((_truth(operand),))


def _truth(operand: Any) -> Any:
    return operand if operand.is_logical_type() else expr.NotEqualExpression((operand, 0.0))


def _is_plain(condition: Any) -> bool:
    """Whether it compares variables and numbers alone, and so has a value everywhere."""
    return isinstance(condition, expr.RelationalExpression) and all(
        _is_number(side) or side.is_variable_type() for side in condition.args
    )


def _differ(a: Any, b: Any) -> Any:
    return _not(a == b)


def _extreme(node: type, of_numbers: Callable[..., float]) -> Callable[..., Any]:
    return lambda *x: of_numbers(x) if all(map(_is_number, x)) else node(x)


_max, _min = _extreme(expr.MaxExpression, max), _extreme(expr.MinExpression, min)


def _atan2(y: Any, x: Any) -> Any:
    """By quarters of the plane, in each of which the divisor is the larger number."""
    if _is_number(y) and _is_number(x):
        return math.atan2(y, x)
    flat, steep = (expr.atan(expr.DivisionExpression(pair)) for pair in ((y, x), (x, y)))
    upright = _if(y > 0, math.pi / 2 - steep, _if(y < 0, -math.pi / 2 - steep, 0.0))
    behind = flat + _if(y >= 0, math.pi, -math.pi)
    return _if(x > abs(y), flat, _if(-x > abs(y), behind, upright))


# By code: the name in AMPL, the function that builds it, and its number of operands.
OPERATORS: dict[int, tuple[str, Callable[..., Any], int]] = {
    0: ("+", operator.add, 2),
    1: ("-", operator.sub, 2),
    2: ("*", operator.mul, 2),
    3: ("/", operator.truediv, 2),
    5: ("^", operator.pow, 2),
    6: ("less", lambda a, b: _max(a - b, 0.0), 2),
    11: ("min", _min, LIST),
    12: ("max", _max, LIST),
    13: ("floor", expr.floor, 1),
    14: ("ceil", expr.ceil, 1),
    15: ("abs", abs, 1),
    16: ("-", operator.neg, 1),
    20: ("or", _or, 2),
    21: ("and", _and, 2),
    22: ("<", operator.lt, 2),
    23: ("<=", operator.le, 2),
    24: ("==", operator.eq, 2),
    28: (">=", operator.ge, 2),
    29: (">", operator.gt, 2),
    30: ("!=", _differ, 2),
    34: ("not", _not, 1),
    35: ("if", _if, 3),
    37: ("tanh", expr.tanh, 1),
    38: ("tan", expr.tan, 1),
    39: ("sqrt", expr.sqrt, 1),
    40: ("sinh", expr.sinh, 1),
    41: ("sin", expr.sin, 1),
    42: ("log10", expr.log10, 1),
    43: ("log", expr.log, 1),
    44: ("exp", expr.exp, 1),
    45: ("cosh", expr.cosh, 1),
    46: ("cos", expr.cos, 1),
    47: ("atanh", expr.atanh, 1),
    48: ("atan2", _atan2, 2),
    49: ("atan", expr.atan, 1),
    50: ("asinh", expr.asinh, 1),
    51: ("asin", expr.asin, 1),
    52: ("acosh", expr.acosh, 1),
    53: ("acos", expr.acos, 1),
    54: ("sum", add, LIST),
    76: ("^", operator.pow, 2),
    77: ("^", lambda base: base**2, 1),
    78: ("^", operator.pow, 2),
}
REFUSED = {
    4: "mod", 55: "div", 56: "precision", 57: "round", 58: "trunc", 59: "count",
    60: "numberof", 64: "piecewise-linear term", 65: "symbolic if", 70: "forall",
    71: "exists", 72: "==>", 73: "<==>", 74: "alldiff",
}  # fmt: skip
NAMES = " ".join(dict.fromkeys(name for name, _, _ in OPERATORS.values()))
_TAKE_TRUTHS = (_and, _or, _not)


def build(function: Callable[..., Any], operands: list[Any]) -> Any:
    """Only logic and the condition of an `if` take a truth as it is."""
    if function not in _TAKE_TRUTHS:
        kept = 1 if function is _if else 0
        operands = [*operands[:kept], *map(as_number, operands[kept:])]
    return function(*operands)
