"""Tangent planes of shapes and perspectives, as the kernel and the masters take them."""

from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.kernel import structs
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.problem.sides import Sides
from loa.relaxations.cuts.perspectives import Perspective
from loa.relaxations.cuts.shapes import Shape
from loa.relaxations.cuts.tangents import Curves


class Planes:
    """The kernel computes them, and branches less on the terms that only serve them."""

    def __init__(
        self, problem: Problem, sides: Sides, shapes: list[Shape], perspectives: list[Perspective]
    ) -> None:
        terms, self._shapes, self._sides = problem.terms, shapes, sides
        self._switch = np.array([shape.switch for shape in shapes], dtype=np.intp)
        columns = [[s.result, s.switch, *(j for j, _, _ in s.bases)] for s in shapes]
        self.row = np.repeat(np.arange(len(shapes)), [len(own) for own in columns] or 0)
        self._column = np.array([j for own in columns for j in own], dtype=np.intp)
        self.repeats_columns = any(len(set(own)) < len(own) for own in columns)

        fields = [(p.curve, p.product, p.argument, p.scale) for p in perspectives]
        curve, product, argument, scale = np.array(fields, dtype=np.intp).reshape(-1, 4).T
        self.perspectives = Curves(curve, product, argument, scale)
        self._results = terms.result[product]

        uses = problem.uses
        wholes: list[Shape | Perspective] = [*shapes, *perspectives]
        private = [
            (position, k)
            for position, whole in enumerate(wholes)
            for k in whole.parts
            if k == whole.parts[-1] or uses[terms.result[k]] == 1
        ]
        # The product that defines a ratio has the numerator for its result, which others may use.
        private += [
            (len(shapes) + position, p.parts[0])
            for position, p in enumerate(perspectives)
            if uses[terms.left[p.curve]] == 2 and uses[terms.result[p.parts[0]]] > 1
        ]
        self._served_by, self._served = np.array(private, dtype=np.intp).reshape(-1, 2).T

    def native(self) -> dict[str, Any]:
        """Its fields of `Estimators`."""
        shapes, sides, curves = self._shapes, self._sides, self.perspectives
        base, weight, exponent = np.reshape([b for s in shapes for b in s.bases], (-1, 3)).T
        return {
            "shapes": structs.Shapes(
                count=len(shapes),
                kind=[s.kind for s in shapes],
                result=[s.result for s in shapes],
                on=self._switch,
                start=np.cumsum([0, *(len(s.bases) for s in shapes)]),
                base=base,
                weight=weight,
                exponent=exponent,
                sign=[s.sign for s in shapes],
                factor=[s.factor for s in shapes],
            ),
            "perspective_count": len(curves.term),
            "perspectives": structs.table(
                structs.Curve,
                term=curves.term,
                owner=curves.owner,
                result=self._results,
                argument=curves.argument,
                scale=curves.scale,
                under=sides.under[curves.owner],
                over=sides.over[curves.owner],
                curvature=sides.curvature[curves.term],
                first_row=np.zeros(len(curves.term), dtype=np.intp),
            ),
            "parts": structs.Parts(
                count=len(self._served), part=self._served, whole=self._served_by
            ),
        }

    def rows(self, entries: Floats, x: Floats) -> Rows:
        """The planes with these entries, of the shapes that are switched on at x."""
        zero = np.zeros(len(self._shapes))
        rows = Rows(self.row, self._column, entries, zero, zero + np.inf)
        return (rows.merged() if self.repeats_columns else rows).take(x[self._switch] > 1e-6)
