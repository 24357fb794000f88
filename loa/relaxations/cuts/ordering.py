"""Rows that put identical units in order, so that a design is searched once and not in each guise.

A leader is at least each column that a symmetry maps it to, among the symmetries that keep all
earlier leaders in place (Liberti and Ostrowski 2014; Salvagnin 2018). A best point survives.
"""

import numpy as np

from loa.arrays import Ints, Mask
from loa.meter import Meter
from loa.problem.graph.symmetry import Colours, Symmetries
from loa.problem.problem import Problem
from loa.problem.rows import Rows

WORK, REWARD, MOST_WORK = 0.02, 0.005, 0.3  # at first, more for each symmetry, and in all
LARGEST = 100_000  # entries


def ordering_rows(problem: Problem, meter: Meter) -> Rows:
    if len(problem.rows.value) > LARGEST:
        return Rows.empty()
    meter.work += 3.5e-4 + 3e-8 * problem.entries
    began, symmetries = meter.work, Symmetries(problem, meter)
    deadline = meter.work + WORK
    colours = symmetries.colours
    pairs: list[tuple[int, int]] = []
    # Only what the tree splits is worth ordering, and best what the most depends on.
    is_fit = problem.columns.integer.copy()
    is_fit[problem.terms.arguments] = True
    is_fit[problem.terms.result] = False
    is_fit &= problem.lower < problem.upper
    merit = problem.uses * (1 + 9 * problem.columns.integer)
    while (is_open := is_fit & _are_shared(colours)).any() and meter.work < deadline:
        leader = int(np.argmax(np.where(is_open, merit, -1)))
        singled = symmetries.refined(colours, leader)
        orbit = np.arange(problem.size) == leader
        images: list[Ints] = []
        for other in np.flatnonzero(colours == colours[leader]).tolist():
            if not orbit[other] and meter.work < deadline:
                image = symmetries.between(singled, symmetries.refined(colours, other), deadline)
                if image is not None and all(image[j] == j for j, _ in pairs):
                    deadline = min(deadline + REWARD, began + MOST_WORK)
                    images.append(image)
                    _close(orbit, images)
        pairs += [(leader, j) for j in np.flatnonzero(orbit).tolist() if j != leader]
        if _are_exclusive(problem, orbit):  # so the rest are 0, which leaves nothing to order
            is_fit &= ~orbit
        is_fit[leader], colours = False, singled
    return Rows.from_table(list(np.reshape(pairs, (-1, 2)).astype(np.intp).T), [1, -1], 0, np.inf)


def _are_shared(colours: Colours) -> Mask:
    _, place, counts = np.unique(colours, return_inverse=True, return_counts=True)
    return counts[place] > 1


def _close(orbit: Mask, images: list[Ints]) -> None:
    count = 0
    while count < (count := int(orbit.sum())):
        for image in images:
            orbit[image[orbit]] = True


def _are_exclusive(problem: Problem, orbit: Mask) -> bool:
    rows = problem.rows
    ones = rows.sum(orbit[rows.column] & (rows.value == rows.upper[rows.row]))
    return bool(problem.columns.integer[orbit].all() and (ones == orbit.sum()).any())
