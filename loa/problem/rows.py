"""Sparse linear rows, `lower <= A x <= upper`.

SciPy's matrices would do, but take as long to import as Pyomo and are slow on small operands.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loa.arrays import Floats, Ints, Mask
from loa.problem.linear import ONE, Linear
from loa.tolerances import CANCELLATION

NO_SOURCE = -1


def sums(index: Ints, values: Floats | Mask, size: int) -> Floats:
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def grouped(keys: Ints) -> tuple[Ints, Ints]:
    """The distinct keys in order, and each key's place among them. Quick if most are in order."""
    order = keys.argsort(kind="stable")
    ordered, is_new = keys[order], np.ones(len(keys), dtype=bool)
    is_new[1:] = ordered[1:] != ordered[:-1]
    place = np.empty(len(keys), dtype=np.intp)
    place[order] = is_new.cumsum() - 1
    return ordered[is_new], place


def power_of_two(x: Floats) -> Floats:
    """The least one above x. Scaling by it is exact."""
    return np.ldexp(1.0, np.frexp(x)[1])


def spans(first: Ints, counts: Ints) -> Ints:
    """The ranges `first[k] .. first[k] + counts[k]`, joined."""
    offsets = (first - counts.cumsum() + counts).repeat(counts)
    return np.arange(len(offsets)) + offsets


@dataclass(frozen=True, eq=False)
class Rows:
    """Entries are sorted by row, and no row names a column twice.

    A row's source is the number of the user's component that it came from: see `Gdp.source_name`.
    A row keeps its source when it is rewritten, also when other rows are substituted into it. Rows
    that are merged keep the source of one of them. A row that stands for a term, or ties a column
    to a switch, takes the source of that term's result or of that switch. A row that is only
    implied by the others, such as a cut or a finding of probing, has `NO_SOURCE`.
    """

    row: Ints
    column: Ints
    value: Floats
    lower: Floats
    upper: Floats
    _sources: Ints | None = None  # rows with none, such as an LP's, save the time to carry them

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def sources(self) -> Ints:
        return np.full(len(self), NO_SOURCE) if self._sources is None else self._sources

    def made_from(self, sources: Ints | int) -> "Rows":
        """The same rows with a source for each, or with one source for all."""
        each = sources if isinstance(sources, np.ndarray) else np.full(len(self), sources)
        return Rows(self.row, self.column, self.value, self.lower, self.upper, each)

    @staticmethod
    def empty() -> "Rows":
        return Rows.from_forms([])

    @staticmethod
    def from_entries(
        row: Ints, column: Ints, value: Floats, lower: Floats, upper: Floats
    ) -> "Rows":
        """Rows from entries in any order. Repeated entries add up."""
        width = int(column.max(initial=0)) + 1
        keys, slot = grouped(row * width + column)
        merged = sums(slot, value, len(keys))
        keep = np.abs(merged) > CANCELLATION * sums(slot, np.abs(value), len(keys))
        return Rows(keys[keep] // width, keys[keep] % width, merged[keep], lower, upper)

    @staticmethod
    def from_forms(forms: Sequence[tuple[Linear, float, float]]) -> "Rows":
        """Rows from (form, lower, upper). Constants move into the bounds."""
        row = np.repeat(np.arange(len(forms)), [len(form) for form, _, _ in forms]).astype(np.intp)
        column = np.array([j for form, _, _ in forms for j in form], dtype=np.intp)
        value = np.array([a for form, _, _ in forms for a in form.values()], dtype=float)
        lower = np.array([low - form.constant for form, low, _ in forms], dtype=float)
        upper = np.array([high - form.constant for form, _, high in forms], dtype=float)
        return Rows(row, column, value, lower, upper).with_entries(column != ONE)

    @staticmethod
    def from_table(
        columns: Sequence[Ints],
        values: Sequence[Floats | float],
        lower: Floats | float,
        upper: Floats | float,
    ) -> "Rows":
        """Rows of equal length: row i is `sum(values[k][i] * x[columns[k][i]])`."""
        count = len(columns[0])
        zero = np.zeros(count)
        return Rows.from_entries(
            np.tile(np.arange(count), len(columns)),
            np.concatenate(columns),
            np.concatenate([zero + value for value in values]),
            zero + lower,
            zero + upper,
        )

    @staticmethod
    def below(cost: Floats, limit: float) -> "Rows":
        """The one row `cost x <= limit`."""
        paid = np.flatnonzero(cost)
        return Rows(paid * 0, paid, cost[paid], np.array([-np.inf]), np.array([limit]))

    @staticmethod
    def stack(*parts: "Rows") -> "Rows":
        first, rows = 0, []
        for part in parts:
            rows.append(part.row + first)
            first += len(part)
        has_sources = any(part._sources is not None for part in parts)
        return Rows(
            np.concatenate(rows),
            np.concatenate([part.column for part in parts]),
            np.concatenate([part.value for part in parts]),
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.upper for part in parts]),
            np.concatenate([part.sources for part in parts]) if has_sources else None,
        )

    @cached_property
    def start(self) -> Ints:
        return np.bincount(self.row + 1, minlength=len(self) + 1).cumsum()

    @property
    def lengths(self) -> Ints:
        return self.start[1:] - self.start[:-1]

    def sum(self, entries: Floats | Mask) -> Floats:
        return sums(self.row, entries, len(self))

    def largest(self, entries: Floats) -> Floats:
        result = np.zeros(len(self))
        np.maximum.at(result, self.row, entries)
        return result

    def times(self, x: Floats) -> Floats:
        return self.sum(self.value * x[self.column])

    def activity(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each row over a box."""
        low, high = self.value * lower[self.column], self.value * upper[self.column]
        used = self.value != 0
        least = self.sum(np.where(used, np.minimum(low, high), 0.0))
        return least, self.sum(np.where(used, np.maximum(low, high), 0.0))

    def violation(self, x: Floats) -> Floats:
        level = self.times(x)
        return np.maximum(self.lower - level, level - self.upper)

    def merged(self) -> "Rows":
        """With the entries added up that name one column twice, as the kernel's rows may."""
        rows = Rows.from_entries(self.row, self.column, self.value, self.lower, self.upper)
        return rows if self._sources is None else rows.made_from(self._sources)

    def with_sides(self, lower: Floats, upper: Floats) -> "Rows":
        return Rows(self.row, self.column, self.value, lower, upper, self._sources)

    def with_entries(self, keep: Mask) -> "Rows":
        entries = self.row[keep], self.column[keep], self.value[keep]
        return Rows(*entries, self.lower, self.upper, self._sources)

    def take(self, chosen: Mask | Ints) -> "Rows":
        index = chosen.nonzero()[0] if chosen.dtype == bool else chosen
        counts = self.lengths[index]
        entries = spans(self.start[index], counts)
        row = np.arange(len(index)).repeat(counts)
        sides = self.lower[index], self.upper[index]
        sources = None if self._sources is None else self._sources[index]
        return Rows(row, self.column[entries], self.value[entries], *sides, sources)

    def without_constants(self) -> "Rows":
        constant = self.column == ONE
        shift = self.sum(self.value * constant)
        noise = CANCELLATION * np.abs(shift)
        lower, upper = (
            np.where(np.abs(side - shift) <= noise, 0.0, side - shift)
            for side in (self.lower, self.upper)
        )
        return self.with_sides(lower, upper).with_entries(~constant)

    def one_sided(self) -> tuple["Rows", Ints]:
        """Every finite side as a row `a x <= upper`, and the row that each came from."""
        above, below = np.flatnonzero(self.upper < np.inf), np.flatnonzero(self.lower > -np.inf)
        index = np.concatenate([above, below])
        both = self.take(index)
        sign = np.repeat([1.0, -1.0], [len(above), len(below)])
        upper = np.concatenate([self.upper[above], -self.lower[below]])
        lower = np.full(len(index), -np.inf)
        value = both.value * sign[both.row]
        return Rows(both.row, both.column, value, lower, upper, both._sources), index
