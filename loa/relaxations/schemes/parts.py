"""The parts that schemes share. Equation numbers are those of Gounaris et al. (2009)."""

from collections.abc import Sequence

from loa.problem.linear import Linear, total
from loa.relaxations.schemes.base import Milp, Partition, Product, dot


def choose_segment(milp: Milp, cut: Partition) -> list[Linear]:
    """Eq. 21: lambda[n] is 1 where x is in segment n."""
    lam = [milp.binary() for _ in cut.lengths]
    milp.equal(total(lam), cut.on)
    return lam


def local_offsets(milp: Milp, cut: Partition, lam: list[Linear]) -> list[Linear]:
    """Eq. 22: dx[n] is x's distance from the start of segment n, or 0 if x is elsewhere."""
    dx = [milp.continuous(0.0, d) for d in cut.lengths]
    milp.equal(cut.x, dot(cut.starts, lam) + total(dx))
    for dx_n, d_n, lam_n in zip(dx, cut.lengths, lam, strict=True):
        milp.at_most(dx_n, d_n * lam_n)
    return dx


def global_offset(milp: Milp, cut: Partition, start: Linear, length: Linear) -> Linear:
    """Eqs. 23 and 27: x's distance from the start of its segment."""
    dx = milp.continuous(0.0, max(cut.lengths))
    milp.equal(cut.x, start + dx)
    milp.at_most(dx, length)
    return dx


def even_offset(milp: Milp, cut: Partition, start: Linear) -> Linear:
    """Wicaksono's eq. 12: among equal segments, the offset needs only a bound."""
    dx = milp.up_to(max(cut.lengths), cut.on)
    milp.equal(cut.x, start + dx)
    return dx


def planes(p: Product, start: float, end: float, x: Linear, y: Linear, on: Linear) -> list[Linear]:
    """Eq. 18: McCormick's two planes below x y on a segment, and his two above."""
    return [
        p.y_lower * x + start * (y - p.y_lower * on),
        p.y_upper * x + end * (y - p.y_upper * on),
        p.y_upper * x + start * (y - p.y_upper * on),
        p.y_lower * x + end * (y - p.y_lower * on),
    ]


def enclose(milp: Milp, z: Linear, four: Sequence[Linear], slack: Linear | float = 0.0) -> None:
    for below in four[:2]:
        milp.at_least(z, below - slack)
    for above in four[2:]:
        milp.at_most(z, above + slack)


def offset_envelope(milp: Milp, dz: Linear, by_x: Linear, by_y: Linear, corner: Linear) -> None:
    """Eq. 38: the envelope of a product of two offsets. Its fourth plane is the bound dz >= 0.

    `by_x` and `by_y` are each offset times the other's range, and `corner` is both ranges' product.
    """
    milp.at_least(dz, by_x + by_y - corner)
    milp.at_most(dz, by_x)
    milp.at_most(dz, by_y)


def reduced_envelope(
    milp: Milp, x: Linear, p: Product, ends: tuple[Linear, Linear], rises: tuple[Linear, Linear]
) -> None:
    """Eqs. 44 and 45: the planes, from the ends of x's segment and each end times y - yL."""
    (start, end), (start_rise, end_rise) = ends, rises
    milp.at_least(p.z, p.y_lower * x + start_rise)
    milp.at_least(p.z, p.y_upper * x + end_rise - p.span * end)
    milp.at_most(p.z, p.y_upper * x + start_rise - p.span * start)
    milp.at_most(p.z, p.y_lower * x + end_rise)
