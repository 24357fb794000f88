"""Turns Pyomo expressions into linear forms over lifted columns."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo
from pyomo.core.base.var import VarData

from loa.errors import LoaError
from loa.meter import Meter
from loa.problem.gdp import Draft
from loa.problem.linear import Linear, total
from loa.reading.expressions.branches import Branches
from loa.reading.expressions.externals import EXTERNALS, library_name
from loa.reading.expressions.functions import FUNCTIONS
from loa.reading.expressions.jumps import Jumps
from loa.reading.expressions.logic import Logic
from loa.reading.expressions.piecewise import read_piecewise
from loa.reading.expressions.walk import NO_VALUE, arithmetic, fold, is_piecewise
from loa.reading.lifting.lifter import Undefined
from loa.reading.lifting.recognition import Recogniser

# The operators with a kink or a jump, by their names in Pyomo. `Expr_if` is read branch by branch.
NONSMOOTH: dict[str, Callable[["Expressions", list[Linear]], Linear]] = {
    "floor": lambda reader, forms: reader.jumps.floor(forms[0]),
    "ceil": lambda reader, forms: -reader.jumps.floor(-forms[0]),
    "min": lambda reader, forms: reader.branches.least(forms),
    "max": lambda reader, forms: reader.branches.greatest(forms),
}
OPERATORS = ("+", "-", "*", "/", "**", *sorted(FUNCTIONS.keys() - EXTERNALS), *NONSMOOTH, "Expr_if")

# A longer subexpression gets a column, or a chain of sums would be copied at every link.
LONGEST_FORM = 500


class Expressions:
    def __init__(self, draft: Draft, variable: Callable[[Any], Linear], meter: Meter) -> None:
        self.draft = draft
        self.lift = Recogniser(draft)
        self.jumps: Jumps = Jumps(draft, self.lift)
        self.logic = Logic(draft, self.jumps)
        self.branches: Branches = Branches(draft, self.lift, self.logic, self.jumps)
        self._variable = variable
        self._meter = meter
        self._done: dict[int, tuple[Any, Linear]] = {}
        self._done_scope = draft.scope
        self._met: set[int] = set()

    def read(self, expression: Any) -> Linear:
        if self._done_scope != self.draft.scope:
            self._done, self._done_scope = {}, self.draft.scope
        form = self._plain_sum(expression) if type(expression) is pyomo.LinearExpression else None
        return self._fold(expression) if form is None else form

    def read_with(self, expression: Any, values: dict[int, float]) -> Linear:
        """With numbers in place of some columns' variables."""
        variable, done, scope = self._variable, self._done, self._done_scope

        def replaced(var: Any) -> Linear:
            form = variable(var)
            return next((Linear.number(values[j]) for j in form if j in values), form)

        self._variable, self._done = replaced, {}
        try:
            return self.read(expression)
        finally:
            self._variable, self._done, self._done_scope = variable, done, scope

    def _plain_sum(self, expression: Any) -> Linear | None:
        """Most rows are numbers times different variables, which needs no walk. Else None."""
        form = Linear()
        for part in expression.args:
            factor, var = part.args if type(part) is pyomo.MonomialTermExpression else (1.0, part)
            if type(var) is not VarData or type(factor) not in (int, float) or not abs(factor) > 0:
                return None
            for column, a in self._variable(var).items():
                if column in form or not (entry := factor * a):
                    return None
                form[column] = entry
        return form

    def _fold(self, expression: Any) -> Linear:
        return fold(
            expression, self._leaf, self._combine, self._done, self._worth_keeping, self._visit
        )

    def _visit(self, node: Any, results: list[Linear]) -> Iterator[Any]:
        return self.branches.visit(node, results, self._fold, self._done)

    def number(self, expression: Any) -> float:
        if type(expression) is float and not math.isnan(expression):
            return expression + 0.0
        return self.read(expression).constant

    def _leaf(self, node: Any) -> Linear:
        value = node
        if type(node) not in native_types:
            if node.is_variable_type():
                return self._variable(node)
            value = node(exception=False) if callable(node) else None
        is_array = getattr(value, "ndim", 0) or isinstance(value, list | tuple | dict)
        if is_array or value is None or isinstance(value, str | complex) or value != value:
            name = f"'{node}'" if node is not value else "a constant"
            wanted = "one number, not a collection" if is_array else "a real value"
            raise LoaError(f"In '{self.draft.source}', {name} is {value}. Give it {wanted}.")
        try:
            return Linear.number(value)
        except OverflowError:
            raise LoaError(f"'{self.draft.source}' has a number too large for a float.") from None

    def _combine(self, node: Any, arguments: list[Linear]) -> Linear:
        self._meter.work += 1.6e-5
        if isinstance(node, pyomo.MonomialTermExpression):
            return arguments[1] * arguments[0].constant
        self._meter.check()
        if type(node) is pyomo.LinearExpression:
            return total(arguments)
        try:
            return self._operate(node, arguments)
        except Undefined:
            if self.draft.scope == self._done_scope or self.draft.is_read_only:
                raise
            self.draft.forbid(self.draft.scope)  # a branch with no value is not taken
            return Linear.number(1.0)

    def _operate(self, node: Any, arguments: list[Linear]) -> Linear:
        if isinstance(node, pyomo.CountIfExpression):
            return total(arguments)
        if isinstance(node, pyomo.Expr_ifExpression):
            return arguments[-1]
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
                return self._function(node.getname(), arguments[0])
        if all(argument.is_constant for argument in arguments):
            try:
                return Linear.number(arithmetic(node, [form.constant for form in arguments]))
            except NO_VALUE as error:
                raise Undefined from error
        if is_piecewise(node):
            return read_piecewise(node, arguments, self.jumps)
        if isinstance(node, pyomo.ExternalFunctionExpression) or node.getname() not in NONSMOOTH:
            raise LoaError(f"'{self.draft.source}' uses {refusal(node)}")
        return NONSMOOTH[node.getname()](self, arguments)

    def _function(self, name: str, argument: Linear) -> Linear:
        result = FUNCTIONS[name](self.lift, argument)
        if name == "abs" and len(result) == 1 and not result.is_constant:
            ((column, scale),) = result.items()
            self.jumps.copies.append((column, argument * (1 / scale)))
        return result

    def _shortened(self, form: Linear) -> Linear:
        return Linear.of(self.lift.column(form)) if len(form) > LONGEST_FORM else form

    def _worth_keeping(self, node: Any, form: Linear) -> bool:
        """A long form is kept only once it proves to be shared, to spare memory."""
        if len(form) <= 16:
            return not isinstance(node, pyomo.MonomialTermExpression)
        shared = id(node) in self._met
        self._met.add(id(node))
        return shared or node.is_named_expression_type()


def refusal(node: Any) -> str:
    """What the node is, and what to write in its place."""
    remedy = f"Write it with {' '.join(OPERATORS)}, or with a Disjunction."
    if not isinstance(node, pyomo.ExternalFunctionExpression):
        return f"{node.getname()}, which loa cannot bound. {remedy}"
    if (name := library_name(node)) is None:
        return f"the Python function '{node.getname()}', which loa cannot look into. {remedy}"
    if name in EXTERNALS:
        return f"the external function '{name}' with other than {EXTERNALS[name].arity} number(s)."
    return f"the external function '{name}', but loa knows only {', '.join(EXTERNALS)}. {remedy}"
