"""A problem's terms one by one, for code that follows chains of them."""

from collections import defaultdict
from typing import NamedTuple

from loa.kernel.operators.base import Operator
from loa.kernel.operators.power import Power
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.terms import PRODUCT


class Term(NamedTuple):
    number: int
    result: int
    left: int
    right: int
    switch: int
    operator: Operator | None  # None for a product

    def other(self, factor: int) -> int:
        return self.right if factor == self.left else self.left


class TermIndex:
    def __init__(self, problem: Problem) -> None:
        terms, self._problem = problem.terms, problem
        operators = [None if k == PRODUCT else terms.operators[k] for k in terms.kind.tolist()]
        fields = (field.tolist() for field in (terms.result, terms.left, terms.right, terms.switch))
        self.terms = list(map(Term, range(len(terms)), *fields, operators))
        self.products = [term for term in self.terms if term.operator is None]
        self.defining = {term.result: term for term in self.terms}
        self.using: dict[int, list[Term]] = defaultdict(list)
        for term in self.terms:
            for column in {term.left, term.right}:
                self.using[column].append(term)

    def range(self, column: int, switch: int) -> tuple[float, float]:
        """Where the switch is 1."""
        columns = self._problem.columns
        low, high = float(columns.lower[column]), float(columns.upper[column])
        if switch == ONE:
            return low, high
        low = max(low, float(columns.on_lower[column]))
        return low, max(low, min(high, float(columns.on_upper[column])))

    def is_nonnegative(self, column: int, switch: int) -> bool:
        return self.range(column, switch)[0] >= 0

    def reciprocal_of(self, column: int, switch: int) -> int | None:
        """The y of `column = 1 / y`."""
        term = self.defining.get(column)
        return term.left if term and (term.operator, term.switch) == (Power(-1.0), switch) else None
