"""Piecewise schemes for products, by their published names."""

from itertools import pairwise

from loa.problem.linear import Linear, total
from loa.relaxations.schemes.base import Milp, Partition, Scheme


def ch(milp: Milp, cut: Partition) -> list[Linear]:
    """The hull of the segments' envelopes (Bergamini et al. 2005, appendix B)."""
    segments = list(pairwise(cut.points))
    chosen = [milp.binary() for _ in segments]
    xs = [milp.continuous(min(a, 0), max(b, 0)) for a, b in segments]
    milp.equal(total(chosen), cut.on)
    milp.equal(total(xs), cut.x)
    for (a, b), on, x in zip(segments, chosen, xs, strict=True):
        milp.at_most(on * a, x)
        milp.at_most(x, on * b)
    for product in cut.products:
        low, high = product.y_lower, product.y_upper
        ys = [milp.continuous(min(low, 0), max(high, 0)) for _ in segments]
        milp.equal(total(ys), product.y)
        for on, y in zip(chosen, ys, strict=True):
            milp.at_most(on * low, y)
            milp.at_most(y, on * high)
        for end, corner, under in (
            (0, low, True),
            (1, high, True),
            (0, high, False),
            (1, low, False),
        ):
            plane = cut.x * corner + total(
                (y - on * corner) * segment[end]
                for segment, on, y in zip(segments, chosen, ys, strict=True)
            )
            milp.at_most(*((plane, product.w) if under else (product.w, plane)))
    return chosen


SCHEMES: dict[str, Scheme] = {"ch": ch}
DEFAULT_SCHEME = "ch"
