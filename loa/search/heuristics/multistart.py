"""Multistart: successive LPs from a random point."""

import numpy as np

from loa.search.heuristics.base import FromSample
from loa.search.local.rounding import descend_and_round

REACH = 1e3  # times a column's value, where its range is wider


class Multistart(FromSample):
    def step(self) -> None:
        reach = REACH * (1 + np.abs(self.x))
        low, high = np.clip([self.x - reach, self.x + reach], *self.problem.box)
        # Squared, as most flows of a good design are small.
        descend_and_round(self.local, low + (high - low) * self.random.random(len(low)) ** 2)
