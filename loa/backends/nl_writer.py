"""Write a problem's continuous relaxation as a text .nl file, straight from its arrays."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.problem.terms import PRODUCT, Terms

_WIDENING = 1e-10
_FUNCTIONS = {
    "tanh": 37,
    "sqrt": 39,
    "sinh": 40,
    "sin": 41,
    "log": 43,
    "exp": 44,
    "atan": 49,
    "asinh": 50,
}


def _operator(code: int) -> Callable[..., "_Prefix"]:
    def build(*operands: Any) -> "_Prefix":
        texts = (x.text if isinstance(x, _Prefix) else f"n{float(x)!r}" for x in operands)
        return _Prefix("\n".join([f"o{code}", *texts]))

    return build


@dataclass(frozen=True)
class _Prefix:
    """An expression in the file's notation. Operators build on it as they do on CasADi's."""

    text: str
    __add__ = __radd__ = _operator(0)
    __sub__ = _operator(1)
    __mul__ = __rmul__ = _operator(2)
    __pow__ = _operator(5)


_LIBRARY = SimpleNamespace(**{name: _operator(code) for name, code in _FUNCTIONS.items()})


class NlWriter:
    """Every column is a variable, and every term a constraint `term - result = 0`."""

    def __init__(self, problem: Problem) -> None:
        self._terms = terms = problem.terms
        rows = problem.rows.take(problem.rows.lengths > 0)
        self._rows = Rows.stack(_term_rows(terms), rows)
        self._fixed_text = "\n".join(self._header(problem) + self._bodies(problem))

    def text(self, lower: Floats, upper: Floats, start: Floats) -> str:
        rows, result = self._rows, self._terms.result
        start = np.clip(np.nan_to_num(start), lower, upper)
        # A result's bounds that its arguments imply would only get in an interior method's way.
        low, high = self._terms.images(lower, upper)
        lower, upper = lower.copy(), upper.copy()
        with np.errstate(invalid="ignore"):
            lower[result[lower[result] <= low + 1e-9 * (1 + abs(low))]] = -np.inf
            upper[result[upper[result] >= high - 1e-9 * (1 + abs(high))]] = np.inf
        # Ipopt refuses more equalities than unknowns, however redundant they are.
        slack = _WIDENING * ((rows.lower == rows.upper).sum() >= (lower < upper).sum())
        lines = [self._fixed_text, f"x{len(start)}"]
        lines += [f"{column} {value!r}" for column, value in enumerate(start.tolist())]
        lines += ["r", *map(_bounds, (rows.lower - slack).tolist(), (rows.upper + slack).tolist())]
        lines += ["b", *map(_bounds, lower.tolist(), upper.tolist())]
        return "\n".join(lines) + "\n"

    def _header(self, problem: Problem) -> list[str]:
        rows, terms = self._rows, self._terms
        equal = rows.lower == rows.upper
        ranges = np.isfinite(rows.lower) & np.isfinite(rows.upper) & ~equal
        # Calling every variable nonlinear is allowed, and saves sorting the columns.
        nonlinear = problem.size if len(terms) else 0
        return [
            "g3 1 1 0",
            f" {problem.size} {len(rows)} 1 {ranges.sum()} {equal.sum()}",
            f" {len(terms)} 0",
            " 0 0",
            f" {nonlinear} 0 0",
            " 0 0 0 1",
            " 0 0 0 0 0",
            f" {len(rows.value)} {np.count_nonzero(problem.cost)}",
            " 0 0",
            " 0 0 0 0 0",
        ]

    def _bodies(self, problem: Problem) -> list[str]:
        rows, terms = self._rows, self._terms
        lines = []
        for row in range(len(rows)):
            lines += [f"C{row}", _term(terms, row).text if row < len(terms) else "n0"]
        lines += ["O0 0", "n0", f"k{problem.size - 1}"]
        lines += map(str, np.bincount(rows.column, minlength=problem.size).cumsum()[:-1].tolist())
        entries = list(zip(rows.column.tolist(), rows.value.tolist(), strict=True))
        for row in range(len(rows)):
            own = sorted(entries[rows.start[row] : rows.start[row + 1]])
            lines += [f"J{row} {len(own)}", *(f"{column} {value!r}" for column, value in own)]
        if len(paid := np.flatnonzero(problem.cost)):
            lines += [f"G0 {len(paid)}", *(f"{j} {float(problem.cost[j])!r}" for j in paid)]
        return lines


def _term_rows(terms: Terms) -> Rows:
    """The linear part of each term's row. The format wants a zero for each argument."""
    row, column, value = [], [], []
    for k, (result, left, right) in enumerate(
        zip(terms.result, terms.left, terms.right, strict=True)
    ):
        for j, entry in ({left: 0.0, right: 0.0} | {result: -1.0}).items():
            row.append(k)
            column.append(j)
            value.append(entry)
    zero = np.zeros(len(terms))
    return Rows(np.array(row, np.intp), np.array(column, np.intp), np.array(value), zero, zero)


def _term(terms: Terms, k: int) -> _Prefix:
    left, right = _Prefix(f"v{terms.left[k]}"), _Prefix(f"v{terms.right[k]}")
    if terms.kind[k] == PRODUCT:
        return left * right
    return terms.operators[terms.kind[k]].smooth(left, _LIBRARY)


def _bounds(lower: float, upper: float) -> str:
    if lower == upper:
        return f"4 {lower!r}"
    if lower == -math.inf:
        return "3" if upper == math.inf else f"1 {upper!r}"
    return f"2 {lower!r}" if upper == math.inf else f"0 {lower!r} {upper!r}"
