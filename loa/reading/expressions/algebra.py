"""Turns Pyomo expressions into linear forms over lifted columns."""

from collections.abc import Callable
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo

from loa.clock import Clock
from loa.errors import LoaError
from loa.problem.gdp import Draft
from loa.problem.linear import Linear, total
from loa.reading.expressions.functions import FUNCTIONS
from loa.reading.expressions.lifting import Lifter, Undefined
from loa.reading.expressions.logic import Logic
from loa.reading.expressions.walk import fold

SUPPORTED = "+, -, *, /, **, exp, log, log10, sqrt, abs, sin and cos"

# A longer subexpression gets a column, or a chain of sums would be copied at every link.
LONGEST_FORM = 500


class Expressions:
    def __init__(self, draft: Draft, variable: Callable[[Any], Linear], clock: Clock) -> None:
        self.draft = draft
        self.lift = Lifter(draft)
        self.logic = Logic(draft)
        self._variable = variable
        self._clock = clock
        self._done: dict[int, tuple[Any, Linear]] = {}
        self._done_scope = draft.scope
        self._met: set[int] = set()

    def read(self, expression: Any) -> Linear:
        if self._done_scope != self.draft.scope:
            self._done, self._done_scope = {}, self.draft.scope
        return fold(expression, self._leaf, self._combine, self._done, self._worth_keeping)

    def number(self, expression: Any) -> float:
        return self.read(expression).constant

    def _leaf(self, node: Any) -> Linear:
        value = node
        if type(node) not in native_types:
            if node.is_variable_type():
                return self._variable(node)
            value = node(exception=False) if callable(node) else None
        if value is None or isinstance(value, str | complex) or value != value:
            name = f"'{node}'" if node is not value else "a constant"
            raise LoaError(f"In '{self.draft.source}', {name} is {value}. Give it a real value.")
        return Linear.number(value)

    def _combine(self, node: Any, arguments: list[Linear]) -> Linear:
        if isinstance(node, pyomo.MonomialTermExpression):
            return arguments[1] * arguments[0].constant
        self._clock.check()
        if isinstance(node, pyomo.CountIfExpression):
            return total(arguments)
        if node.is_named_expression_type():
            return self._shortened(arguments[0]) if node.is_numeric_type() else arguments[0]
        if not node.is_numeric_type() and (truth := self.logic.truth(node, arguments)) is not None:
            return truth
        arguments = [self._shortened(form) for form in arguments]
        match node:
            case pyomo.SumExpression():
                return total(arguments)
            case pyomo.ProductExpression():
                return self.lift.multiply(*arguments)
            case pyomo.NegationExpression():
                return -arguments[0]
            case pyomo.DivisionExpression():
                return self.lift.divide(*arguments)
            case pyomo.PowExpression():
                return self.lift.exponential(*arguments)
            case pyomo.UnaryFunctionExpression() if node.getname() in FUNCTIONS:
                return FUNCTIONS[node.getname()](self.lift, arguments[0])
        if all(argument.is_constant for argument in arguments):
            try:
                return Linear.number(node._apply_operation([form.constant for form in arguments]))
            except (ArithmeticError, ValueError) as error:
                raise Undefined from error
        raise LoaError(
            f"'{self.draft.source}' uses {node.getname()}, which loa cannot bound. "
            f"Write it with {SUPPORTED}, or with a Disjunction."
        )

    def _shortened(self, form: Linear) -> Linear:
        return Linear.of(self.lift.column(form)) if len(form) > LONGEST_FORM else form

    def _worth_keeping(self, node: Any, form: Linear) -> bool:
        """A long form is kept only once it proves to be shared, to spare memory."""
        if len(form) <= 16:
            return not isinstance(node, pyomo.MonomialTermExpression)
        shared = id(node) in self._met
        self._met.add(id(node))
        return shared or node.is_named_expression_type()
