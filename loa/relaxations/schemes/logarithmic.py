"""The scheme with log2(N) binaries (van Sweeden 2016, section 5-1, after Misener et al. 2011)."""

from loa.problem.linear import Linear, total
from loa.relaxations.schemes.base import Milp, Partition, dot
from loa.relaxations.schemes.convex_combination import with_reduced_envelopes
from loa.relaxations.schemes.parts import reduced_envelope


def ch_log(milp: Milp, cut: Partition) -> list[Linear]:
    """The binaries spell the number of x's segment, counted from 0."""
    count = len(cut.lengths)
    bits = [milp.binary() for _ in range((count - 1).bit_length())]
    if not cut.is_even:
        # The thesis has only even grids, where a segment's ends are linear in the bits. On others,
        # the bits select the segment of nf4r, from which the scheme derives.
        return with_reduced_envelopes(milp, cut, _decoded(milp, cut, bits))

    lower, upper = cut.points[0], cut.points[-1]
    a = (upper - lower) / count
    weights = [a * 2**place for place in range(len(bits))]
    start = lower * cut.on + dot(weights, bits)
    end = start + a * cut.on
    milp.between(start, cut.x, end)  # eq. 5-10
    # Erratum: the condition given for eq. 5-11 should read "N is not a power of 2".
    if spare_codes := count < 2 ** len(bits):
        milp.at_most(end, upper * cut.on)
    for p in cut.products:
        dy = [milp.continuous(0.0, p.span) for _ in bits]
        for dy_l, bit in zip(dy, bits, strict=True):  # eqs. 5-7 to 5-9
            slack = milp.continuous(0.0, p.span)
            milp.at_most(dy_l, p.span * bit)
            milp.equal(dy_l, p.rise - slack)
            milp.at_most(slack, p.span * (cut.on - bit))
        start_rise = lower * p.rise + dot(weights, dy)
        end_rise = start_rise + a * p.rise
        reduced_envelope(milp, cut.x, p, (start, end), (start_rise, end_rise))  # 5-12 to 5-15
        if spare_codes:
            # Not in the thesis: eq. 5-11 times each bound on y. Without these two rows the LP
            # relaxation is that of 2 ** len(bits) segments, which is weaker than McCormick's.
            milp.between(Linear(), upper * p.rise - end_rise, p.span * (upper * cut.on - end))
    return _decoded(milp, cut, bits) if cut.shared else []


def _decoded(milp: Milp, cut: Partition, bits: list[Linear]) -> list[Linear]:
    """A continuous column for each segment. Whole bits leave only the one that they spell."""
    lam = [milp.continuous(0.0, 1.0) for _ in cut.lengths]
    milp.equal(total(lam), cut.on)
    for place, bit in enumerate(bits):
        milp.equal(total(lam_n for n, lam_n in enumerate(lam) if n >> place & 1), bit)
    return lam
