"""Tangent planes of convex and concave monomials, such as Chen's mean temperature difference.

Term by term such a function looks nonconvex, and would be branched on in vain.
"""

from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.kernel import structs
from loa.problem.monomials import Monomial
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.problem.sides import Sides


class Planes:
    """The monomials that get planes. The kernel computes those."""

    def __init__(self, problem: Problem, sides: Sides, monomials: dict[int, Monomial]) -> None:
        chosen = {
            k: m
            for k, m in monomials.items()
            if len(m.exponents) > 1
            and problem.terms.result[k] not in m.exponents
            and ((m.curvature == 1 and sides.under[k]) or (m.curvature == -1 and sides.over[k]))
        }
        terms, self._chosen = problem.terms, chosen
        self._switch = terms.switch[list(chosen)]
        columns = [[terms.result[k], terms.switch[k], *m.exponents] for k, m in chosen.items()]
        self.row = np.repeat(np.arange(len(chosen)), [len(own) for own in columns] or 0)
        self._column = np.array([j for own in columns for j in own], dtype=np.intp)

        uses = np.bincount(problem.rows.column, minlength=problem.size) + (problem.cost != 0)
        uses += np.bincount(terms.left, minlength=problem.size)
        uses += np.bincount(terms.right[terms.products], minlength=problem.size)
        private = [
            (position, k)
            for position, (top, m) in enumerate(chosen.items())
            for k in m.terms
            if k == top or uses[terms.result[k]] == 1
        ]
        self._served_by, self._served = np.array(private, dtype=np.intp).reshape(-1, 2).T

    def native(self) -> Any:
        shapes = self._chosen.values()
        return structs.Monomials(
            count=len(shapes),
            part_count=len(self._served),
            term=list(self._chosen),
            start=np.cumsum([0, *(len(m.exponents) for m in shapes)]),
            base=[j for m in shapes for j in m.exponents],
            exponent=[a for m in shapes for a in m.exponents.values()],
            sign=[m.curvature for m in shapes],
            factor=[m.least if m.curvature == 1 else m.greatest for m in shapes],
            part=self._served,
            whole=self._served_by,
        )

    def rows(self, entries: Floats, x: Floats) -> Rows:
        """The planes with these entries, of the monomials that are switched on at x."""
        zero = np.zeros(len(self._chosen))
        rows = Rows(self.row, self._column, entries, zero, zero + np.inf)
        return rows.take(x[self._switch] > 1e-6)
