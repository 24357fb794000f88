"""Convex combinations (Gounaris et al. 2009, section 4.2), and Wicaksono's nf8 and nf9."""

from loa.problem.linear import Linear, total
from loa.relaxations.schemes.base import Milp, Partition, Product, dot
from loa.relaxations.schemes.parts import (
    choose_segment,
    enclose,
    even_offset,
    global_offset,
    local_offsets,
    offset_envelope,
    planes,
    reduced_envelope,
)


def ch(milp: Milp, cut: Partition) -> list[Linear]:
    """Also the form of Bergamini et al. (2005), appendix B."""
    lam = choose_segment(milp, cut)
    u = _copies(milp, cut.x, lam, cut.starts, cut.ends)  # eq. 31
    for p in cut.products:
        by_segment = _segment_planes(milp, cut, p, lam, u)
        enclose(milp, p.z, [total(plane) for plane in zip(*by_segment, strict=True)])  # eq. 33
    return lam


def tch(milp: Milp, cut: Partition) -> list[Linear]:
    lam = choose_segment(milp, cut)
    u = _copies(milp, cut.x, lam, cut.starts, cut.ends)
    for p in cut.products:
        w = []
        for four, *ends in zip(
            _segment_planes(milp, cut, p, lam, u), cut.starts, cut.ends, strict=True
        ):
            corners = [0.0, *(x * y for x in ends for y in (p.y_lower, p.y_upper))]
            w.append(milp.continuous(min(corners), max(corners)))
            enclose(milp, w[-1], four)  # eq. 35
        milp.equal(p.z, total(w))  # eq. 34
    return lam


def nf3(milp: Milp, cut: Partition) -> list[Linear]:
    lam = choose_segment(milp, cut)
    dx = local_offsets(milp, cut, lam)
    for p in cut.products:
        dy = _rises(milp, p, lam)
        dz = _local_products(milp, cut, p, lam, dx, dy)
        milp.equal(p.z, p.y_lower * cut.x + dot(cut.starts, dy) + dz)  # eq. 39
    return lam


def nf4l(milp: Milp, cut: Partition) -> list[Linear]:
    lam = choose_segment(milp, cut)
    return _with_global_products(milp, cut, lam, total(local_offsets(milp, cut, lam)))


def nf4(milp: Milp, cut: Partition) -> list[Linear]:
    lam = choose_segment(milp, cut)
    dx = global_offset(milp, cut, dot(cut.starts, lam), dot(cut.lengths, lam))
    return _with_global_products(milp, cut, lam, dx)


def nf4r(milp: Milp, cut: Partition) -> list[Linear]:
    return with_reduced_envelopes(milp, cut, choose_segment(milp, cut))


def nf8(milp: Milp, cut: Partition) -> list[Linear]:
    """nf3 for equal segments, with the ends counted from xL in steps of d."""
    lam = choose_segment(milp, cut)
    steps, lower = _steps(cut), cut.points[0]
    dx = [milp.continuous(0.0, d) for d in cut.lengths]
    milp.equal(cut.x, lower * cut.on + dot(steps, lam) + total(dx))  # NF8-1
    # There are no rows dx[n] <= d lambda[n]: NF8-3a and NF8-3b imply them.
    for p in cut.products:
        dy = _rises(milp, p, lam)
        dz = _local_products(milp, cut, p, lam, dx, dy)  # NF3-2a, NF8-3
        milp.equal(p.z, p.y_lower * cut.x + lower * p.rise + dot(steps, dy) + dz)  # NF8-2
    return lam


def nf9(milp: Milp, cut: Partition) -> list[Linear]:
    """nf4 for equal segments."""
    lam = choose_segment(milp, cut)
    steps, lower, d = _steps(cut), cut.points[0], max(cut.lengths)
    dx = even_offset(milp, cut, lower * cut.on + dot(steps, lam))
    for p in cut.products:
        dy, dz = _rises(milp, p, lam), milp.continuous(0.0, d * p.span)
        milp.equal(p.z, p.y_lower * cut.x + lower * p.rise + dot(steps, dy) + dz)  # NF9-1
        offset_envelope(milp, dz, p.span * dx, d * p.rise, d * p.span * cut.on)  # NF4-3, NF9-2
    return lam


def with_reduced_envelopes(milp: Milp, cut: Partition, lam: list[Linear]) -> list[Linear]:
    """Eqs. 24, 36, 44 and 45."""
    start, end = dot(cut.starts, lam), dot(cut.ends, lam)
    milp.between(start, cut.x, end)
    for p in cut.products:
        dy = _rises(milp, p, lam)
        reduced_envelope(milp, cut.x, p, (start, end), (dot(cut.starts, dy), dot(cut.ends, dy)))
    return lam


def _copies(
    milp: Milp, whole: Linear, lam: list[Linear], lower: list[float], upper: list[float]
) -> list[Linear]:
    """Eqs. 31 and 32: one copy for each segment, which is 0 unless x is there."""
    copies = []
    for lam_n, low, high in zip(lam, lower, upper, strict=True):
        copies.append(milp.continuous(min(low, 0.0), max(high, 0.0)))
        milp.between(low * lam_n, copies[-1], high * lam_n)
    milp.equal(whole, total(copies))
    return copies


def _segment_planes(
    milp: Milp, cut: Partition, p: Product, lam: list[Linear], u: list[Linear]
) -> list[list[Linear]]:
    v = _copies(milp, p.y, lam, [p.y_lower] * len(lam), [p.y_upper] * len(lam))
    return [planes(p, *segment) for segment in zip(cut.starts, cut.ends, u, v, lam, strict=True)]


def _rises(milp: Milp, p: Product, lam: list[Linear]) -> list[Linear]:
    """Eq. 36: dy[n] = lambda[n] (y - yL)."""
    dy = [milp.continuous(0.0, p.span) for _ in lam]
    milp.equal(p.rise, total(dy))
    for dy_n, lam_n in zip(dy, lam, strict=True):
        milp.at_most(dy_n, p.span * lam_n)
    return dy


def _local_products(
    milp: Milp, cut: Partition, p: Product, lam: list[Linear], dx: list[Linear], dy: list[Linear]
) -> Linear:
    """Eq. 40: the sum of dz[n] = dx[n] dy[n]."""
    dz = [milp.continuous(0.0, d * p.span) for d in cut.lengths]
    for n, d in enumerate(cut.lengths):
        offset_envelope(milp, dz[n], p.span * dx[n], d * dy[n], d * p.span * lam[n])
    return total(dz)


def _with_global_products(
    milp: Milp, cut: Partition, lam: list[Linear], dx: Linear
) -> list[Linear]:
    """Eqs. 36, 41 and 43. With dx a sum of local offsets, eq. 43 is eq. 42."""
    d = cut.lengths
    for p in cut.products:
        dy, dz = _rises(milp, p, lam), milp.continuous(0.0, max(d) * p.span)
        milp.equal(p.z, p.y_lower * cut.x + dot(cut.starts, dy) + dz)
        offset_envelope(milp, dz, p.span * dx, dot(d, dy), p.span * dot(d, lam))
    return lam


def _steps(cut: Partition) -> list[float]:
    """d (n - 1)."""
    return [start - cut.points[0] for start in cut.starts]
