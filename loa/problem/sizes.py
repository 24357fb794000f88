"""The size that a model's own data give each column, before any search has run.

Sizes spread from what drives the model, such as a demand or a load, through its balances and terms.
A limit counts only where nothing else reaches, since 1e9 often stands for no limit at all.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from loa.arrays import Floats, Ints, Mask, among
from loa.kernel.operators.power import Power
from loa.problem.gdp import Gdp
from loa.problem.linear import ONE
from loa.problem.rows import Rows, sums
from loa.problem.terms import PRODUCT
from loa.tolerances import DEFAULT_ABS_GAP, EPSILON, FAR, INFINITE, SLIVER

NARROW = 1e3  # a range whose ends are within this factor shows its column's size
GUARD = 1e-4  # a least value below this share of the greatest only keeps a variable off 0
LOOSE = 1e5  # a limit from here on may stand for none


@dataclass(frozen=True)
class Sizes:
    typical: Floats
    most: Floats
    driven: Mask  # whether it comes from more than a limit that may be loose
    is_demanded: Mask  # whether a product keeps the column from 0, and far above its own limit
    costs: Floats  # of the objective's parts, in rising order

    @cached_property
    def generous(self) -> Floats:
        """The typical size, but at least 1 unless the column's range is smaller."""
        return np.where(self.most > 0, np.maximum(self.typical, self.most.clip(max=1.0)), 1.0)

    @property
    def least_cost(self) -> float:
        return float(self.costs[0]) if len(self.costs) else 1.0


def find_sizes(gdp: Gdp, lower: Floats, upper: Floats) -> Sizes:
    """`lower` and `upper` are the tightest bounds known."""
    rows, integer = gdp.body.rows, gdp.body.columns.integer
    most = _limits(gdp, lower, upper)
    rows = rows.with_entries((most[rows.column] != 0) & ~_is_round_off(rows, most))
    equality = rows.lower == rows.upper
    demand = np.maximum(rows.lower, -rows.upper)  # by how much the row keeps its sum from 0
    least = np.maximum(np.maximum(lower, -upper), 1.0 * integer)
    alone = (rows.lengths == 1)[rows.row]  # as in a disjunct's own least flow
    np.maximum.at(least, rows.column[alone], (demand[rows.row] / np.abs(rows.value))[alone])
    least = np.minimum(least, most)
    # An inequality that 0 meets with room to spare, or that a binary switches, is only a limit.
    limit = ~equality & ((demand < 0) | (rows.sum((integer & (most <= 1))[rows.column]) > 0))
    if (named := _named_cost(gdp)) is not None:  # prices say nothing of sizes
        limit[rows.row[rows.column == named]] = True
    spread = _Spread(gdp, rows.take(~limit), least, most)
    # A constant in an argument, as in log(1 + x), says little about the size of x.
    is_helper = np.array([not gdp.is_variable(j) for j in range(len(most))], dtype=bool)
    is_helper[gdp.body.terms.result] = False
    is_weak = rows.sum(is_helper[rows.column] & ~integer[rows.column]) > 0
    # Nor does a least value that only keeps a variable off 0.
    is_guard = alone & (least < GUARD * most.clip(max=1.0))[rows.column]
    is_weak |= rows.sum(is_guard & ~among(rows.column, gdp.body.terms.result)) > 0
    demand = np.where(is_weak, 0.0, demand)
    evident = most < NARROW * least
    evident[rows.column[alone & (demand[rows.row] > 0)]] = True
    evident[ONE] = False
    demand = demand[~limit]
    spread.start(
        {j: least[j] for j in np.flatnonzero(evident).tolist()},
        {i: demand[i] for i in np.flatnonzero(demand > 0).tolist()},
    )
    driven = among(np.arange(len(most)), list(spread.known)) | (least > 1)
    is_curved = among(np.arange(len(most)), gdp.body.terms.left[gdp.body.terms.kind != PRODUCT])
    ends = _first_limits(rows.take(limit), most, integer)
    for j in np.argsort(ends, kind="stable").tolist():
        if j not in spread.known and ends[j] > 0:
            is_loose = ends[j] == math.inf or is_stand_in(ends[j])
            reached = spread.start({j: (least[j] or 1.0) if is_loose else ends[j]}, {})
            # With no curve and no other limit, nothing else could set the scale.
            driven[reached] |= not (LOOSE <= ends[j] < INFINITE and is_curved[reached].any())
    typical = np.array([spread.known.get(j, 1.0) for j in range(len(most))])
    products, is_demanded = gdp.body.terms.take(gdp.body.terms.products), np.zeros(len(most), bool)
    is_demanded[products.take(least[products.result] > 0).arguments] = True
    is_demanded &= typical > NARROW * least
    sizes = Sizes(
        typical, most, driven, is_demanded, cost_parts(gdp, np.where(most > 0, typical, 0.0))
    )
    if (offset := _cost_offset(gdp, lower, upper)) < sizes.least_cost:
        sizes = replace(sizes, costs=np.append(offset, sizes.costs))
    if named is not None and len(sizes.costs):
        size = middle(sizes.costs) / abs(gdp.body.cost[named])
        typical[named], driven[named] = min(size, most[named] or size), True
    return sizes


def is_stand_in(limit: Floats) -> Mask:
    """Modellers write these where they mean no limit at all."""
    return (limit == 1e20) | (limit == 1e30) | (limit >= 1e99)


def _first_limits(limits: Rows, most: Floats, integer: Mask) -> Floats:
    """A limit that holds only in some disjunct still says more of a size than a loose one."""
    limits = limits.take(limits.sum(integer[limits.column]) == 0)
    side = np.minimum(np.abs(limits.lower), np.abs(limits.upper))[limits.row]
    ends = np.full(len(most), np.inf)
    np.minimum.at(ends, limits.column[side > 0], (side / np.abs(limits.value))[side > 0])
    return np.where((most >= LOOSE) & (most > LOOSE * ends), ends, most)


def middle(parts: Floats) -> float:
    """Of an objective's parts. Its largest may be a penalty that is never paid."""
    return float(parts[(len(parts) - 1) // 2]) if len(parts) else 1.0


def cost_parts(gdp: Gdp, typical: Floats) -> Floats:
    """Their sizes in rising order, less any that are round-off."""
    cost, rows = gdp.body.cost, gdp.body.rows
    if (named := _named_cost(gdp)) is not None:
        own = rows.take(rows.row[rows.column == named])
        factor = cost[named] / own.value[own.column == named][0]
        cost = sums(own.column, factor * own.value * (own.column != named), len(cost))
    parts = np.sort(np.abs(cost * typical)[1:])
    parts = parts[parts > 0]
    return parts[parts > 10 * EPSILON * middle(parts)]


def _cost_offset(gdp: Gdp, lower: Floats, upper: Floats) -> float:
    """What is left where the objective's constant cancels its other parts, as an epoch does."""
    cost = gdp.body.cost
    parts = cost[cost != 0] * np.where(cost > 0, lower, upper)[cost != 0]
    left, constant = abs(float(parts.sum())), abs(cost[ONE])
    least = SLIVER / DEFAULT_ABS_GAP * constant  # a finer gap would be lost in its rounding
    return max(left, least) if left < constant / NARROW else math.inf


def _named_cost(gdp: Gdp) -> int | None:
    """The objective's one variable, if that only names the sum in one row."""
    paid, rows = np.flatnonzero(gdp.body.cost[1:]) + 1, gdp.body.rows
    if len(paid) != 1 or gdp.body.uses[paid[0]] != 2 or not gdp.is_variable(paid[0]):
        return None
    own = rows.take(rows.row[rows.column == paid[0]])
    is_sum = len(own) == 1 and (own.lower == own.upper).all()
    is_sum |= np.count_nonzero(~gdp.body.columns.integer[own.column]) > 1
    return int(paid[0]) if is_sum else None


def _largest_beside(rows: Rows, most: Floats) -> Floats:
    """By entry, the largest finite reach in its row, of an entry or of a side."""
    reach = np.abs(rows.value) * most[rows.column]
    sides = np.nan_to_num(np.abs([rows.lower, rows.upper]), posinf=0.0).max(axis=0, initial=0.0)
    return np.maximum(rows.largest(np.where(reach < np.inf, reach, 0.0)), sides)[rows.row]


def _is_round_off(rows: Rows, most: Floats) -> Mask:
    """Entries such as sin(pi), which tie no sizes together."""
    return np.abs(rows.value) * most[rows.column] < 100 * EPSILON * _largest_beside(rows, most)


def _limits(gdp: Gdp, lower: Floats, upper: Floats) -> Floats:
    """Each column's largest size, but not by a range that outward rounding may have left of 0."""
    rows, terms = gdp.body.rows, gdp.body.terms
    most, declared = np.maximum(-lower, upper), np.maximum(-gdp.body.lower, gdp.body.upper)
    reach, is_derived = np.abs(rows.value) * most[rows.column], (most < declared) & (most > 0)
    is_residue = (most < SLIVER * declared) & (declared < LOOSE)
    is_residue[rows.column[reach < SLIVER * _largest_beside(rows, most)]] = True
    count = 0
    while count < (count := (is_residue := is_residue & is_derived).sum()):
        beside = rows.largest(np.where(is_residue[rows.column], reach, 0.0))[rows.row]
        is_residue[rows.column[reach < NARROW * beside]] = True
        is_residue[terms.result] |= is_residue[terms.left] | is_residue[terms.right]
        for own in (terms.left, terms.right):
            is_residue[own] |= is_residue[terms.result] & (most < 1 / NARROW)[own]
    return np.where(is_residue, declared, most)


def _listed(key: Ints, index: Ints, value: Floats, count: int) -> list[list[tuple[int, float]]]:
    """The entries of each key."""
    order, ends = key.argsort(kind="stable"), np.bincount(key, minlength=count).cumsum().tolist()
    entries = list(zip(index[order].tolist(), value[order].tolist(), strict=True))
    return [entries[first:end] for first, end in pairwise([0, *ends])]


class _Spread:
    """A breadth-first search, in which a column takes the least size that first reaches it."""

    def __init__(self, gdp: Gdp, rows: Rows, least: Floats, most: Floats) -> None:
        self.known: dict[int, float] = {}
        self._least, self._most, self._terms = least.tolist(), most.tolist(), gdp.body.terms
        self._by_row = _listed(rows.row, rows.column, np.abs(rows.value), len(rows))
        self._by_column = _listed(rows.column, rows.row, np.abs(rows.value), len(most))
        # A capacity alone covers the rest of its rows, so it is not far below the largest of them.
        covers = np.where(rows.value > 0, rows.upper[rows.row], -rows.lower[rows.row]) == np.inf
        covers &= ((rows.sum(covers) == 1) & (rows.lengths > 1))[rows.row]
        self._cover = dict(
            zip(rows.row[covers].tolist(), rows.column[covers].tolist(), strict=True)
        )
        self._terms_of: dict[int, list[int]] = defaultdict(list)
        for side in (self._terms.result, self._terms.left, self._terms.right):
            for k, j in enumerate(side.tolist()):
                self._terms_of[j].append(k)

    def start(self, columns: dict[int, float], rows: dict[int, float]) -> list[int]:
        """From these columns and rows. Returns the columns that have got their sizes."""
        reached: list[int] = []
        while columns or rows:
            offers: list[tuple[int, float]] = []
            reached += columns
            for j, size in columns.items():
                self.known[j] = max(min(size, self._most[j]), self._least[j])
            self._add_results(columns, reached)
            for j in columns:
                for i, a in self._by_column[j]:
                    rows[i] = max(rows.get(i, 0.0), a * self.known[j])
                offers += (offer for k in self._terms_of[j] for offer in self._through_term(k))
            floors: dict[int, float] = defaultdict(float)
            for i, size in rows.items():
                for j, a in self._by_row[i]:
                    offers.append((j, size / a))
                    if self._cover.get(i) == j and size / a < math.inf:
                        floors[j] = max(floors[j], size / a)
                self._by_row[i] = []
            columns, rows = {}, {}
            for j, size in offers:
                if j not in self.known and self._most[j] and 0 < size < math.inf:
                    columns[j] = min(columns.get(j, math.inf), size)
            columns |= {j: floors[j] for j, size in columns.items() if floors[j] > LOOSE * size}
        return reached

    def _add_results(self, columns: dict[int, float], reached: list[int]) -> None:
        """The terms of known columns come before the rows, which hold both."""
        waiting = list(columns)
        for column in waiting:
            for k in self._terms_of[column]:
                w = int(self._terms.result[k])
                for _, size in self._through_term(k) if w not in self.known else ():
                    if self._most[w] and 0 < size < math.inf:
                        self.known[w] = columns[w] = max(min(size, self._most[w]), self._least[w])
                        waiting.append(w)
                        reached.append(w)

    def _share(self, product: float, first: int, second: int) -> float:
        """Of two unknown factors, each is taken to fall as far short of its limit as the other."""
        own, other = self._most[first], self._most[second]
        if other < (FAR if 1 / NARROW < own < LOOSE else math.inf):
            return min(own, math.sqrt(product * own / other) if other else own)
        return own if own < math.inf else math.sqrt(product)

    def _through_term(self, k: int) -> list[tuple[int, float]]:
        terms, known = self._terms, self.known
        w, x, y = int(terms.result[k]), int(terms.left[k]), int(terms.right[k])
        if terms.kind[k] == PRODUCT:
            if w not in known:
                return [(w, known[x] * known[y])] if x in known and y in known else []
            first, second = sorted((x, y), key=lambda j: (j not in known, self._most[j]))
            size = known.get(first) or self._share(known[w], first, second)
            return [(first, size), (second, known[w] / size)] if size else []
        operator = terms.operators[terms.kind[k]]
        if not isinstance(operator, Power):  # its result has no unit, so its range tells its size
            return [(w, self._most[w])] if self._most[w] < LOOSE else []
        if x in known:
            return [(w, np.float64(known[x]) ** operator.exponent)]
        return [(x, np.float64(known[w]) ** (1 / operator.exponent))]
