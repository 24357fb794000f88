"""The incremental-cost class (Gounaris et al. 2009, section 4.3), with nf10 of Wicaksono.

theta[n] is 1 where x is at or beyond grid point n. The lists here include both ends: theta[0] is
`on` and theta[N] is 0, so the first and last rows of eqs. 48 and 53 need no cases of their own.
"""

from collections.abc import Callable
from itertools import pairwise

from loa.problem.linear import Linear
from loa.relaxations.schemes.base import Milp, Partition, Product, dot
from loa.relaxations.schemes.parts import (
    even_offset,
    global_offset,
    offset_envelope,
    reduced_envelope,
)


def nf5(milp: Milp, cut: Partition) -> list[Linear]:
    def tie(p: Product, theta: list[Linear], du: list[Linear], dw: list[Linear]) -> None:
        dv, last = _passed_rises(milp, p, theta), len(dw) - 1
        for n in range(len(dw)):  # eq. 48
            milp.at_least(dw[n], p.span * (du[n] - theta[n]) + dv[n])
            milp.at_most(dw[n], dv[n])
            milp.at_most(dw[n], p.span * (du[n] - theta[n + 1]) + dv[n + 1])
            if n < last:
                milp.at_least(dw[n], dv[n + 1])

    return _by_filling(milp, cut, tie)


def nf6(milp: Milp, cut: Partition) -> list[Linear]:
    def tie(p: Product, theta: list[Linear], du: list[Linear], dw: list[Linear]) -> None:
        for du_n, dw_n in zip(du, dw, strict=True):  # eq. 49
            offset_envelope(milp, dw_n, p.span * du_n, p.rise, p.span * cut.on)

    return _by_filling(milp, cut, tie)


def nf6t(milp: Milp, cut: Partition) -> list[Linear]:
    def tie(p: Product, theta: list[Linear], du: list[Linear], dw: list[Linear]) -> None:
        for du_n, dw_n, before in zip(du, dw, [p.rise, *dw], strict=False):  # eq. 50
            milp.at_least(dw_n, p.span * (du_n - cut.on) + p.rise)
            milp.at_most(dw_n, before)  # Erratum: our copy has w[n-1] for dw[n-1].
            milp.at_most(dw_n, p.span * du_n)

    return _by_filling(milp, cut, tie)


def nf7(milp: Milp, cut: Partition) -> list[Linear]:
    theta = _thetas(milp, cut)
    length = _length(cut, theta)
    dx = global_offset(milp, cut, _start(cut, theta), length)  # eq. 27
    for p in cut.products:
        dv, dw = _ordered_rises(milp, p, theta), milp.continuous(0.0, max(cut.lengths) * p.span)
        milp.equal(p.z, p.y_lower * cut.x + _start(cut, dv) + dw)  # eq. 51
        offset_envelope(milp, dw, p.span * dx, _length(cut, dv), p.span * length)  # eq. 52
    return _segments(theta)


def nf7r(milp: Milp, cut: Partition) -> list[Linear]:
    theta = _thetas(milp, cut)
    ends = _start(cut, theta), _end(cut, theta)
    milp.between(ends[0], cut.x, ends[1])  # eq. 28
    for p in cut.products:
        dv = _ordered_rises(milp, p, theta)
        reduced_envelope(milp, cut.x, p, ends, (_start(cut, dv), _end(cut, dv)))  # eqs. 54, 55
    return _segments(theta)


def nf10(milp: Milp, cut: Partition) -> list[Linear]:
    """nf7 for equal segments."""
    theta, d = _thetas(milp, cut), max(cut.lengths)
    dx = even_offset(milp, cut, _start(cut, theta))  # NF10-1
    for p in cut.products:
        dv, dw = _ordered_rises(milp, p, theta), milp.continuous(0.0, d * p.span)
        milp.equal(p.z, p.y_lower * cut.x + _start(cut, dv) + dw)  # NF7-1
        offset_envelope(milp, dw, p.span * dx, d * p.rise, d * p.span * cut.on)  # NF4-3, NF9-2
    return _segments(theta)


def _thetas(milp: Milp, cut: Partition) -> list[Linear]:
    return [cut.on, *(milp.binary() for _ in cut.points[1:-1]), Linear()]


def _segments(theta: list[Linear]) -> list[Linear]:
    return [reached - passed for reached, passed in pairwise(theta)]


def _by_filling(
    milp: Milp,
    cut: Partition,
    tie: Callable[[Product, list[Linear], list[Linear], list[Linear]], None],
) -> list[Linear]:
    """Eqs. 26 and 46: du[n] is the share of segment n below x, and dw[n] = du[n] (y - yL)."""
    theta, lower = _thetas(milp, cut), cut.points[0]
    du = [milp.up_to(1.0, cut.on), *(milp.continuous(0.0, 1.0) for _ in cut.lengths[1:])]
    milp.equal(cut.x, lower * cut.on + dot(cut.lengths, du))
    for n in range(1, len(du)):
        milp.between(du[n], theta[n], du[n - 1])
    for p in cut.products:
        dw = [milp.continuous(0.0, p.span) for _ in du]
        milp.equal(p.z, p.y_lower * cut.x + lower * p.rise + dot(cut.lengths, dw))
        tie(p, theta, du, dw)
    return _segments(theta)


def _passed_rises(milp: Milp, p: Product, theta: list[Linear]) -> list[Linear]:
    """Columns for dv[n] = theta[n] (y - yL)."""
    return [p.rise, *(milp.continuous(0.0, p.span) for _ in theta[1:-1]), Linear()]


def _ordered_rises(milp: Milp, p: Product, theta: list[Linear]) -> list[Linear]:
    """Eq. 53, which also keeps theta in order (eq. 25)."""
    dv, inner = _passed_rises(milp, p, theta), len(theta) - 2
    for n in range(inner + 1 if inner else 0):
        milp.at_most(dv[n] - dv[n + 1], p.span * (theta[n] - theta[n + 1]))
        if n < inner:
            milp.at_least(dv[n], dv[n + 1])
    return dv


# Of theta, these three describe x's segment. Of dv, they give the same times y - yL.


def _start(cut: Partition, theta: list[Linear]) -> Linear:
    return dot([cut.points[0], *cut.lengths], theta)


def _end(cut: Partition, theta: list[Linear]) -> Linear:
    return dot([cut.points[1], *cut.lengths[1:]], theta[:-1])


def _length(cut: Partition, theta: list[Linear]) -> Linear:
    return dot(cut.lengths, _segments(theta))
