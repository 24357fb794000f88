"""Gives each Pyomo variable its column, or its value if it is fixed."""

import math
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from pyomo.core import Var
from pyomo.gdp.disjunct import DisjunctData

from loa.errors import LoaError
from loa.problem.gdp import Draft
from loa.problem.linear import ONE, Linear
from loa.problem.scaling import Scaling
from loa.reading.arcs import BLOCKS
from loa.reading.components import enclosing_disjuncts
from loa.reading.constructs.domains import Span, spans_of
from loa.reading.constructs.kernel_blocks import is_kernel, kernel_variables
from loa.tolerances import EPSILON, FEASIBILITY, INTEGRALITY, NEGLIGIBLE

_AS_WRITTEN = Scaling()
LARGEST_INTEGER = 2 / EPSILON


class Variables:
    def __init__(self, draft: Draft, scalings: Mapping[int, Scaling]) -> None:
        """`scalings` goes by the id of a variable."""
        self.draft, self._scalings = draft, scalings
        self.scalings: dict[int, Scaling] = {}  # by column
        self.declared: dict[int, tuple[float, float]] = {}  # bounds that are not the column's
        self.gapped: list[tuple[Any, int, list[Span]]] = []  # with the column and the domain
        self.insisted: list[int] = []  # indicators that hold wherever their parents do
        self.free: list[tuple[Any, int]] = []
        self.twins: dict[int, tuple[Any, Any]] = {}
        self.disjuncts: dict[int, tuple[Any, int]] = {}
        self._forms: dict[int, Linear] = {}

    def form(self, var: Any) -> Linear:
        if id(var) not in self._forms:
            self._forms[id(var)] = self._new_form(var)
        return self._forms[id(var)]

    def indicator(self, disjunct: Any) -> int:
        """A column even if the indicator is fixed, since it names the disjunct's scope."""
        if id(disjunct) not in self.disjuncts:
            binary = disjunct.binary_indicator_var
            if not disjunct.active and not _is_ruled_out(disjunct):
                raise LoaError(
                    f"Disjunct '{disjunct}' is deactivated but may still be chosen. "
                    "Fix its indicator_var to False, or activate it."
                )
            low, high = (_fixed_truth(binary),) * 2 if binary.fixed else _bounds(binary, True)
            insisted = low == 1 <= high
            column = self.draft.variable(
                0.0 if insisted else max(low, 0.0), min(high, 1.0), True, binary
            )
            if insisted:
                self.insisted.append(column)
            if binary.fixed:
                self._forms[id(binary)] = Linear.number(low)
            elif insisted:  # by its bounds, so it still needs its value
                self._forms[id(binary)] = Linear.number(1.0)
                self.free.append((binary, self.draft.variable(1.0, 1.0, True, binary)))
            else:
                self._forms[id(binary)] = Linear.of(column)
                self.free.append((binary, column))
            self._follow_parents(disjunct, column)
            self.disjuncts[id(disjunct)] = disjunct, column
        return self.disjuncts[id(disjunct)][1]

    def _new_form(self, var: Any) -> Linear:
        logical = var.is_logical_type()
        if logical and (binary := var.get_associated_binary()) is not None:
            if not var.fixed:
                self.twins[id(var)] = var, binary
                return self.form(binary)
            miss = self.form(binary) - _fixed_truth(var)
            with self.draft.reading(var):
                self.draft.require(miss, 0.0, 0.0, ONE)
        if var.fixed:
            return Linear.number(_fixed_truth(var) if logical else _fixed_number(var))
        integer = logical or _is_integer(var)
        lower, upper = (0.0, 1.0) if logical else _bounds(var, integer)
        if integer and max(lower, -upper) >= LARGEST_INTEGER:
            raise LoaError(
                f"The integer '{var}' must be at least {max(lower, -upper):g} in size, where "
                "floats no longer hold each whole number. Make it continuous."
            )
        spans = None if integer or var.is_continuous() else spans_of(var, lower, upper)
        if spans:
            lower, upper = min(span.low for span in spans), max(span.high for span in spans)
        scaling = self._scalings.get(id(var), _AS_WRITTEN)
        low, high = (lower - scaling.origin) / scaling.unit, (upper - scaling.origin) / scaling.unit
        column = self.draft.variable(low, high, integer, var)
        kept = self.draft.limits(Linear.of(column), low, high)
        self.draft.lower[column], self.draft.upper[column] = kept
        if kept != (low, high) or scaling is not _AS_WRITTEN:
            self.declared[column] = lower, upper
        if spans is not None:
            self.gapped.append((var, column, spans))
        block = _owner(var, self.draft.source)
        if isinstance(block, DisjunctData) and var is block.binary_indicator_var and not lower:
            self._follow_parents(block, column)
        self.free.append((var, column))
        if scaling is _AS_WRITTEN:
            return Linear.of(column)
        self.scalings[column] = scaling
        return Linear({column: scaling.unit}) + scaling.origin

    def forbid_empty_ranges(self, model: Any) -> list[str]:
        """One such variable makes the model infeasible, even if nothing uses it. Returns a note."""
        declared = kernel_variables(model) if is_kernel(model) else _all_variables(model)
        unused = (var for var in declared if id(var) not in self._forms and not var.fixed)
        draft = self.draft
        crossed = [var for var, j in self.free if draft.lower[j] > draft.upper[j]]
        for var in chain((var for var in crossed if not var.is_logical_type()), unused):
            with suppress(LoaError):  # the bounds of an unused variable need have no value
                low, high = _bounds(var, _is_integer(var))
                if low - high > NEGLIGIBLE * max(abs(low), abs(high)):
                    draft.forbid(ONE)
                    low, high = _declared_bounds(var)
                    return [f"'{var}' has no value within its bounds [{low:g}, {high:g}]."]
        return []

    def _follow_parents(self, disjunct: Any, column: int) -> None:
        if any(map(_is_ruled_out, enclosing_disjuncts(disjunct))):
            self.draft.forbid(column)


def _all_variables(model: Any) -> Iterator[Any]:
    for component in model.component_objects(Var, active=True, descend_into=BLOCKS):
        if not component.is_reference():
            yield from component.values()


def _is_ruled_out(disjunct: Any) -> bool:
    binary = disjunct.binary_indicator_var
    return not disjunct.active and binary.fixed and not _fixed_truth(binary)


def _is_integer(var: Any) -> bool:
    try:
        return bool(var.is_integer())
    except (IndexError, TypeError):  # Pyomo's own, on a set that is empty or holds text
        raise LoaError(f"The domain of '{var}' is empty, or not of numbers. Change it.") from None


def _owner(var: Any, source: object) -> Any:
    if hasattr(var, "parent_block"):
        return var.parent_block()
    if var.parent is None:  # of pyomo.kernel, where it then has no name
        raise LoaError(f"'{source}' uses a variable that is on no block. Add it to the model.")
    return var.parent


def _bounds(var: Any, integer: bool) -> tuple[float, float]:
    low, high = _declared_bounds(var)
    if integer:
        return float(np.ceil(low - NEGLIGIBLE)), float(np.floor(high + NEGLIGIBLE))
    return low, high


def _declared_bounds(var: Any) -> tuple[float, float]:
    try:
        lower, upper = var.bounds
        low = -math.inf if lower is None else float(lower)
        return low, math.inf if upper is None else float(upper)
    except (ArithmeticError, OSError, TypeError, ValueError) as error:
        raise LoaError(f"Cannot evaluate the bounds and domain of '{var}': {error}") from None


def _fixed_number(var: Any) -> float:
    value = _fixed_value(var)
    low, high = _declared_bounds(var)
    # Some of Pyomo's solver interfaces call this infeasible, and others ignore the bounds.
    if max(low - value, value - high) > FEASIBILITY * max(min(high - low, 1.0), abs(value)):
        raise LoaError(
            f"'{var}' is fixed at {value:g}, outside its bounds [{low:g}, {high:g}]. "
            "Change the value or the bounds."
        )
    return value


def _fixed_truth(var: Any) -> float:
    value = _fixed_value(var)
    if min(abs(value), abs(value - 1)) > 10 * INTEGRALITY:  # as another solver may have left it
        raise LoaError(f"'{var}' is fixed at {value:g}. Fix it at 0 or 1, or unfix it.")
    return float(round(value))


def _fixed_value(var: Any) -> float:
    if var.value is None or np.ndim(var.value) or not abs(var.value) <= sys.float_info.max:
        raise LoaError(f"'{var}' is fixed at {var.value}. Give it a value, or unfix it.")
    return float(var.value)
