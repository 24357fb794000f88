"""Walks a Pyomo expression without recursion."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

from pyomo.common.numeric_types import native_types, value
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    DivisionExpression,
    Expr_ifExpression,
    ExternalFunctionExpression,
    LinearExpression,
    MonomialTermExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
    is_fixed,
)

from loa.errors import LoaError
from loa.reading.expressions.externals import is_number, written_out

T = TypeVar("T")

# The parts of an Expr_if to visit. Each may depend on the results of those before it.
Branches = Callable[[Any, list[T]], Iterator[Any]]
NO_VALUE = (ArithmeticError, TypeError, ValueError)  # what evaluation raises outside a domain
_PAIRS = {MonomialTermExpression, ProductExpression, PowExpression}
_POLYNOMIAL = {MonomialTermExpression, ProductExpression, SumExpression, LinearExpression}
_NEVER_DECIDED = {PowExpression, DivisionExpression, *_POLYNOMIAL} - {ProductExpression}


def is_leaf(node: Any) -> bool:
    return type(node) in native_types or not node.is_expression_type()


def is_piecewise(node: Any) -> bool:
    """Asked so, since `pyomo.contrib.piecewise` is slow to import."""
    return hasattr(node, "pw_linear_function")


def _decided(node: Any) -> Any:
    """The node, less any part that fixed values rule out, and whose domain so must not count."""
    while isinstance(node, Expr_ifExpression) and (truth := _fixed_truth(node.arg(0))) is not None:
        node = node.arg(1 if truth else 2)
    if isinstance(node, ExternalFunctionExpression):
        return _called(node)
    return 0.0 if type(node) is ProductExpression and has_zero_factor(node) else node


def has_zero_factor(node: Any) -> bool:
    for factor in node.args if type(node) is ProductExpression else ():
        if type(factor) is VarData:
            if factor.fixed and factor.value == 0:
                return True
        elif is_leaf(factor) and is_fixed(factor) and value(factor, exception=False) == 0:
            return True
    return False


def _fixed_truth(condition: Any) -> bool | None:
    """None if it varies, and also if it has no value, which the reader reports."""
    if all(leaf.is_fixed() for leaf in _leaves(condition)):
        with suppress(*NO_VALUE):
            truth = evaluate(condition)
            return None if truth is None else bool(truth)
    return None


def _leaves(root: Any) -> Iterator[Any]:
    """The nearest first, so that a free variable is met before a long chain is walked."""
    nodes, seen = [root], set()
    for node in nodes:
        if type(node) not in native_types and id(node) not in seen:
            seen.add(id(node))
            if node.is_expression_type():
                nodes.extend(node.args)
            elif node.is_variable_type():
                yield node


def _called(call: Any) -> Any:
    if (expression := written_out(call)) is not None:
        return expression
    if not all(leaf.is_fixed() for leaf in _leaves(call)):
        # It will be refused, and must not first be for an argument that is text.
        return call.create_node_with_local_data([x for x in call.args if is_number(x)])
    try:  # here, since its arguments need not be numbers
        return call._apply_operation([evaluate(argument) for argument in call.args])
    except Exception as error:  # a callback or a library may raise anything
        raise LoaError(
            f"Cannot evaluate the external function '{call.getname()}' at its fixed arguments: "
            f"{error}. Put its value in a Param."
        ) from error


def _is_simple(pair: Any) -> bool:
    """Whether each is a free variable or a number other than 0, so that no walk is needed."""
    for part in pair:
        if part.fixed if type(part) is VarData else type(part) not in (int, float) or not part:
            return False
    return True


def fold(
    root: Any,
    leaf: Callable[[Any], T],
    combine: Callable[[Any, list[T]], T],
    done: dict[int, tuple[Any, T]],
    worth_keeping: Callable[[Any, T], bool] = lambda node, result: True,
    branches: Branches[T] | None = None,
) -> T:
    """Reduce an expression from its leaves up. `done` remembers shared subexpressions."""
    results: list[T] = []
    node, arguments = None, iter((root,))
    stack = []
    while True:
        for given in arguments:
            kind, argument = type(given), given
            if kind is VarData or kind in native_types:  # most of all nodes
                results.append(leaf(given))
            elif kind in _PAIRS and _is_simple(pair := given.args):
                results.append(combine(given, [leaf(pair[0]), leaf(pair[1])]))
            elif kind not in _NEVER_DECIDED and is_leaf(argument := _decided(given)):
                results.append(leaf(argument))
            elif id(argument) in done:
                results.append(done[id(argument)][1])
            else:
                stack.append((node, arguments, results))
                node, arguments, results = argument, iter(argument.args), []
                if branches and isinstance(node, Expr_ifExpression):
                    arguments = branches(node, results)
                break
        else:
            if not stack:
                return results[0]
            result = combine(node, results)
            if worth_keeping(node, result):
                done[id(node)] = (node, result)  # holding the node keeps its id unique
            node, arguments, results = stack.pop()
            results.append(result)


def held_value(leaf: Any) -> Any:
    return leaf if type(leaf) in native_types else leaf()


def arithmetic(node: Any, arguments: list[Any]) -> Any:
    """Pyomo's own, for a walk that visits only the branch that is taken."""
    if type(node) in _POLYNOMIAL:
        return node._apply_operation(arguments)
    if isinstance(node, Expr_ifExpression):
        return arguments[-1]
    if is_piecewise(node):  # given anything but numbers, it would add an expression to the model
        return float(value(node._apply_operation([float(x) for x in arguments])))
    result = node._apply_operation(arguments)
    if isinstance(result, complex):
        raise ValueError("a fractional power of a negative number")
    return result


def evaluate(
    expression: Any,
    leaf: Callable[[Any], Any] = held_value,
    done: dict[int, tuple[Any, Any]] | None = None,
    combine: Callable[[Any, list[Any]], Any] = arithmetic,
) -> Any:
    """Unlike `pyomo.value`, it needs no library for a known function, and skips idle branches."""
    return fold(expression, leaf, combine, {} if done is None else done, branches=_taken_branch)


def _taken_branch(node: Any, results: list[Any]) -> Iterator[Any]:
    yield node.arg(0)
    yield node.arg(1 if results[0] else 2)
