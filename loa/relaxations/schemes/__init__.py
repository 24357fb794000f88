"""Piecewise schemes for products, by their published names."""

from loa.relaxations.schemes.base import Scheme
from loa.relaxations.schemes.big_m import bm, mc, nf1, nf2, nf2g
from loa.relaxations.schemes.convex_combination import ch, nf3, nf4, nf4l, nf4r, nf8, nf9, tch
from loa.relaxations.schemes.incremental import nf5, nf6, nf6t, nf7, nf7r, nf10
from loa.relaxations.schemes.logarithmic import ch_log

SCHEMES: dict[str, Scheme] = {
    scheme.write.__name__: scheme
    for scheme in (
        Scheme(mc, "McCormick", grids="none"),
        *(Scheme(write, "big-M") for write in (bm, nf1, nf2, nf2g)),
        *(Scheme(write, "convex combination") for write in (ch, tch, nf3, nf4, nf4l, nf4r)),
        *(Scheme(write, "incremental") for write in (nf5, nf6, nf6t, nf7, nf7r)),
        *(Scheme(write, "convex combination", grids="even") for write in (nf8, nf9)),
        Scheme(nf10, "incremental", grids="even"),
        Scheme(ch_log, "logarithmic"),
    )
}
DEFAULT_SCHEME = "nf7r"  # most often fastest in the loops of `python -m benchmarks.schemes`

# These give points and no bound. They are written in loa.relaxations.approximations.
APPROXIMATIONS = ("pwl", "pwl_log", "discr_log")
