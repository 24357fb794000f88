"""Which integers a large-neighbourhood search sets free, while the rest keep their values."""

import numpy as np

from loa.arrays import Floats, Ints
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import sums

SPREADS = 6  # steps of diffusion, enough to cross from one unit's binary to its neighbour's
MOST_SPREADS = 100  # along a chain of periods, each step reaches only the next
RELATED, NONZEROS, SCATTERED = range(3)
FIRST_ODDS, LEAST_ODDS = (1.0, 0.7, 0.4), 0.08  # of those rules
# The factors on a rule's share and its odds, by whether its part was exhausted, and gave a gain.
FACTORS = {(1, 1): (1.1, 1.5), (1, 0): (1.4, 0.95), (0, 1): (0.8, 1.5), (0, 0): (0.6, 0.5)}


class Neighbourhood:
    """Frees a share of the integers, by one of three rules.

    It adapts the share to what can be solved, and favours the rule that pays (Hendel 2022).
    """

    def __init__(self, problem: Problem, free: float) -> None:
        rows, terms, self._problem = problem.rows, problem.terms, problem
        row = np.append(rows.row, 3 * [len(rows) + np.arange(len(terms))]).astype(np.intp)
        column = np.concatenate([rows.column, terms.result, terms.left, terms.right])
        self._edges = row[column != ONE], column[column != ONE]
        self._visits, self._odds = np.zeros(problem.size), np.array(FIRST_ODDS)
        self._shares, self._rule = np.full(3, min(0.5, free / len(problem.integers))), RELATED

    def held(self, x: Floats, random: np.random.Generator) -> Ints:
        """The integers to hold at x's values."""
        self._rule = rule = random.choice(3, p=self._odds / self._odds.sum())
        index, priority = self._problem.integers, random.random(len(x))
        if rule == RELATED or (rule == NONZEROS and random.random() < 0.6):
            # Start at those freed least often, so that it rolls over periods and blocks.
            order = index[np.argsort((self._visits + priority)[index])]
            seeds = np.append(order[x[order] != 0][:1], order[0])[: random.integers(1, 3)]
            priority = (self._nearness(seeds) + 1e-300) * (4 + priority)
        if rule == NONZEROS:  # all zeros stay free, so that a freed assignment can move anywhere
            index = index[x[index] != 0]
        count = max(2, round(self._shares[rule] * len(index)))
        order = index[np.argsort(-priority[index], kind="stable")]
        self._visits[order[:count]] += 1
        return order[count:]

    def adapt(self, exhausted: bool, improved: bool) -> None:
        """Grow after a subproblem that was searched in full, and shrink after one that was not."""
        growth, favour = FACTORS[exhausted, improved]
        factors = growth ** np.where(np.arange(3) == self._rule, 1.0, 0.4)
        self._shares = np.minimum(self._shares * factors, (1 + self._shares) / 2)
        self._odds[self._rule] *= favour
        self._odds = (self._odds / self._odds.max()).clip(min=LEAST_ODDS)

    def _nearness(self, seeds: Ints) -> Floats:
        """How much of a random walk from the seeds reaches each column. Long rows tie loosely."""
        (row, column), index, size = self._edges, self._problem.integers, self._problem.size
        length, share = np.bincount(row).clip(min=1), sums(seeds, np.ones(len(seeds)), size)
        degree = sums(column, 1 / length[row], size).clip(min=1e-9)
        for step in range(MOST_SPREADS):
            if step >= SPREADS and (share[index] > 0).mean() >= self._shares[self._rule]:
                break
            share += sums(column, (sums(row, share[column], 0) / length**2)[row], size) / degree
        return share
