"""The size that a model's own data give each column, before any search has run.

Sizes spread from what drives the model, such as a demand or a load, through its balances and terms.
A limit counts only where nothing else reaches, since 1e9 often stands for no limit at all.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from loa.arrays import Floats, Ints, Mask, among
from loa.kernel.operators.power import Power
from loa.problem.gdp import Gdp
from loa.problem.rows import Rows
from loa.problem.terms import PRODUCT
from loa.tolerances import FEASIBILITY, INFINITE

NARROW = 1e3  # a range whose ends are within this factor shows its column's size


@dataclass(frozen=True)
class Sizes:
    typical: Floats  # at least 1, unless the column's range is smaller
    driven: Mask  # whether it comes from more than a limit


def find_sizes(gdp: Gdp, lower: Floats, upper: Floats) -> Sizes:
    """`lower` and `upper` are the tightest bounds known."""
    rows, integer = gdp.body.rows, gdp.body.columns.integer
    most = np.maximum(-lower, upper).clip(max=INFINITE)
    equality = rows.lower == rows.upper
    demand = np.maximum(rows.lower, -rows.upper)  # by how much the row keeps its sum from 0
    least = np.maximum(np.maximum(lower, -upper), 1.0)
    alone = (rows.lengths == 1)[rows.row]  # as in a disjunct's own least flow
    np.maximum.at(least, rows.column[alone], (demand[rows.row] / np.abs(rows.value))[alone])
    least = np.minimum(least, most)
    # An inequality that 0 meets with room to spare, or that a binary switches, is only a limit.
    limit = ~equality & ((demand < 0) | (rows.sum((integer & (most <= 1))[rows.column]) > 0))
    spread = _Spread(gdp, rows.take(~limit), least, most)
    # A constant in an argument, as in log(1 + x), says little about the size of x.
    is_helper = np.array([not gdp.is_variable(j) for j in range(len(most))], dtype=bool)
    is_helper[gdp.body.terms.result] = False
    demand = np.where(rows.sum(is_helper[rows.column]) > 0, 0.0, demand)[~limit]
    evident = (integer & (most == 1)) | ((least > 1) & (most < NARROW * least))
    spread.start(
        {j: least[j] for j in np.flatnonzero(evident).tolist()},
        {i: demand[i] for i in np.flatnonzero(demand > FEASIBILITY).tolist()},
    )
    driven = among(np.arange(len(most)), list(spread.known)) | (least > 1)
    for j in np.argsort(most, kind="stable").tolist():
        if j not in spread.known and most[j] > 0:
            spread.start({j: most[j] if most[j] < INFINITE else least[j]}, {})
    typical = np.array([spread.known.get(j, 1.0) for j in range(len(most))])
    return Sizes(typical, driven)


def _listed(key: Ints, index: Ints, value: Floats, count: int) -> list[list[tuple[int, float]]]:
    """The entries of each key."""
    order, ends = key.argsort(kind="stable"), np.bincount(key, minlength=count).cumsum().tolist()
    entries = list(zip(index[order].tolist(), value[order].tolist(), strict=True))
    return [entries[first:end] for first, end in pairwise([0, *ends])]


class _Spread:
    """A breadth-first search, in which a column takes the least size that first reaches it."""

    def __init__(self, gdp: Gdp, rows: Rows, least: Floats, most: Floats) -> None:
        self.known: dict[int, float] = {}
        self._offered: dict[int, float] = {}  # before the floor of 1, which a reciprocal must skip
        self._least, self._most, self._terms = least.tolist(), most.tolist(), gdp.body.terms
        rows = rows.with_entries((most[rows.column] != 0) & (rows.value != 0))
        self._by_row = _listed(rows.row, rows.column, np.abs(rows.value), len(rows))
        self._by_column = _listed(rows.column, rows.row, np.abs(rows.value), len(most))
        self._terms_of: dict[int, list[int]] = defaultdict(list)
        for side in (self._terms.result, self._terms.left, self._terms.right):
            for k, j in enumerate(side.tolist()):
                self._terms_of[j].append(k)

    def start(self, columns: dict[int, float], rows: dict[int, float]) -> None:
        while columns or rows:
            offers: list[tuple[int, float]] = []
            self._offered |= columns
            for j, size in columns.items():
                self.known[j] = max(min(size, self._most[j]), self._least[j])
            for j in columns:
                for i, a in self._by_column[j]:
                    rows[i] = max(rows.get(i, 0.0), a * self.known[j])
                offers += (offer for k in self._terms_of[j] for offer in self._through_term(k))
            for i, size in rows.items():
                offers += ((j, size / a) for j, a in self._by_row[i])
                self._by_row[i] = []
            columns, rows = {}, {}
            for j, size in offers:
                if j not in self.known and self._most[j]:
                    columns[j] = min(columns.get(j, math.inf), size)

    def _through_term(self, k: int) -> list[tuple[int, float]]:
        terms, known = self._terms, self.known
        w, x, y = int(terms.result[k]), int(terms.left[k]), int(terms.right[k])
        if terms.kind[k] == PRODUCT:
            if w not in known:
                return [(w, known[x] * known[y])] if x in known and y in known else []
            # Of two unknown factors, the one with the lower limit is taken to reach it.
            first, second = sorted((x, y), key=lambda j: (j not in known, self._most[j]))
            size = known.get(first) or min(self._most[first], math.sqrt(known[w]) * 1e3)
            return [(first, size), (second, known[w] / size)] if size else []
        operator = terms.operators[terms.kind[k]]
        if not isinstance(operator, Power):
            return []
        known = self._offered if operator.exponent < 0 else known
        if x in known:
            return [(w, np.float64(known[x]) ** operator.exponent)]
        return [(x, np.float64(known[w]) ** (1 / operator.exponent))]
