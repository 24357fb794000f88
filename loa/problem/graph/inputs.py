"""Finds a few columns from which the equalities and terms give all the others, one by one.

A search on these alone costs what their number does (Bongartz and Mitsos 2017).
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from loa.arrays import Ints
from loa.problem.problem import Problem

MOST_INPUTS = 8
CANDIDATES = 12  # that are tried out for each


@dataclass(frozen=True)
class Inputs:
    columns: Ints
    masks: Ints  # for each column, with bit k set if it depends on input k

    @staticmethod
    def none(problem: Problem) -> "Inputs":
        return Inputs(np.zeros(0, dtype=np.intp), np.zeros(problem.size, dtype=np.intp))


def find_inputs(problem: Problem) -> Inputs:
    """None of them, if it takes too many or the terms have no more arguments than that."""
    none = Inputs.none(problem)
    terms, given = problem.terms, problem.columns.integer | (problem.lower == problem.upper)
    wanted = set(terms.arguments[~given[terms.arguments]].tolist())
    equalities = np.count_nonzero(problem.rows.lower == problem.rows.upper)
    if not 2 < len(wanted) <= len(terms) + equalities + MOST_INPUTS:
        return none
    graph = _Graph(problem, set(np.flatnonzero(given).tolist()))
    eligible = np.isfinite(problem.upper - problem.lower) & ~given
    eligible[terms.result[terms.left == terms.right]] = False
    ranked = sorted(np.flatnonzero(eligible).tolist(), key=lambda j: -graph.promise(j))
    chosen: list[int] = []
    while wanted - (known := graph.follow(chosen)[0]).keys():
        candidates = [j for j in ranked if j not in known][:CANDIDATES]
        if not candidates or len(chosen) > min(MOST_INPUTS, len(wanted) // 2):
            return none
        chosen.append(max(candidates, key=lambda j: graph.follow([*chosen, j])[1]))
    for column in list(chosen):
        if wanted <= graph.follow(fewer := [j for j in chosen if j != column])[0].keys():
            chosen = fewer
    if len(chosen) > MOST_INPUTS or 2 * len(chosen) > len(wanted):
        return none
    known, masks = graph.follow(chosen)[0], none.masks
    masks[list(known)] = list(known.values())
    return Inputs(np.array(chosen, dtype=np.intp), masks)


class _Graph:
    """Each equality or term gives its last unknown column, but a curve only its result."""

    def __init__(self, problem: Problem, given: set[int]) -> None:
        rows, terms = problem.rows.take(problem.rows.lower == problem.rows.upper), problem.terms
        column, start = rows.column.tolist(), rows.start.tolist()
        links = [column[start[i] : start[i + 1]] for i in range(len(rows))]
        links += np.column_stack([terms.result, terms.left, terms.right]).tolist()
        self._links = [set(link) - given for link in links]
        # Of two columns with a product of 0, an equality with both gives both.
        zero = (problem.lower[terms.result] == 0) & (problem.upper[terms.result] == 0)
        partner = dict(np.column_stack([terms.left, terms.right])[zero].tolist())
        self._links = [
            link - {partner.get(j) for j in link} for link in self._links[: len(rows)]
        ] + self._links[len(rows) :]
        curves = np.flatnonzero(terms.left == terms.right)
        self._barred = dict(
            zip((len(rows) + curves).tolist(), terms.left[curves].tolist(), strict=True)
        )
        self._links_of = defaultdict(list)
        for k, link in enumerate(self._links):
            for j in link:
                self._links_of[j].append(k)

    def promise(self, column: int) -> float:
        return sum(
            1 / len(self._links[k]) ** 2 for k in self._links_of[column] if k not in self._barred
        )

    def follow(self, inputs: list[int]) -> tuple[dict[int, int], float]:
        """The mask of each column that is reached, and how near the others have come to it."""
        known = {j: 1 << k for k, j in enumerate(inputs)}
        left: dict[int, int] = {}
        queue, progress = list(inputs), 0.0
        for column in queue:
            for k in self._links_of[column]:
                count = left[k] = left.get(k, len(self._links[k])) - 1
                if count and k not in self._barred:
                    progress += 1 / count**2 - 1 / (count + 1) ** 2
                if count != 1:
                    continue
                for last in [
                    j for j in self._links[k] if j not in known and j != self._barred.get(k)
                ]:
                    known[last] = 0
                    for j in self._links[k]:
                        known[last] |= known[j]
                    queue.append(last)
        return known, progress
