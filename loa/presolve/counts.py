"""Finds the columns that count integers, so that the tree can split a count and not its members."""

from dataclasses import replace

import numpy as np

from loa.arrays import among
from loa.problem.linear import ONE
from loa.problem.problem import Problem

FEWEST_MEMBERS = 5  # a shorter sum is settled as quickly by its members
LARGEST_WEIGHT = 100  # with larger ones, most whole values are no sum of the members


def with_whole_counts(problem: Problem) -> Problem:
    """Make an integer of each column of a term that an equality sums up from whole multiples."""
    if len(problem.integers) < FEWEST_MEMBERS or not len(terms := problem.terms):
        return problem
    rows, integer = problem.rows, problem.columns.integer
    is_other = ~integer[rows.column]
    fits = (rows.sum(is_other) == 1) & (rows.lower == rows.upper) & (rows.lengths > FEWEST_MEMBERS)
    if not fits.any():
        return problem
    pivot = np.where(fits, rows.sum(rows.value * is_other), 1.0)
    weight = np.abs(rows.value / pivot[rows.row])
    fits &= rows.sum((weight != np.round(weight)) | (weight > LARGEST_WEIGHT)) == 0
    fits &= rows.lower / pivot == np.round(rows.lower / pivot)
    # Members that exclude each other are a menu, which the tree splits in its own way.
    is_choice = (rows.sum(is_other | (rows.value != 1)) == 0) & (rows.upper == 1)
    is_item = among(rows.column, rows.column[is_choice[rows.row]])
    fits &= rows.sum(~is_item) > FEWEST_MEMBERS
    counts = rows.column[is_other & fits[rows.row]]
    counts = counts[among(counts, np.append(terms.arguments, terms.result))]
    if not len(counts := counts[problem.columns.switch[counts] == ONE]):
        return problem
    integer = integer | among(np.arange(problem.size), counts)
    return replace(problem, columns=replace(problem.columns, integer=integer))
