"""The nonlinear part of a problem: products `w = x y` and univariate terms `w = f(x)`."""

from collections.abc import Iterable
from ctypes import c_size_t, c_void_p
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from loa.arrays import Floats, Ints, Mask, distinct
from loa.kernel import structs
from loa.kernel.headers import enum
from loa.kernel.library import address_of, function
from loa.kernel.operators.base import Operator, product_range
from loa.kernel.operators.power import SQUARE
from loa.problem.rows import Rows

(PRODUCT,) = enum("PRODUCT")
_values = function("term_values", None, c_void_p, c_size_t, c_void_p, c_void_p, c_void_p)


@dataclass(frozen=True, eq=False)
class Terms:
    """One entry per term. No two terms have the same result column.

    A term holds where its `switch` column is 1. Where that is 0, all the term's columns are 0.
    """

    result: Ints
    left: Ints
    right: Ints  # equal to `left` in a univariate term
    kind: Ints  # PRODUCT, or a position in `operators`
    switch: Ints
    operators: tuple[Operator, ...]

    def __len__(self) -> int:
        return len(self.result)

    @cached_property
    def table(self) -> Any:
        """The terms as the kernel reads them."""
        columns = {"result": self.result, "left": self.left, "right": self.right}
        return structs.table(structs.Term, **columns, kind=self.kind, on=self.switch)

    @cached_property
    def native_operators(self) -> Any:
        return (structs.Operator * len(self.operators))(*(f.native for f in self.operators))

    @cached_property
    def _width(self) -> int:
        return 1 + int(np.concatenate([self.left, self.right, self.switch]).max(initial=-1))

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "native_operators"}

    @cached_property
    def products(self) -> Ints:
        return np.flatnonzero(self.kind == PRODUCT)

    @cached_property
    def curves(self) -> list[tuple[Operator, Ints]]:
        """The univariate terms, grouped by operator."""
        kinds = sorted(set(self.kind.tolist()) - {PRODUCT})
        return [(self.operators[kind], np.flatnonzero(self.kind == kind)) for kind in kinds]

    @cached_property
    def arguments(self) -> Ints:
        return distinct(self.left, self.right)

    def take(self, chosen: Mask | Ints) -> "Terms":
        return Terms(*(field[chosen] for field in self._fields), self.operators)  # type: ignore[call-arg,arg-type]

    def renumbered(self, column: Ints) -> "Terms":
        return replace(
            self,
            result=column[self.result],
            left=column[self.left],
            right=column[self.right],
            switch=column[self.switch],
        )

    def with_products(self, result: Ints, left: Ints, right: Ints, switch: Ints) -> "Terms":
        operators = self.operators if SQUARE in self.operators else (*self.operators, SQUARE)
        kind = np.where(left == right, operators.index(SQUARE), PRODUCT)
        return self.followed_by((result, left, right, kind, switch), operators)

    def followed_by(self, fields: Iterable[Ints], operators: tuple[Operator, ...]) -> "Terms":
        """With more terms, given field by field. The operators start with its own."""
        joined = (np.concatenate(pair) for pair in zip(self._fields, fields, strict=True))
        return Terms(*joined, operators)  # type: ignore[call-arg,arg-type]

    @property
    def _fields(self) -> tuple[Ints, ...]:
        return self.result, self.left, self.right, self.kind, self.switch

    def on_values(self, x: Floats, columns: Ints) -> Floats:
        """One column of each term, scaled up to what it would be with the switch at 1."""
        return x[columns] / np.maximum(x[self.switch], 1e-12)

    def values(self, x: Floats) -> Floats:
        """Each term's true value at x: the perspective of it where the switch is fractional."""
        x, values = np.ascontiguousarray(x, dtype=float), np.empty(len(self))
        if self._width > len(x):
            raise IndexError("The point is shorter than the terms need.")
        addresses = address_of(x), address_of(values)
        _values(address_of(self.table), len(values), self.native_operators, *addresses)
        return values

    def gradients(self, x: Floats) -> tuple[Floats, Floats]:
        """The slopes in `left` and in `right`. A univariate term has none in `right`."""
        by_left, by_right = self.on_values(x, self.right), self.on_values(x, self.left)
        for operator, index in self.curves:
            by_left[index], by_right[index] = operator.slope(by_right[index]), 0.0
        return by_left, by_right

    def tangents(self, x: Floats) -> tuple[Rows, Mask]:
        """The tangent planes for a step from x, and which terms have one. Other rows are flat."""
        by_left, by_right = self.gradients(x)
        smooth = np.isfinite(by_left + by_right)
        slopes = [np.ones(len(self)), *np.where(smooth, [-by_left, -by_right], 0.0)]
        return Rows.from_table([self.result, self.left, self.right], slopes, 0.0, 0.0), smooth

    def images(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Each term's range over a box."""
        low, high = product_range(
            lower[self.left], upper[self.left], lower[self.right], upper[self.right]
        )
        for operator, index in self.curves:
            x = self.left[index]
            start = np.maximum(lower[x], operator.domain_start)
            low[index], high[index] = operator.image(start, np.maximum(upper[x], start))
        return low, high
