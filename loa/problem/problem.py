"""The one problem type that is tightened, relaxed and searched."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from loa.arrays import Box, Floats, Ints, Mask
from loa.problem.linear import ONE
from loa.problem.rows import NO_SOURCE, Rows
from loa.problem.terms import Terms
from loa.tolerances import INTEGRALITY

NEW = -1


class WayBack(Protocol):
    def times(self, x: Floats) -> Floats:
        """A point after one reduction, in the columns that there were before it."""


@dataclass(frozen=True, eq=False)
class Columns:
    """A column with a `switch` is 0 where that binary is 0, and in its on-range where it is 1."""

    lower: Floats
    upper: Floats
    integer: Mask
    cost: Floats
    switch: Ints
    on_lower: Floats
    on_upper: Floats
    origin: Ints  # the equal column of the problem as first built, or NEW
    source: Ints  # the user's component that a helper was made for, or an indicator's disjunction

    @staticmethod
    def plain(lower: Floats, upper: Floats) -> "Columns":
        """New continuous columns with no cost and no switch."""
        size = len(lower)
        return Columns(
            lower,
            upper,
            integer=np.zeros(size, dtype=bool),
            cost=np.zeros(size),
            switch=np.full(size, ONE),
            on_lower=np.full(size, -np.inf),
            on_upper=np.full(size, np.inf),
            origin=np.full(size, NEW),
            source=np.full(size, NO_SOURCE),
        )

    def __len__(self) -> int:
        return len(self.lower)

    def copy(self) -> "Columns":
        return Columns(**{name: array.copy() for name, array in vars(self).items()})

    def take(self, chosen: Mask | Ints) -> "Columns":
        return Columns(**{name: array[chosen] for name, array in vars(self).items()})

    def followed_by(self, other: "Columns") -> "Columns":
        mine, theirs = vars(self), vars(other)
        return Columns(**{name: np.concatenate([mine[name], theirs[name]]) for name in mine})


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `cost x` subject to linear rows, terms, bounds and integrality."""

    columns: Columns
    rows: Rows
    terms: Terms
    way_back: tuple[WayBack, ...] = ()  # for each reduction, the earliest first

    @property
    def size(self) -> int:
        return len(self.columns)

    @property
    def entries(self) -> int:
        """A measure of its size, in which a term counts as a row of three."""
        return len(self.rows.value) + 3 * len(self.terms)

    @property
    def lower(self) -> Floats:
        return self.columns.lower

    @property
    def upper(self) -> Floats:
        return self.columns.upper

    @property
    def box(self) -> Box:
        return self.columns.lower, self.columns.upper

    @property
    def cost(self) -> Floats:
        return self.columns.cost

    @cached_property
    def integers(self) -> Ints:
        return np.flatnonzero(self.columns.integer & (self.lower < self.upper))

    @cached_property
    def binaries(self) -> Ints:
        index = self.integers
        return index[(self.lower[index] == 0) & (self.upper[index] == 1)]

    @cached_property
    def switched(self) -> Ints:
        return np.flatnonzero(self.columns.switch != ONE)

    @cached_property
    def uses(self) -> Ints:
        """How many rows and terms take each column, with the cost as a row."""
        terms = self.terms
        taken = self.rows.column, np.flatnonzero(self.cost), terms.left, terms.right[terms.products]
        return np.bincount(np.concatenate(taken), minlength=self.size)

    def within(self, lower: Floats, upper: Floats) -> "Problem":
        """On another box, which may go on with the columns that cuts have added."""
        ends = {"lower": lower[: self.size], "upper": upper[: self.size]}
        fields: dict[str, Any] = vars(self.columns) | ends
        return Problem(Columns(**fields), self.rows, self.terms, self.way_back)

    def fixing(self, columns: Ints, values: Floats) -> "Problem":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return self.within(lower, upper)

    def with_rows(self, rows: Rows) -> "Problem":
        return replace(self, rows=Rows.stack(self.rows, rows))

    def term_box(self, lower: Floats, upper: Floats, columns: Ints) -> tuple[Floats, Floats]:
        """The range of one column of each term, where that term holds."""
        low, high = lower[columns], upper[columns]
        if len(self.switched):
            switched = self.terms.switch != ONE
            low = np.where(switched, np.maximum(low, self.columns.on_lower[columns]), low)
            high = np.where(switched, np.minimum(high, self.columns.on_upper[columns]), high)
            high = np.maximum(low, high)
        return low, high

    def restore(self, x: Floats) -> Floats:
        """A point of this problem, in the columns of the problem as first built."""
        for step in reversed(self.way_back):
            x = step.times(x)
        return x

    def adopt(self, original: Floats) -> Floats:
        """A point of the problem as first built, in this problem's columns."""
        origin = self.columns.origin
        x = np.where(origin == NEW, np.nan, original[origin])
        terms = self.terms
        ratios = terms.products[np.isnan(x[terms.left[terms.products]])]
        ratios = ratios[np.isfinite(x[terms.result[ratios]] / x[terms.right[ratios]])]
        ratios = ratios[np.argsort(np.abs(x[terms.right[ratios]]))]  # the largest divisor counts
        x[terms.left[ratios]] = x[terms.result[ratios]] / x[terms.right[ratios]]
        is_new, missing = origin == NEW, np.inf
        new = is_new[terms.result]
        while 0 < (now := np.isnan(x[is_new]).sum()) < missing:  # one level of nesting at a time
            x[terms.result[new]], missing = terms.values(x)[new], now
            self._solve_for_helpers(x)
        return x

    def _solve_for_helpers(self, x: Floats) -> None:
        """Fill in each new column that is no term's result, and an equality's one unknown."""
        is_open = np.isnan(x) & (self.columns.origin == NEW)
        is_open[self.terms.result] = False
        if is_open.any():
            rows, unknown = self.rows, np.isnan(x)[self.rows.column]
            rest = rows.lower - rows.sum(np.where(unknown, 0.0, rows.value * x[rows.column]))
            gives = ((rows.lower == rows.upper) & (rows.sum(unknown) == 1))[rows.row]
            gives &= is_open[rows.column]
            x[rows.column[gives]] = rest[rows.row[gives]] / rows.value[gives]

    def is_whole(self, x: Floats) -> bool:
        values = x[self.integers]
        return bool(np.abs(values - np.round(values)).max(initial=0.0) <= INTEGRALITY)

    def complete(self, x: Floats) -> Floats:
        """x inside its bounds, with whole integers and each term at its true value."""
        x = np.clip(np.where(self.columns.integer, np.round(x), x), self.lower, self.upper)
        x[x[self.columns.switch] == 0] = 0.0
        result = self.terms.result
        for _ in range(min(len(result), 50)):  # each pass evaluates one level of nesting
            values = self.terms.values(x)
            close = np.abs(values - x[result]) <= 1e-12 * np.abs(values)
            x[result] = values
            if (close | ~np.isfinite(values)).all():
                break
        return x

    def accepts(self, x: Floats, tolerance: float) -> bool:
        """Whether a completed point meets the bounds and rows."""
        if not np.isfinite(x).all():
            return False
        outside = np.maximum(self.lower - x, x - self.upper)
        if (outside > tolerance * self._magnitudes + 1e-10 * np.abs(x)).any():
            return False
        sizes = self.rows.sum(np.abs(self.rows.value * x[self.rows.column]))
        return bool((self.rows.violation(x) <= tolerance * self._row_scales + 1e-10 * sizes).all())

    @cached_property
    def _magnitudes(self) -> Floats:
        return np.clip(np.maximum(np.abs(self.lower), np.abs(self.upper)), 1e-6, 1.0)

    @cached_property
    def _row_scales(self) -> Floats:
        """Tolerances shrink for rows whose every entry is small."""
        entries = np.abs(self.rows.value) * self._magnitudes[self.rows.column]
        return np.clip(self.rows.largest(entries), 1e-6, 1.0)
