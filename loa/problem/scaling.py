"""An origin and a unit for each variable whose values would defeat absolute tolerances."""

from dataclasses import dataclass

import numpy as np

from loa.arrays import Floats, Mask, among
from loa.problem.gdp import Gdp
from loa.problem.rows import Rows, power_of_two
from loa.problem.sizes import Sizes
from loa.tolerances import BLUR, FAR

SMALL, LARGE = 1e-3, 1e5  # between them a variable is read as it is


@dataclass(frozen=True)
class Scaling:
    """The variable is `origin + unit * column`. The unit is a power of 2, and so exact."""

    origin: float = 0.0
    unit: float = 1.0

    def then(self, inner: "Scaling") -> "Scaling":
        return Scaling(self.origin + self.unit * inner.origin, self.unit * inner.unit)


def better_scalings(gdp: Gdp, lower: Floats, upper: Floats, sizes: Sizes) -> dict[int, Scaling]:
    """By column, for those that need one. `lower` and `upper` are the tightest bounds known."""
    origin = _origins(gdp, lower, upper)
    size = np.minimum(
        _small_sizes(gdp, lower, upper, origin, sizes), _large_sizes(gdp, lower, upper, sizes)
    )
    size[(origin != 0) & (size >= LARGE)] = 1.0  # the next reading shows its size from there
    ordinary = gdp.body.columns.integer | ((size >= SMALL) & (size < LARGE))
    unit = np.where(ordinary, 1.0, power_of_two(size))
    chosen = np.flatnonzero((origin != 0) | (unit != 1)).tolist()
    return {j: Scaling(float(origin[j]), float(unit[j])) for j in chosen if gdp.is_variable(j)}


def _origins(gdp: Gdp, lower: Floats, upper: Floats) -> Floats:
    """The end nearer 0 of a range that lies far from it, as a time stamp's does, and else 0."""
    declared, width = gdp.body.columns, upper - lower
    own_nearest, own_width = (
        np.clip(0.0, declared.lower, declared.upper),
        declared.upper - declared.lower,
    )
    nearest = np.clip(0.0, lower, upper)
    distance = np.abs(nearest)
    # A shifted factor hides its monomials, so one such as a pressure keeps its origin.
    keeps = _is_factor(gdp) & (width > SMALL * distance) & (width < distance / SMALL)
    keeps &= (np.abs(own_nearest) < LARGE) | (own_width < distance / SMALL)
    far = (distance >= LARGE) & (width > BLUR * distance) & ~keeps
    narrow = (own_width > 0) & (own_width * LARGE < np.abs(own_nearest))
    return np.where(narrow, own_nearest, np.where(far, np.round(nearest), 0.0))


def _small_sizes(gdp: Gdp, lower: Floats, upper: Floats, origin: Floats, sizes: Sizes) -> Floats:
    """The size of each column that is known to be small, and inf for the rest."""
    declared, rows = gdp.body.columns, gdp.body.rows
    most = np.maximum(origin - lower, upper - origin)
    asked = _size_in_balances(rows, sizes.typical)
    most = np.where((most >= FAR) & (sizes.typical <= 1), asked, most)
    # A derived range may be mere rounding error. Large coefficients show that it is not.
    weight = np.zeros(len(most))
    np.maximum.at(weight, rows.column, np.abs(rows.value))
    most = np.maximum(most, 1 / weight)
    most = np.minimum(most, np.maximum(origin - declared.lower, declared.upper - origin))
    return np.where((most > 0) & (most < SMALL), most, np.inf)


def _large_sizes(gdp: Gdp, lower: Floats, upper: Floats, sizes: Sizes) -> Floats:
    """At least 1. A variable with no range, such as a duty, is as large as its balances make it."""
    size = np.where(sizes.driven, sizes.typical, 1.0).clip(min=1.0)
    asked = _size_in_balances(gdp.body.rows, size)
    is_free = np.isinf(gdp.body.lower) & np.isinf(gdp.body.upper) & np.isinf(upper - lower)
    return np.where(is_free & ~_is_factor(gdp) & (asked < np.inf), np.maximum(size, asked), size)


def _is_factor(gdp: Gdp) -> Mask:
    return among(np.arange(gdp.body.size), gdp.body.terms.arguments)


def _size_in_balances(rows: Rows, typical: Floats) -> Floats:
    """The most that any of a column's equalities asks of it, when the rest are of typical size."""
    rows = rows.take(rows.lower == rows.upper)
    summands = np.abs(rows.value) * typical[rows.column]
    rest = (rows.sum(summands) + np.abs(rows.lower))[rows.row] - summands
    size = np.zeros(len(typical))
    np.maximum.at(size, rows.column, rest / np.abs(rows.value))
    return np.where(size > 0, size, np.inf)
