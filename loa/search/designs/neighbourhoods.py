"""Which columns a large-neighbourhood search sets free, while the rest keep their values."""

import numpy as np

from loa.arrays import Floats, Ints, distinct
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import sums

SPREADS = 6  # steps of diffusion, enough to cross from one unit's binary to its neighbour's
MOST_SPREADS = 100  # along a chain of periods, each step reaches only the next


class Graph:
    """Columns are neighbours where they share a row or a term."""

    def __init__(self, problem: Problem) -> None:
        rows, terms, self.size = problem.rows, problem.terms, problem.size
        term = len(rows) + np.arange(len(terms))
        row = np.concatenate([rows.row, term, term, term])
        column = np.concatenate([rows.column, terms.result, terms.left, terms.right])
        self._row, self._column = row[column != ONE], column[column != ONE]
        self._height = len(rows) + len(terms)
        self._length = np.bincount(self._row, minlength=self._height).clip(min=1)
        self._degree = sums(self._column, 1 / self._length[self._row], self.size).clip(min=1e-9)

    def nearness(self, seeds: Ints, columns: Ints, count: float) -> Floats:
        """How much of a random walk from the seeds reaches each of the columns.

        Long rows tie loosely. The walk goes on until it has reached `count` of them.
        """
        share = np.zeros(self.size)
        share[seeds] = 1.0
        for step in range(MOST_SPREADS):
            if step >= SPREADS and np.count_nonzero(share[columns]) >= count:
                break
            by_row = sums(self._row, share[self._column], self._height) / self._length**2
            share = share + sums(self._column, by_row[self._row], self.size) / self._degree
        return share[columns]


class Neighbourhood:
    """Frees a share of some columns, by one of three rules.

    It adapts the share to what can be solved, and favours the rule that pays (Hendel 2022).
    """

    def __init__(self, graph: Graph, columns: Ints, free: float) -> None:
        self._graph, self._columns = graph, distinct(columns)
        self._visits = np.zeros(len(self._columns))
        self._rules = [self._related, self._nonzeros, self._scattered]
        self._shares = np.full(3, min(0.5, free / max(len(columns), 1)))
        self._odds = np.array([1.0, 0.7, 0.4])
        self._last = 0

    def held(self, x: Floats, random: np.random.Generator) -> Ints:
        """The columns to hold at x's values."""
        self._last = random.choice(3, p=self._odds / self._odds.sum())
        columns, priority = self._rules[self._last](x, random)
        count = max(2, round(self._shares[self._last] * len(columns)))
        order = columns[np.argsort(-priority, kind="stable")]
        self._visits[np.searchsorted(self._columns, order[:count])] += 1
        return order[count:]

    @property
    def is_whole(self) -> bool:
        """Whether it has grown to hold nothing."""
        return bool((1 - self._shares.min()) * len(self._columns) < 0.5)

    def adapt(self, exhausted: bool, improved: bool) -> None:
        """Grow after a subproblem that was searched in full, and shrink after one that was not."""
        factor = (1.1 if improved else 1.4) if exhausted else 0.8 if improved else 0.6
        factors = factor ** np.where(np.arange(3) == self._last, 1.0, 0.4)
        self._shares = np.minimum(self._shares * factors, (1 + self._shares) / 2)
        self._odds[self._last] *= 1.5 if improved else 0.95 if exhausted else 0.5
        self._odds = (self._odds / self._odds.max()).clip(min=0.08)

    def _related(self, x: Floats, random: np.random.Generator) -> tuple[Ints, Floats]:
        """Around the columns freed least often, so that it rolls over periods and blocks."""
        columns = self._columns
        order = columns[np.argsort(self._visits + random.random(len(columns)))]
        seeds = [pool[0] for pool in (order[x[order] != 0], order) if len(pool)]
        count = self._shares[self._last] * len(columns)
        near = self._graph.nearness(np.array(seeds[: random.integers(1, 3)]), columns, count)
        return columns, (near + 1e-300) * random.uniform(0.8, 1.0, len(columns))

    def _nonzeros(self, x: Floats, random: np.random.Generator) -> tuple[Ints, Floats]:
        """All zeros stay free, so that a freed assignment can move anywhere."""
        columns, priority = (self._related if random.random() < 0.6 else self._scattered)(x, random)
        return columns[x[columns] != 0], priority[x[columns] != 0]

    def _scattered(self, x: Floats, random: np.random.Generator) -> tuple[Ints, Floats]:
        return self._columns, random.random(len(self._columns))
