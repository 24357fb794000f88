"""The units of a flattened model: terms whose argument a binary switches off.

They get the estimators of a term inside a disjunct (Frangioni and Gentile 2006).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loa.arrays import Floats, Ints, among
from loa.kernel import structs
from loa.presolve.probe import Implications
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.problem.terms import PRODUCT
from loa.tolerances import OUTWARD

POINT = 1e-7  # of its range: what may be left of an argument that is switched off


@dataclass(frozen=True, eq=False)
class Indicators:
    """By term. Where `binary` is not ONE and has the value `on`, the unit exists."""

    binary: Ints
    on: Ints
    ranges: Floats  # the argument's with the unit and without it, and the result's without it

    def native(self) -> Any:
        return structs.Indicators(**vars(self))


def find_indicators(problem: Problem, implications: Implications) -> Indicators:
    terms, lower, upper = problem.terms, problem.lower, problem.upper
    binary, on = np.full(len(terms), ONE), np.ones(len(terms), dtype=np.intp)
    ranges = np.zeros((len(terms), 3, 2))
    is_plain = (terms.kind != PRODUCT) & (terms.switch == ONE)
    found = implications.take(among(implications.column, terms.left[is_plain]))
    found = found.among(lower < upper)
    when = found.when.clip(lower[found.column, None, None], upper[found.column, None, None])
    widths = when[:, :, 1] - when[:, :, 0]
    off = np.argmin(widths, axis=1)
    is_off = widths.min(axis=1, initial=np.inf) <= POINT * widths.max(axis=1, initial=0).clip(max=1)
    # Of several binaries, the unit's own has the fewest other consequences when it is off.
    reach = np.bincount(implications.binary, minlength=problem.size)[found.binary]
    best = {
        int(found.column[k]): k
        for k in np.lexsort((-reach, -widths.max(axis=1, initial=0)))
        if is_off[k]
    }
    for operator, index in terms.curves:
        index = index[is_plain[index] & among(terms.left[index], list(best))]
        k = np.array([best[j] for j in terms.left[index].tolist()], dtype=np.intp)
        rest = when[k, off[k]].clip(min=operator.domain_start)
        result = np.transpose(operator.image(*rest.T))
        fit = np.isfinite(result).all(axis=1)
        binary[index[fit]], on[index] = found.binary[k[fit]], 1 - off[k]
        ranges[index] = np.stack([when[k, 1 - off[k]], rest, result], axis=1)
    return Indicators(binary, on, ranges)


def switched_product_cuts(problem: Problem, implications: Implications) -> Rows:
    """If x leaves a bound only where a binary confines y, McCormick's planes take that range.

    That carries a product's quality limits back into the balance of the tank that supplies it.
    """
    terms, index, lower, upper = problem.terms, problem.terms.products, problem.lower, problem.upper
    w = np.tile(terms.result[index], 2)
    x = np.concatenate([terms.left[index], terms.right[index]])
    y = np.concatenate([terms.right[index], terms.left[index]])
    pair, own, other = implications.shared(x, y)
    parts = []
    for side, end in ((0, lower), (1, upper)):
        least, greatest = lower[y], upper[y]
        for value in (0, 1):
            rests = implications.when[own, value, 1 - side] == end[x[pair]]
            low, high = implications.when[other[rests], 1 - value].T
            np.maximum.at(least, pair[rests], low)
            np.minimum.at(greatest, pair[rests], high)
        margin = 1e-3 * np.minimum(upper[y] - lower[y], 1e3)
        for sign, limit, old in ((1.0, least, lower[y]), (-1.0, greatest, upper[y])):
            at = np.flatnonzero(sign * (limit - old) > margin)
            # sign * (x - end) * (y - limit) >= 0, and the reverse at the upper end
            way, a, b = sign * (1 - 2 * side), end[x[at]], limit[at]
            values = [way, -way * b, -way * a]
            level = -way * a * b - OUTWARD * np.abs(a * b)
            parts.append(Rows.from_table([w[at], x[at], y[at]], values, level, np.inf))
    return Rows.stack(*parts)
