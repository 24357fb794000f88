"""Finds convex and concave functions of several columns, which term by term look nonconvex.

They are monomials, norms and power means, log-sum-exp, squares over a divisor, and their cones.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from loa.arrays import among
from loa.kernel.headers import enum
from loa.kernel.operators.base import Operator
from loa.kernel.operators.exponential import Exp, Log
from loa.kernel.operators.power import SQUARE, Power
from loa.kernel.operators.sigmoid import Sigmoid
from loa.problem.graph.index import Term, TermIndex
from loa.problem.graph.monomials import find_monomials
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.sides import Sides
from loa.tolerances import TERM_ROUNDING

MONOMIAL, NORM, LOG_SUM_EXP, QUOTIENT = enum("MONOMIAL", "NORM", "LOG_SUM_EXP", "QUOTIENT")


@dataclass(frozen=True)
class Shape:
    """`sign * (result - factor * function) >= 0` where the switch is 1."""

    kind: int
    result: int
    switch: int
    bases: list[tuple[int, float, float]]  # each column, with its weight and exponent
    sign: int
    parts: tuple[int, ...]  # the terms that compute it, the outermost last
    factor: float = 1.0


def find_shapes(problem: Problem, sides: Sides) -> list[Shape]:
    """Those that bound a side on which the problem presses."""
    found = [*_monomials(problem, sides)]
    if problem.terms.curves:
        index = TermIndex(problem)
        for term in index.products:
            found += _square_over_divisor(index, sides, term)
        for total in _sums(problem, index):
            found += _functions_of(total, index, sides)
            found += _cones(total, index)
    return [shape for shape in found if all(shape.result != j for j, _, _ in shape.bases)]


def _is_pressed(sides: Sides, term: int, sign: int) -> bool:
    return bool(sign and (sides.under if sign > 0 else sides.over)[term])


def _monomials(problem: Problem, sides: Sides) -> Iterator[Shape]:
    terms = problem.terms
    for k, m in find_monomials(problem).items():
        if len(m.exponents) > 1 and _is_pressed(sides, k, sign := m.curvature):
            bases = [(j, 1.0, exponent) for j, exponent in m.exponents.items()]
            factor = m.least if sign > 0 else m.greatest
            result, switch = int(terms.result[k]), int(terms.switch[k])
            yield Shape(MONOMIAL, result, switch, bases, sign, m.terms, factor)


@dataclass(frozen=True)
class _Sum:
    """`sign * (column - constant - sum(weight * term)) >= 0`, for terms of one operator."""

    column: int
    sign: int
    members: list[tuple[Term, float]]
    constant: float
    operator: Operator

    @property
    def switch(self) -> int:
        return self.members[0][0].switch

    @property
    def kind(self) -> int:
        return NORM if isinstance(self.operator, Power) else LOG_SUM_EXP

    @property
    def bend(self) -> int:
        """Of the mean: the inverse operator applied to the sum."""
        return -1 if isinstance(self.operator, Power) and self.operator.exponent < 1 else 1

    @property
    def bounds_the_mean(self) -> bool:
        falls = isinstance(self.operator, Power) and self.operator.exponent < 0
        return self.sign == (1 if falls else self.bend)

    def shape(self, kind: int, result: int, last: Term, divisor: int | None = None) -> Shape:
        exponent = self.operator.parameter if self.kind == NORM else 1.0
        bases = [] if divisor is None else [(divisor, 1.0, 1.0)]
        bases += [(term.left, weight, exponent) for term, weight in self.members]
        if self.constant:
            bases.append((self.switch, self.constant, exponent * (self.kind == NORM)))
        parts = (*(term.number for term, _ in self.members), last.number)
        return Shape(kind, result, self.switch, bases, self.bend, parts)


def _operator(term: Term | None, index: TermIndex) -> Operator | None:
    """Exp, or a power of the argument's size, or None."""
    if term is None:
        return None
    is_positive = index.is_nonnegative(term.left, term.switch)
    operator = Power(1 / 3) if term.operator == Sigmoid("cbrt") else term.operator
    if isinstance(operator, Power):
        is_even = operator.exponent > 0 and operator.exponent % 2 == 0
        return operator if is_positive or is_even else None
    return operator if operator == Exp() else None


def _sums(problem: Problem, index: TermIndex) -> Iterator[_Sum]:
    rows, terms = problem.rows, problem.terms
    curved = rows.sum(among(rows.column, terms.result[terms.left == terms.right]))
    sides = rows.take((curved > 0) & (rows.lengths <= curved + 2)).one_sided()[0]
    for i, limit in enumerate(sides.upper.tolist()):
        span = slice(sides.start[i], sides.start[i + 1])
        entries = dict(zip(sides.column[span].tolist(), sides.value[span].tolist(), strict=True))
        switch = max(term.switch for j in entries if (term := index.defining.get(j)))
        if switch != ONE and limit:
            continue
        constant = entries.pop(switch, 0.0) - limit
        for sign in (1, -1):
            alone = [j for j, a in entries.items() if sign * a < 0]
            if len(alone) != 1 or len(entries) < 2 or sign * constant < 0:
                continue
            scale = -entries[alone[0]]
            members = [
                (index.defining.get(j), a / scale) for j, a in entries.items() if j != alone[0]
            ]
            own = [(term, weight) for term, weight in members if term and term.switch == switch]
            operator, *others = {_operator(term, index) for term, _ in own} or [None]
            if operator is not None and not others and len(own) == len(members):
                yield _Sum(alone[0], sign, own, constant / scale, operator)


def _functions_of(total: _Sum, index: TermIndex, sides: Sides) -> Iterator[Shape]:
    """The sum's root or logarithm, and the sum over a divisor."""
    for term in index.using[total.column] if total.bounds_the_mean else ():
        if term.switch != total.switch or not _is_pressed(sides, term.number, total.bend):
            continue
        if _undoes(term.operator, total.operator):
            yield total.shape(total.kind, term.result, term)
        elif total.operator == SQUARE and (y := _divisor(index, term, total.column)) is not None:
            yield total.shape(QUOTIENT, term.result, term, y)


def _undoes(outer: Operator | None, inner: Operator) -> bool:
    if isinstance(outer, Power) and isinstance(inner, Power):
        return math.isclose(outer.exponent * inner.exponent, 1.0, rel_tol=TERM_ROUNDING)
    return outer == Log() and inner == Exp()


def _cones(total: _Sum, index: TermIndex) -> Iterator[Shape]:
    """Rows such as `sum(x ** 2) <= r ** 2` and `sum(x ** 2) <= y * z`."""
    term = index.defining.get(total.column)
    if term is None or term.switch != total.switch or not total.bounds_the_mean:
        return
    is_positive = all(index.is_nonnegative(j, term.switch) for j in (term.left, term.right))
    if _operator(term, index) == total.operator and (is_positive or total.kind == LOG_SUM_EXP):
        yield total.shape(total.kind, term.left, term)
    elif term.operator is None and total.operator == SQUARE and is_positive:
        yield total.shape(QUOTIENT, term.left, term, term.right)


def _divisor(index: TermIndex, product: Term, top: int) -> int | None:
    """The y of `top * (1 / y)`, if it is positive."""
    y = index.reciprocal_of(product.other(top), product.switch) if not product.operator else None
    return y if y is not None and index.is_nonnegative(y, product.switch) else None


def _square_over_divisor(index: TermIndex, sides: Sides, product: Term) -> Iterator[Shape]:
    """With a positive base it is a monomial."""
    for top in (product.left, product.right):
        square, on = index.defining.get(top), product.switch
        if square is None or square.operator != SQUARE or square.switch != on:
            continue
        y, is_signed = _divisor(index, product, top), not index.is_nonnegative(square.left, on)
        if y is not None and is_signed and sides.under[product.number]:
            yield _Sum(top, 1, [(square, 1.0)], 0.0, SQUARE).shape(
                QUOTIENT, product.result, product, y
            )
