"""Which terms get a grid, and on which of their factors."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from loa.arrays import Ints, among
from loa.backends.highs import LinearProgram
from loa.problem.linear import Linear
from loa.problem.terms import PRODUCT
from loa.relaxations.cover import vertex_cover
from loa.relaxations.cuts.tangents import curve_box
from loa.relaxations.relaxation import Relaxation
from loa.relaxations.schemes.base import Product


@dataclass(frozen=True)
class Side:
    """The columns to cut: those listed, or else a small cover of the products or its opposite."""

    listed: Collection[int] | None = None
    opposite: bool = False


@dataclass(frozen=True)
class Factor:
    """A column, its range where the switch is 1, and the terms that are cut on it there."""

    column: int
    switch: int
    lower: float
    upper: float
    products: dict[int, Product]  # by term
    curves: list[int]

    @property
    def terms(self) -> list[int]:
        return [*self.products, *self.curves]


def choose_factors(relaxation: Relaxation, side: Side | None = None) -> list[Factor]:
    """The factors of the nonconvex terms, bar those that are exact already or have no range."""
    problem, terms, side = relaxation.problem, relaxation.problem.terms, side or Side()
    left = np.array(curve_box(problem, problem.lower, problem.upper))
    right = np.array(problem.term_box(problem.lower, problem.upper, terms.right))
    is_product = terms.kind == PRODUCT
    right = np.where(is_product, right, left)
    area = (left[1] - left[0]) * (right[1] - right[0])
    exact = among(terms.left, problem.binaries) | among(terms.right, problem.binaries)
    cut = relaxation.sides.nonconvex & np.isfinite(area) & (area > 0) & ~(exact & is_product)
    first, second = terms.left, terms.right
    if side.listed is not None:
        has_left, has_right = (among(factor, list(side.listed)) for factor in (first, second))
        cut &= has_left | has_right
        first, second = np.where(has_left, first, second), np.where(has_right, second, first)
    x, products = first.copy(), cut & is_product
    curved = set(x[cut & ~is_product].tolist())
    cover = vertex_cover(first[products], second[products], curved)
    if side.opposite:
        small = set(vertex_cover(first[products], second[products]))
        cover = vertex_cover(first[products], second[products], avoid=small)
    x[products] = cover

    swapped = x != terms.left
    y = np.where(swapped, terms.left, terms.right)
    x_box, y_box = np.where(swapped, right, left), np.where(swapped, left, right)
    groups = defaultdict(list)
    for k in np.flatnonzero(cut).tolist():
        groups[int(x[k]), int(terms.switch[k])].append(k)

    def product(k: int) -> Product:
        other, result, on = (Linear.of(field[k]) for field in (y, terms.result, terms.switch))
        return Product(other, result, on, float(y_box[0, k]), float(y_box[1, k]))

    return [
        Factor(
            column,
            switch,
            float(x_box[0, members].max()),
            float(x_box[1, members].max()),
            products={k: product(k) for k in members if is_product[k]},
            curves=[k for k in members if not is_product[k]],
        )
        for (column, switch), members in groups.items()
    ]


def program_without(relaxation: Relaxation, replaced: list[int] | Ints) -> LinearProgram:
    """The linear relaxation, less the envelopes of these terms."""
    problem = relaxation.problem
    program = relaxation.program(problem.lower, problem.upper, relaxation.cold_start().points)
    keep = np.ones(len(program.rows), dtype=bool)
    keep[relaxation.envelope_rows(np.array(replaced, dtype=np.intp))] = False
    return replace(program, rows=program.rows.take(keep))
