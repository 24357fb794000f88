"""Sees chains of products and powers of nonnegative columns as monomials."""

from dataclasses import dataclass

import numpy as np

from loa.kernel.operators.power import Power
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.terms import PRODUCT
from loa.tolerances import TERM_ROUNDING

MOST_BASES = 8


@dataclass(frozen=True)
class Monomial:
    """A column equals `c * prod(base ** exponent)` for some c in [least, greatest]."""

    exponents: dict[int, float]
    least: float = 1.0
    greatest: float = 1.0
    terms: tuple[int, ...] = ()  # those that compute it

    def __mul__(self, other: "Monomial") -> "Monomial":
        exponents = dict(self.exponents)
        for base, exponent in other.exponents.items():
            exponents[base] = exponents.get(base, 0.0) + exponent
        return Monomial(
            {base: exponent for base, exponent in exponents.items() if exponent},
            self.least * other.least,
            self.greatest * other.greatest,
            self.terms + other.terms,
        )

    def __pow__(self, power: float) -> "Monomial":
        least, greatest = sorted(np.array([self.least, self.greatest]) ** power)
        exponents = {base: exponent * power for base, exponent in self.exponents.items()}
        return Monomial(exponents, least, greatest, self.terms)

    @property
    def curvature(self) -> int:
        """1 if convex, -1 if concave, else 0 (Maranas and Floudas 1995)."""
        rising = sum(exponent > 0 for exponent in self.exponents.values())
        degree = sum(self.exponents.values())
        if rising == len(self.exponents) and degree <= 1 + TERM_ROUNDING:
            return -1
        return int(rising == 0 or (rising == 1 and degree >= 1))


def find_monomials(problem: Problem) -> dict[int, Monomial]:
    """By term. A monomial holds where its term does."""
    terms = problem.terms
    switch_of = dict(zip(terms.result.tolist(), terms.switch.tolist(), strict=True))
    usable = np.ones(len(terms), dtype=bool)
    for side in (terms.left, terms.right):
        usable &= problem.term_box(problem.lower, problem.upper, side)[0] >= 0
    multiples = _near_multiples(problem, switch_of)
    by_column: dict[int, Monomial] = {}

    def expand(column: int, switch: int) -> Monomial:
        source, least, greatest = multiples.get(column, (column, 1.0, 1.0))
        if source in by_column and switch_of[source] == switch:
            return by_column[source] * Monomial({}, least, greatest)
        return Monomial({column: 1.0})

    found = {}
    for k in np.flatnonzero(usable).tolist():
        left, right = (expand(int(side[k]), terms.switch[k]) for side in (terms.left, terms.right))
        if terms.kind[k] == PRODUCT:
            monomial = left * right
        elif isinstance(operator := terms.operators[terms.kind[k]], Power):
            monomial = left**operator.exponent
        else:
            continue
        if len(monomial.exponents) <= MOST_BASES and len(monomial.terms) <= 4 * MOST_BASES:
            found[k] = by_column[int(terms.result[k])] = monomial * Monomial({}, terms=(k,))
    return found


def _near_multiples(
    problem: Problem, switch_of: dict[int, int]
) -> dict[int, tuple[int, float, float]]:
    """Arguments `u = a w + b` whose b is negligible, such as a guard against division by zero.

    Each maps to the result w and the range of u / w.
    """
    rows, columns, found = problem.rows, problem.columns, {}
    arguments = set(problem.terms.arguments.tolist()) - switch_of.keys()
    for i in np.flatnonzero((rows.lower == rows.upper) & (rows.lengths <= 3)).tolist():
        span = slice(rows.start[i], rows.start[i + 1])
        entries = dict(zip(rows.column[span].tolist(), rows.value[span].tolist(), strict=True))
        results = [column for column in entries if column in switch_of]
        if len(results) != 1:
            continue
        w, switch = results[0], switch_of[results[0]]
        a, b = -entries.pop(w), rows.lower[i] - entries.pop(switch, 0.0)
        if len(entries) != 1 or not entries.keys() <= arguments:
            continue
        ((u, pivot),) = entries.items()
        least = columns.lower[w] if switch == ONE else max(columns.lower[w], columns.on_lower[w])
        if a / pivot > 0 and abs(b) <= 1e-5 * abs(a) * least:
            found[u] = (w, *sorted((a / pivot, (a + (b and b / least)) / pivot)))
    return found
