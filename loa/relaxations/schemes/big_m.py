"""McCormick's envelope and the big-M class (Gounaris et al. 2009, section 4.1).

Erratum: our copy of their Table 2 cites eq. 24 for nf1, nf2g and nf2 alike. The text and the sizes
show that they use eqs. 22, 23 and 24.
"""

from loa.problem.linear import Linear
from loa.relaxations.schemes.base import Milp, Partition, dot
from loa.relaxations.schemes.parts import (
    choose_segment,
    enclose,
    global_offset,
    local_offsets,
    planes,
)


def mc(milp: Milp, cut: Partition) -> list[Linear]:
    for p in cut.products:
        enclose(milp, p.z, planes(p, cut.points[0], cut.points[-1], cut.x, p.y, cut.on))
    return [cut.on]


def bm(milp: Milp, cut: Partition) -> list[Linear]:
    lam, lower, upper = choose_segment(milp, cut), cut.points[0], cut.points[-1]
    for lam_n, start, end in zip(lam, cut.starts, cut.ends, strict=True):  # eq. 29
        milp.at_least(cut.x, lower * cut.on + (start - lower) * lam_n)
        milp.at_most(cut.x, upper * cut.on - (upper - end) * lam_n)
    return _with_envelopes(milp, cut, lam)


def nf1(milp: Milp, cut: Partition) -> list[Linear]:
    lam = choose_segment(milp, cut)
    local_offsets(milp, cut, lam)
    return _with_envelopes(milp, cut, lam)


def nf2g(milp: Milp, cut: Partition) -> list[Linear]:
    lam = choose_segment(milp, cut)
    global_offset(milp, cut, dot(cut.starts, lam), dot(cut.lengths, lam))
    return _with_envelopes(milp, cut, lam)


def nf2(milp: Milp, cut: Partition) -> list[Linear]:
    lam = choose_segment(milp, cut)
    milp.between(dot(cut.starts, lam), cut.x, dot(cut.ends, lam))  # eq. 24
    return _with_envelopes(milp, cut, lam)


def _with_envelopes(milp: Milp, cut: Partition, lam: list[Linear]) -> list[Linear]:
    """Eq. 30: each segment's planes, which M lifts out of the way where x is elsewhere."""
    for p in cut.products:
        big_m = (cut.points[-1] - cut.points[0]) * p.span
        for lam_n, start, end in zip(lam, cut.starts, cut.ends, strict=True):
            enclose(milp, p.z, planes(p, start, end, cut.x, p.y, cut.on), big_m * (cut.on - lam_n))
    return lam
