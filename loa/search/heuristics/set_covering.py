"""Set covering: the structure with the most units not yet seen (Türkay and Grossmann 1996)."""

from functools import cached_property
from typing import cast

import numpy as np

from loa.arrays import Floats
from loa.problem.linear import ONE
from loa.problem.rows import Rows, sums
from loa.search.heuristics.base import FromModel

SEEN = 0.02  # the share of its worth that a unit keeps once it has been tried


class SetCovering(FromModel):
    length = 5.0

    def suits(self) -> bool:
        return len(self.problem.binaries) > 0

    def step(self) -> None:
        problem, structures, worth = self.problem, self.structures, self._worth
        steps = cast(tuple[Rows, ...], problem.way_back)  # presolve's are all linear
        widths = [*map(len, steps[1:]), problem.size]
        for step, width in zip(steps, widths, strict=False):  # `restore`, transposed
            worth = np.pad(worth, (0, len(step) - len(worth)))  # presolve may add columns
            worth = sums(step.column, step.value * worth[step.row], width)
        x = structures.cheapest(-np.pad(worth, (0, problem.size - len(worth))))
        if x is None or structures.key(x) in structures.tried:
            return
        chosen = problem.restore(np.nan_to_num(x))[: len(self._worth)] > 0.5
        if structures.latest is None or self._worth[chosen].max() > SEEN / 2:
            self._worth[chosen] *= SEEN
            structures.evaluate(x)

    @cached_property
    def _worth(self) -> Floats:
        """How much of a unit each disjunct describes. One that only shuts flows describes none."""
        gdp, size = self.structures.nlps.gdp, self.structures.nlps.hull.problem.size
        rows, results = gdp.body.rows, gdp.body.terms.result
        mixed = (rows.sum(rows.value > 0) > 0) & (rows.sum(rows.value < 0) > 0)
        shuts = ~mixed & ((rows.lower == 0) | (rows.upper == 0))
        count, shut = sums(gdp.row_scope, ~shuts, size), sums(gdp.row_scope, shuts, size)
        nonlinear = np.bincount(gdp.column_scope[results], minlength=size) > 0
        worth = 1.0 * (count > 0) + 2 * nonlinear - 0.5 * (shut > count)
        worth[ONE] = 0.0
        return worth
