"""Permutations of the columns that map a problem onto itself, as where units are identical.

Colour refinement proposes them (McKay and Piperno 2014), and each is then checked in full.
"""

import numpy as np
from numpy.typing import NDArray

from loa.arrays import Floats, Ints
from loa.meter import Meter
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.tolerances import CANCELLATION

Colours = NDArray[np.uint64]  # sums of them wrap around, so their order does not matter


def _mixed(*parts: Colours) -> Colours:
    mix = parts[0]
    for part in (*parts[1:], np.ones(1, dtype=np.uint64)):
        mix = (mix ^ (mix >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9) + part
    return (mix ^ (mix >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)


def _colours_of(*numbers: Floats | Ints) -> Colours:
    """From their leading digits, as presolve may have rounded equal numbers differently."""
    table = np.array(numbers, dtype=np.float32) + np.float32(0)
    return _mixed(*table.view(np.uint32).astype(np.uint64))


class Symmetries:
    def __init__(self, problem: Problem, meter: Meter) -> None:
        self.problem, self._meter = problem, meter
        columns, rows = problem.columns, problem.rows
        self._entries, self._rows = _colours_of(rows.value), _colours_of(rows.lower, rows.upper)
        self._kinds = _colours_of(problem.terms.kind)
        own = _colours_of(*self._ends, columns.cost, columns.integer.astype(float))
        self.colours = self.refined(own, ONE)  # no symmetry changes a column's

    @property
    def _ends(self) -> Floats:
        columns = self.problem.columns
        return np.array([columns.lower, columns.upper, columns.on_lower, columns.on_upper])

    def refined(self, colours: Colours, single: int) -> Colours:
        """Give one column a colour of its own, and tell apart all that this lets be told apart."""
        rows, terms, count = self.problem.rows, self.problem.terms, 0
        colours = _mixed(colours, (np.arange(len(colours)) == single).astype(np.uint64))
        while count < (count := len(set(colours.tolist()))) < len(colours):
            self._meter.work += 1e-4 + 3e-8 * (len(rows.value) + 5 * len(colours))
            of_rows, of_terms = self._constraint_colours(colours)
            own, colours = colours, _mixed(colours, colours[self.problem.columns.switch])
            np.add.at(colours, rows.column, _mixed(of_rows[rows.row], self._entries))
            np.add.at(colours, terms.result, of_terms)
            for side in (terms.left, terms.right):
                np.add.at(colours, side, _mixed(of_terms))
            np.add.at(colours, self.problem.columns.switch, _mixed(own, own))
        return colours

    def _constraint_colours(self, colours: Colours) -> tuple[Colours, Colours]:
        rows, terms, of_rows = self.problem.rows, self.problem.terms, self._rows.copy()
        np.add.at(of_rows, rows.row, _mixed(colours[rows.column], self._entries))
        arguments = _mixed(colours[terms.left]) + _mixed(colours[terms.right])
        return of_rows, _mixed(self._kinds, colours[terms.result], arguments)

    def between(self, own: Colours, other: Colours, deadline: float) -> Ints | None:
        """Each column's image under a symmetry that takes one colouring to the other, if found."""
        while np.array_equal(ordered := np.sort(own), np.sort(other)):
            image = np.empty(len(own), dtype=np.intp)
            image[np.argsort(own, kind="stable")] = np.argsort(other, kind="stable")
            if self._holds(image):
                return image
            is_open = np.isin(own, ordered[1:][ordered[1:] == ordered[:-1]])
            is_open &= image != np.arange(len(own))
            if not is_open.any() or self._meter.work > deadline:
                break
            j = int(np.argmax(is_open))
            own, other = self.refined(own, j), self.refined(other, int(image[j]))
        return None

    def _holds(self, image: Ints) -> bool:
        columns, ends = self.problem.columns, self._ends
        self._meter.work += 3e-4 + 1e-7 * len(self.problem.rows.value)
        return bool(
            image[ONE] == ONE
            and np.array_equal(columns.integer[image], columns.integer)
            and np.array_equal(columns.switch[image], image[columns.switch])
            and np.allclose(columns.cost[image], columns.cost, CANCELLATION, 0.0)
            and np.allclose(ends[:, image], ends, CANCELLATION, 0.0)
            and np.array_equal(self._term_table(image), self._term_table(np.sort(image)))
            and self._keeps_rows(image)
        )

    def _term_table(self, image: Ints) -> Ints:
        terms = self.problem.terms.renumbered(image)
        arguments = np.sort([terms.left, terms.right], axis=0)
        table = np.array([terms.result, *arguments, terms.kind, terms.switch])
        return table[:, np.argsort(terms.result)]

    def _keeps_rows(self, image: Ints) -> bool:
        rows, tables = self.problem.rows, []
        for names in (np.sort(image), image):
            order = np.argsort(self._constraint_colours(_mixed(names.astype(np.uint64)))[0])
            row, column = np.argsort(order)[rows.row], names[rows.column]
            entries = np.lexsort((column, row))
            numbers = rows.value[entries], rows.lower[order], rows.upper[order]
            tables.append(([row[entries], column[entries]], np.concatenate(numbers)))
        (pattern, own), (other_pattern, others) = tables
        is_alike = np.allclose(own, others, CANCELLATION, 0.0)
        return bool(np.array_equal(pattern, other_pattern) and is_alike)
