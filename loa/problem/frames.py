"""An origin and a unit for each variable whose values would defeat absolute tolerances."""

from dataclasses import dataclass

import numpy as np

from loa.problem.gdp import Gdp
from loa.problem.rows import Floats, Rows, power_of_two
from loa.problem.sizes import Sizes
from loa.tolerances import BLUR, FAR, NEGLIGIBLE

SMALL, LARGE = 1e-3, 1e5  # between them a variable is read as it is


@dataclass(frozen=True)
class Frame:
    """The variable is `origin + unit * column`. The unit is a power of 2, and so exact."""

    origin: float = 0.0
    unit: float = 1.0

    def then(self, inner: "Frame") -> "Frame":
        return Frame(self.origin + self.unit * inner.origin, self.unit * inner.unit)


def better_frames(gdp: Gdp, lower: Floats, upper: Floats, sizes: Sizes) -> dict[int, Frame]:
    """By column, for those that need one. `lower` and `upper` are the tightest bounds known."""
    declared = gdp.body.columns
    nearest, width = np.clip(0.0, lower, upper), upper - lower
    distance = np.abs(nearest)
    # A derived range may be nothing but the rounding error around one value.
    real = (width > BLUR * distance + NEGLIGIBLE) | (width == declared.upper - declared.lower)
    real &= width > 0

    # A shifted factor hides its monomials, so one with an ordinary range keeps its origin.
    ordinary = (width > SMALL * distance) & (width < distance / SMALL)
    ordinary &= np.isin(np.arange(len(width)), gdp.body.terms.arguments)
    far = distance >= LARGE
    shifted = real & ((far & ~ordinary) | (width * LARGE < distance))
    origin = np.where(shifted, np.where(far, np.round(nearest), nearest), 0.0)

    most = np.maximum(origin - lower, upper - origin)
    balanced = np.where(most < FAR, np.inf, _size_in_balances(gdp.body.rows, sizes.typical))
    most = np.where(sizes.typical <= 1, np.minimum(most, balanced), most)
    large = sizes.driven & (sizes.typical >= LARGE) & ~shifted
    size = np.where(real & (most < SMALL), most, np.where(large, sizes.typical, 0.5))
    unit = np.where(declared.integer, 1.0, power_of_two(size))
    chosen = np.flatnonzero(shifted | (unit != 1)).tolist()
    return {j: Frame(float(origin[j]), float(unit[j])) for j in chosen if gdp.is_variable(j)}


def _size_in_balances(rows: Rows, typical: Floats) -> Floats:
    """The most that any of a column's equalities asks of it, when the rest are of typical size."""
    rows = rows.take(rows.lower == rows.upper)
    summands = np.abs(rows.value) * typical[rows.column]
    rest = (rows.sum(summands) + np.abs(rows.lower))[rows.row] - summands
    size = np.zeros(len(typical))
    np.maximum.at(size, rows.column, rest / np.abs(rows.value))
    return np.where(size > 0, size, np.inf)
