"""One choice of scheme and grid, checked."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from loa.errors import LoaError
from loa.relaxations.schemes import APPROXIMATIONS, SCHEMES

MOST_SEGMENTS = 1024


@dataclass(frozen=True)
class Setting:
    scheme: str
    segments: int
    other_segments: int  # of the other factor, which only pwl and pwl_log cut; else 1
    gamma: float

    @staticmethod
    def checked(scheme: Any, segments: Any, gamma: Any) -> "Setting":
        names = (*SCHEMES, *APPROXIMATIONS)
        if scheme not in names:
            raise LoaError(f"There is no scheme {scheme!r}. Choose from {', '.join(names)}.")
        cuts_both = scheme in ("pwl", "pwl_log")
        is_pair = cuts_both and isinstance(segments, tuple) and len(segments) == 2
        counts = segments if is_pair else (segments, segments if cuts_both else 1)
        if not all(_is(n, Integral) and 1 <= n <= MOST_SEGMENTS for n in counts):
            raise LoaError(
                f"segments={segments!r} is not valid for '{scheme}'. Give a whole number from 1 to "
                f"{MOST_SEGMENTS}{', or a pair of them' * cuts_both}."
            )
        if not (_is(gamma, Real) and 0 < gamma < math.inf):
            raise LoaError(f"gamma={gamma!r} is not valid. Give a positive number; 1 is even.")
        first = 1 if scheme in SCHEMES and SCHEMES[scheme].grids == "none" else int(counts[0])
        return Setting(scheme, first, int(counts[1]), float(gamma) if first > 1 else 1.0)

    @property
    def approximate(self) -> bool:
        return self.scheme in APPROXIMATIONS

    @property
    def fits_grid(self) -> bool:
        """False for a scheme of equal segments on an uneven grid."""
        if self.approximate:
            return self.gamma == 1 or self.scheme != "discr_log"
        return self.gamma == 1 or SCHEMES[self.scheme].grids != "even"

    def uneven_grid_error(self) -> LoaError:
        return LoaError(
            f"The scheme '{self.scheme}' needs equal segments, and gamma={self.gamma:g} gives an "
            "uneven grid. Use gamma=1, or a scheme for any grid, such as 'nf4' or 'nf7'."
        )


def _is(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
