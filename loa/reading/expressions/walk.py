"""Walks a Pyomo expression without recursion."""

from collections.abc import Callable
from typing import Any, TypeVar

from pyomo.common.numeric_types import native_types, value
from pyomo.core.expr import (
    Expr_ifExpression,
    ExternalFunctionExpression,
    ProductExpression,
    is_fixed,
)

T = TypeVar("T")


def is_leaf(node: Any) -> bool:
    return type(node) in native_types or not node.is_expression_type()


def _decided(node: Any) -> Any:
    """The node, less any part that fixed values rule out, and whose domain so must not count."""
    while type(node) is Expr_ifExpression and is_fixed(node.arg(0)):
        node = node.arg(1 if value(node.arg(0)) else 2)
    if isinstance(node, ExternalFunctionExpression) and is_fixed(node):
        return value(node)  # here, since its arguments need not be numbers
    if type(node) is ProductExpression:
        for factor in node.args:
            if is_leaf(factor) and is_fixed(factor) and value(factor, exception=False) == 0:
                return 0.0
    return node


def fold(
    root: Any,
    leaf: Callable[[Any], T],
    combine: Callable[[Any, list[T]], T],
    done: dict[int, tuple[Any, T]],
    worth_keeping: Callable[[Any, T], bool] = lambda node, result: True,
) -> T:
    """Reduce an expression from its leaves up. `done` remembers shared subexpressions."""
    results: list[T] = []
    node, arguments = None, iter((root,))
    stack = []
    while True:
        for argument in map(_decided, arguments):
            if is_leaf(argument):
                results.append(leaf(argument))
            elif id(argument) in done:
                results.append(done[id(argument)][1])
            else:
                stack.append((node, arguments, results))
                node, arguments, results = argument, iter(argument.args), []
                break
        else:
            if not stack:
                return results[0]
            result = combine(node, results)
            if worth_keeping(node, result):
                done[id(node)] = (node, result)  # holding the node keeps its id unique
            node, arguments, results = stack.pop()
            results.append(result)
