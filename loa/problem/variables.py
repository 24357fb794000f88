"""Gives each Pyomo variable its column, or its value if it is fixed."""

import math
from typing import Any

import numpy as np
from pyomo.gdp.disjunct import DisjunctData

from loa.errors import LoaError
from loa.problem.components import enclosing_disjuncts
from loa.problem.gdp import Draft
from loa.problem.linear import ONE, Linear

INFINITE = 1e20  # as in HiGHS, Ipopt and SCIP


def capped(value: float) -> float:
    return math.copysign(math.inf, value) if abs(value) >= INFINITE else value


class Variables:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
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
            if binary.fixed:
                value = _fixed_truth(binary)
                column = self.draft.variable(value, value, True, binary)
                self._forms[id(binary)] = Linear.number(value)
            else:
                low, high = _bounds(binary)
                column = self.draft.variable(max(low, 0.0), min(high, 1.0), True, binary)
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
            self.draft.require(self.form(binary) - _fixed_truth(var), 0.0, 0.0, ONE)
        if var.fixed:
            return Linear.number(_fixed_truth(var) if logical else _fixed_number(var))
        lower, upper = (0.0, 1.0) if logical else _bounds(var)
        column = self.draft.variable(lower, upper, logical or var.is_integer(), var)
        block = var.parent_block()
        if isinstance(block, DisjunctData) and var is block.binary_indicator_var:
            self._follow_parents(block, column)
        self.free.append((var, column))
        return Linear.of(column)

    def _follow_parents(self, disjunct: Any, column: int) -> None:
        if any(map(_is_ruled_out, enclosing_disjuncts(disjunct))):
            self.draft.forbid(column)


def _is_ruled_out(disjunct: Any) -> bool:
    binary = disjunct.binary_indicator_var
    return not disjunct.active and binary.fixed and not _fixed_truth(binary)


def _bounds(var: Any) -> tuple[float, float]:
    integer = var.is_integer()
    if not (integer or var.is_continuous()):
        raise LoaError(
            f"The domain of '{var}' is neither an interval nor a range of integers. "
            "Use Reals or Integers with bounds, and a Disjunction for the gaps."
        )
    low, high = _declared_bounds(var)
    if integer:
        return float(np.ceil(low - 1e-9)), float(np.floor(high + 1e-9))
    return low, high


def _declared_bounds(var: Any) -> tuple[float, float]:
    try:
        lower, upper = var.bounds
    except (ArithmeticError, ValueError) as error:
        raise LoaError(f"Cannot evaluate the bounds of '{var}': {error}") from None
    low = -math.inf if lower is None else capped(float(lower))
    return low, math.inf if upper is None else capped(float(upper))


def _fixed_number(var: Any) -> float:
    value = _fixed_value(var)
    low, high = _declared_bounds(var)
    # Some of Pyomo's solver interfaces call this infeasible, and others ignore the bounds.
    if max(low - value, value - high) > 1e-6 * max(1.0, abs(value)):
        raise LoaError(
            f"'{var}' is fixed at {value:g}, outside its bounds [{low:g}, {high:g}]. "
            "Change the value or the bounds."
        )
    return value


def _fixed_truth(var: Any) -> float:
    value = _fixed_value(var)
    if min(abs(value), abs(value - 1)) > 1e-5:
        raise LoaError(f"'{var}' is fixed at {value:g}. Fix it at 0 or 1, or unfix it.")
    return float(round(value))


def _fixed_value(var: Any) -> float:
    if var.value is None or not math.isfinite(var.value):
        raise LoaError(f"'{var}' is fixed at {var.value}. Give it a value, or unfix it.")
    return float(var.value)
