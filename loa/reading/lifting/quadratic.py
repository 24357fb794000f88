"""Finds the convex and concave parts of a quadratic form."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from loa.arrays import Floats
from loa.problem.linear import Linear
from loa.tolerances import TERM_ROUNDING

LARGEST_BLOCK = 400  # the factorisation is dense

Entries = dict[int, tuple[int, int, float]]  # a term's column: its two factors and coefficient
Squares = list[tuple[float, Linear]]


def sums_of_squares(entries: Entries) -> Iterator[tuple[set[int], Squares]]:
    """For each semidefinite block with cross terms: its terms, and equal weighted squares."""
    squared = {x for x, y, _ in entries.values() if x == y}
    if len(squared) < 2:
        return
    for block in _blocks(entries):
        columns = sorted({column for x, y, _ in block.values() for column in (x, y)})
        if not 1 < len(columns) <= LARGEST_BLOCK or not squared.issuperset(columns):
            continue
        position = {column: k for k, column in enumerate(columns)}
        matrix = np.zeros((len(columns), len(columns)))
        for x, y, a in block.values():
            matrix[position[x], position[y]] += a / 2
            matrix[position[y], position[x]] += a / 2
        sign = np.sign(matrix[0, 0])
        if factors := _factorise(sign * matrix):
            forms = [
                Linear({j: float(a) for j, a in zip(columns, vector, strict=True) if a})
                for _, vector in factors
            ]
            yield set(block), [(sign * w, f) for (w, _), f in zip(factors, forms, strict=True)]


def _blocks(entries: Entries) -> Iterator[Entries]:
    """The connected parts of the graph whose edges are the terms."""
    touching = defaultdict(list)
    for term, (x, y, _) in entries.items():
        touching[x].append(term)
        touching[y].append(term)
    while touching:
        block, queue = {}, touching.popitem()[1]
        while queue:
            term = queue.pop()
            block[term] = entries[term]
            for column in entries[term][:2]:
                queue += touching.pop(column, [])
        yield block


def _factorise(matrix: Floats) -> list[tuple[float, Floats]]:
    """Pivoted LDL' factors, or nothing unless the matrix is semidefinite to rounding error."""
    diagonal = np.abs(np.diag(matrix))
    noise = TERM_ROUNDING * len(matrix) * np.sqrt(np.outer(diagonal, diagonal))
    factors = []
    while matrix.any():
        pivot = int(np.argmax(np.diag(matrix)))
        weight = float(matrix[pivot, pivot])
        if weight <= 0 or np.diag(matrix).min() < 0:
            return []
        vector = matrix[pivot] / weight
        factors.append((weight, vector))
        matrix = matrix - weight * np.outer(vector, vector)
        matrix[np.abs(matrix) <= noise] = 0.0
        matrix[pivot] = matrix[:, pivot] = 0.0
    return factors
