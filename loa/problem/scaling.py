"""An origin and a unit for each variable whose values would defeat absolute tolerances."""

from dataclasses import dataclass

import numpy as np

from loa.arrays import Floats, Mask, among
from loa.problem.gdp import Gdp
from loa.problem.rows import power_of_two
from loa.problem.sizes import Sizes, cost_parts, middle
from loa.tolerances import BLUR, FAR

SMALL, LARGE = 1e-3, 1e5  # between them a variable is read as it is
SPAN = 1e4  # a limit within this factor of a size is no loose one
ODD_SHARE = 0.2  # of the variables with extreme sizes, where a sure one counts twice


@dataclass(frozen=True)
class Scaling:
    """The variable is `origin + unit * column`. The unit is a power of 2, and so exact."""

    origin: float = 0.0
    unit: float = 1.0

    def then(self, inner: "Scaling") -> "Scaling":
        return Scaling(self.origin + self.unit * inner.origin, self.unit * inner.unit)


def better_scalings(
    gdp: Gdp, lower: Floats, upper: Floats, sizes: Sizes
) -> tuple[dict[int, Scaling], float]:
    """By column for those that need one, and the cost's unit. The bounds are the tightest known."""
    origin, is_variable = _origins(gdp, lower, upper), _is_variable(gdp)
    is_free = is_variable & ~gdp.body.columns.integer & (sizes.most > 0)
    size = np.where(sizes.driven, sizes.typical, sizes.typical.clip(max=1.0))
    # A size counts as sure if a limit bears it out, or if a product demands it.
    is_near_limit = sizes.most < SPAN * size
    is_sure = is_near_limit | (sizes.is_demanded & (size < SMALL / 100))
    is_extreme = is_free & (origin == 0) & ((size < SMALL / 100) | (size >= 100 * LARGE))
    if is_extreme.sum() + (is_extreme & is_sure).sum() > ODD_SHARE * is_free.sum():
        # No unit was chosen with care, so all are chosen anew, and only a narrow range is shifted.
        origin[is_free & (upper - lower > 10 * SMALL * np.abs(origin))] = 0.0
        # What rounding leaves of a derived end would pass for a size, so stop a width short of it.
        is_derived = is_free & (origin != np.clip(0.0, gdp.body.lower, gdp.body.upper))
        origin -= np.where(is_derived & (origin != 0), np.copysign(upper - lower, origin), 0.0)
        size = np.where(is_near_limit, np.maximum(size, sizes.most / 100), size)
        is_between = ~is_sure & (sizes.most < SPAN**2 * size)
        size = np.where(is_between, np.sqrt(size * sizes.most / 100), size)
        size, ordinary = np.where(origin == 0, size, upper - lower), (0.25, 100.0)
    else:
        size = np.where(is_sure & ~is_near_limit, size, np.maximum(size, sizes.most.clip(max=1.0)))
        # The next reading shows whether a shifted column is large.
        size, ordinary = np.where(origin == 0, size, (upper - lower).clip(max=1.0)), (SMALL, LARGE)
    is_scaled = is_free & (size > 0) & ((size < ordinary[0]) | (size >= ordinary[1]))
    unit = np.where(is_scaled, power_of_two(size) / 2, 1.0)
    chosen = np.flatnonzero(is_variable & ((origin != 0) | (unit != 1))).tolist()
    return {j: Scaling(float(origin[j]), float(unit[j])) for j in chosen}, _cost_unit(gdp, size)


def _cost_unit(gdp: Gdp, size: Floats) -> float:
    part = middle(cost_parts(gdp, size))
    return 1.0 if 10 * SMALL <= part < FAR else float(power_of_two(np.array(part))) / 2


def _is_variable(gdp: Gdp) -> Mask:
    return np.array([gdp.is_variable(j) for j in range(gdp.body.size)])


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
    far &= (
        declared.integer
        | (nearest == own_nearest)
        | (width < 10 * SMALL * distance)
        | (width > distance / SMALL)
    )
    narrow = (own_width > 0) & (own_width * LARGE < np.abs(own_nearest))
    return np.where(narrow, own_nearest, np.where(far, np.round(nearest), 0.0))


def _is_factor(gdp: Gdp) -> Mask:
    return among(np.arange(gdp.body.size), gdp.body.terms.arguments)
