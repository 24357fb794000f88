"""Expressions that pick one of their arguments: max, min and Expr_if."""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

from pyomo.core import expr as pyomo

from loa.kernel.operators.absolute import Abs
from loa.problem.gdp import Draft, ReadOnly
from loa.problem.linear import Linear
from loa.reading.expressions.jumps import Jumps
from loa.reading.expressions.logic import Logic
from loa.reading.expressions.walk import has_zero_factor, is_leaf
from loa.reading.lifting.lifter import Lifter, Undefined


class Branches:
    def __init__(self, draft: Draft, lift: Lifter, logic: Logic, jumps: Jumps) -> None:
        self.draft, self._lift, self._logic, self._copies = draft, lift, logic, jumps.copies
        self._bounded: set[int] = set()

    def greatest(self, forms: list[Linear]) -> Linear:
        return reduce(self._greater, forms)

    def least(self, forms: list[Linear]) -> Linear:
        return -self.greatest([-form for form in forms])

    def _greater(self, a: Linear, b: Linear) -> Linear:
        """Through `abs`, so that a convex use needs no branching."""
        draft, difference = self.draft, a - b
        low, high = draft.range(difference)
        if math.isinf(difference.constant):
            low = high = difference.constant
        if low >= 0 or high <= 0:
            return a if low >= 0 else b
        scale = difference[min(difference.columns)]
        distance = self._lift.apply(Abs(), Linear({j: c / scale for j, c in difference.items()}))
        column = self._lift.column((a + b + distance * abs(scale)) * 0.5)
        result = Linear.of(column)
        if column not in self._bounded:  # what propagation cannot see in the sum
            self._bounded.add(column)
            self._copies += (column, a), (column, b)
            draft.require(result - a, 0.0, math.inf)
            draft.require(result - b, 0.0, math.inf)
            if (top := max(draft.range(a)[1], draft.range(b)[1])) < math.inf:
                draft.require(result, -math.inf, top)
        return result

    def visit(
        self, node: Any, results: list[Linear], read: Callable[[Any], Linear], done: dict[int, Any]
    ) -> Iterator[Any]:
        """The parts of an Expr_if, each in the scope where it counts. Its value ends `results`."""
        draft, condition = self.draft, node.arg(0)
        if draft.is_read_only:
            raise ReadOnly
        if isinstance(condition, pyomo.InequalityExpression):
            yield from condition.args
            if (kink := self._kink(node, results[1] - results[0], read)) is not None:
                results.append(kink)
                return
            truth = self._logic.truth(condition, results)
            assert truth is not None
        else:
            yield condition
            truth = self._logic.nonzero(results[0], condition)
        if truth.is_constant:
            yield node.arg(1 if truth.constant else 2)
            return
        # Read once, or a recurrence through both branches would double in size at each step.
        yield from _in_both(node.arg(1), node.arg(2))
        outer, value = draft.scope, Linear.of(draft.local())
        for scope, branch in zip(self._logic.cases(truth), node.args[1:], strict=True):
            draft.scope, known = scope, len(done)
            yield branch
            draft.require(self._lift.convexified(results[-1]) - value, 0.0, 0.0)
            self._copies.append((value.columns[0], results[-1]))
            while len(done) > known:  # these exist only in the branch
                done.popitem()
        draft.scope = outer
        results.append(value)

    def _kink(self, node: Any, excess: Linear, read: Callable[[Any], Linear]) -> Linear | None:
        """The value, if the branches meet where `excess` changes sign, as in max, abs and ramps.

        Only branches that add no term are read outside their scopes: they have no domain to lose.
        """
        if excess.is_constant or math.isinf(excess.constant):
            return None
        try:
            with self.draft.read_only():
                then, otherwise = read(node.arg(1)), read(node.arg(2))
        except (ReadOnly, Undefined):
            return None
        pivot, gain = excess.columns[0], then - otherwise
        slope = gain.get(pivot, 0.0) / excess[pivot]
        if gain - excess * slope:
            return None
        return (self.greatest if slope > 0 else self.least)([then, otherwise])


def _in_both(first: Any, second: Any) -> list[Any]:
    inner = _outermost(first)
    return [node for key, node in _outermost(second).items() if key in inner] if inner else []


def _outermost(root: Any) -> dict[int, Any]:
    """By id, each Expr_if that is evaluated whenever the root is."""
    found, nodes, seen = {}, [root], set()
    for node in nodes:
        if not (is_leaf(node) or id(node) in seen):
            seen.add(id(node))
            if isinstance(node, pyomo.Expr_ifExpression):
                found[id(node)] = node
            elif not has_zero_factor(node):
                nodes.extend(node.args)
    return found
