"""Finds hull reformulations in a flat problem, and undoes those that are large and hardly tighter.

They are the choices between a few inequalities, as in layouts and schedules.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from loa.arrays import Floats, Ints, Mask, among
from loa.meter import Meter
from loa.presolve.recovery.choices import choice_rows
from loa.presolve.substitute import structural
from loa.presolve.switches import LARGEST_LINK, MOST_COUPLINGS, big_m_rows
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows, sums


@dataclass(frozen=True, eq=False)
class Copies:
    """Each is its whole where its owner is 1, and else 0."""

    column: Ints
    whole: Ints
    owner: Ints

    def times(self, x: Floats) -> Floats:
        x = x.copy()
        x[self.column] = x[self.whole] * x[self.owner]
        return x


def compacted(problem: Problem, meter: Meter) -> Problem:
    if not len(problem.binaries):
        return problem
    meter.work += 2.5e-4 + 5e-8 * len(problem.rows.value)
    rows, owner = problem.rows, _owners(problem)
    is_copy = (owner != ONE) & ~problem.columns.integer
    if not is_copy.any():
        return problem
    entry_owner, copies_in = owner[rows.column], rows.sum(is_copy[rows.column])
    scope = rows.largest(entry_owner.astype(float)).astype(np.intp)
    is_own = (rows.sum(entry_owner != scope[rows.row]) == 0) & (copies_in > 0)
    is_own &= _has_no_constant(rows)
    whole, splits = _splits(problem, owner, is_copy, is_own, meter)
    # One row or copy that does not fit keeps its whole choice as it is.
    unfit = np.zeros(problem.size, dtype=bool)
    strays = rows.sum(is_copy[rows.column] & (whole[rows.column] == ONE))
    unfit[scope[is_own & ((strays > 0) | (rows.lower == rows.upper)) & (strays < copies_in)]] = True
    unfit[owner[(whole != ONE) & ~((problem.upper - problem.lower)[whole] < LARGEST_LINK)]] = True
    couplings = np.bincount(scope[is_own & (copies_in > 1)], minlength=problem.size)
    chosen = np.zeros(len(rows), dtype=bool)
    for members, own in splits.items():
        index = list(members)
        chosen[own] = 0 < couplings[index].max() <= MOST_COUPLINGS and not unfit[index].any()
    entries = chosen[rows.row] & is_copy[rows.column]
    if not len(column := rows.column[entries]):
        return problem
    touched = rows.sum(among(rows.column, column)) > 0
    if (touched & ~chosen & (rows.sum(among(rows.column, column)) < copies_in)).any():
        return problem  # a row mixes the copies of two choices
    copies = Copies(column, whole[column], owner[column])
    sources = rows.sources[rows.row[entries]]
    return _without_copies(problem, copies, sources, touched & ~chosen, scope, keep=~touched)


def _has_no_constant(rows: Rows) -> Mask:
    return np.isin(rows.lower, (0, -np.inf)) & np.isin(rows.upper, (0, np.inf))


def _owners(problem: Problem) -> Ints:
    """The binary without which a linear column is 0, or else ONE. A binary is its own."""
    owner, binary = np.full(problem.size, ONE), np.zeros(problem.size, dtype=bool)
    binary[problem.binaries] = True
    rows = problem.rows
    links = rows.take((rows.lengths == 2) & (rows.sum(binary[rows.column]) == 1)).one_sided()[0]
    links = links.take(links.upper == 0)
    is_gate = binary[links.column]
    gate, column, value = links.column[is_gate], links.column[~is_gate], links.value[~is_gate]
    opens = links.value[is_gate] < 0
    above, below = owner.copy(), owner.copy()
    above[column[opens & (value > 0)]] = gate[opens & (value > 0)]
    below[column[value < 0]] = gate[value < 0]
    is_shut = (
        ((problem.lower == 0) | (above == below)) & (problem.lower <= 0) & (problem.upper >= 0)
    )
    plain = ~structural(problem) & ~problem.columns.integer & (problem.cost == 0)
    owner[plain & is_shut] = above[plain & is_shut]
    owner[binary] = problem.binaries
    return owner


def _splits(
    problem: Problem, owner: Ints, is_copy: Mask, is_own: Mask, meter: Meter
) -> tuple[Ints, dict[frozenset[int], list[int]]]:
    """Each copy's whole, and by choice the rows in which a whole is the sum of its copies."""
    rows = problem.rows
    choices = {
        frozenset(rows.column[rows.start[i] : rows.start[i + 1]].tolist())
        for i in np.flatnonzero(choice_rows(problem))
    }
    is_part = is_copy & (sums(rows.column, ~is_own[rows.row], problem.size) == 1)
    is_split = (rows.lower == 0) & (rows.upper == 0) & ~is_own
    is_split &= rows.sum(is_part[rows.column]) == rows.lengths - 1
    meter.work += 3e-4 + 5e-8 * len(rows.value) + 8e-6 * int(is_split.sum())
    whole, splits = np.full(problem.size, ONE), defaultdict(list)
    for i in np.flatnonzero(is_split).tolist():
        span = slice(rows.start[i], rows.start[i + 1])
        column, value = rows.column[span], rows.value[span]
        parts = is_part[column]
        members, total = frozenset(owner[column[parts]].tolist()), column[~parts][0]
        is_sum = (value[parts] == -value[~parts]).all() and not is_copy[total]
        if is_sum and members in choices and len(members) == parts.sum():
            whole[column[parts]] = total
            splits[members].append(i)
    return whole, splits


def _without_copies(
    problem: Problem, copies: Copies, sources: Ints, own: Mask, scope: Ints, keep: Mask
) -> Problem:
    """The `own` rows and the copies' bounds hold for the wholes, where their scope is 1."""
    column, target = copies.column, np.arange(problem.size)
    target[column], target[copies.owner] = copies.whole, ONE
    ranges = Rows.from_table([column], [1.0], problem.lower[column], problem.upper[column])
    rows = Rows.stack(problem.rows.take(own), ranges.made_from(sources))
    rows = replace(rows, column=target[rows.column]).merged().without_constants()
    scopes = np.concatenate([scope[own], copies.owner])
    big_m = big_m_rows(rows, scopes, (problem.lower, problem.upper))
    return replace(
        problem.fixing(column, np.zeros(len(column))),
        rows=Rows.stack(problem.rows.take(keep), big_m),
        way_back=(*problem.way_back, copies),
    )
