"""Fills in the columns that a partial point implies."""

import numpy as np

from loa.arrays import Floats, among
from loa.problem.gdp import Gdp
from loa.problem.linear import ONE
from loa.problem.terms import Terms

DEEPEST = 200  # levels of nesting
LONG = 100  # entries of a row, whose errors may add up to more than the check allows


def implied(gdp: Gdp, x: Floats) -> Floats:
    """x with each NaN replaced that a term, or an equality with one unknown, gives a value.

    The row of a disjunct that is not chosen gives a value only to that disjunct's own helpers.
    """
    x, terms = x.copy(), gdp.body.terms
    equal = gdp.body.rows.lower == gdp.body.rows.upper
    rows, scope = gdp.body.rows.take(equal), gdp.row_scope[equal]
    entry_scope = scope[rows.row]
    solvable = ~among(rows.column, terms.result)
    for _ in range(DEEPEST):
        unknown = np.isnan(x)
        x[terms.result] = np.where(unknown[terms.result], terms.values(x), x[terms.result])
        open_entry = np.isnan(x[rows.column])
        rest = rows.lower - rows.sum(np.where(open_entry, 0.0, rows.value * x[rows.column]))
        holds = (x[entry_scope] == 1) | (gdp.column_scope[rows.column] == entry_scope)
        last = open_entry & holds & (rows.sum(open_entry) == 1)[rows.row]
        # Reversed, so that the first row wins: it is the one that defines a helper.
        solved = np.full(len(x), np.nan)
        solved[rows.column[last][::-1]] = (rest[rows.row[last]] / rows.value[last])[::-1]
        x[rows.column[last & solvable]] = solved[rows.column[last & solvable]]
        if np.isnan(x).sum() == unknown.sum() and not _divide(terms, solved, x):
            break
    return x


def defined_objective(gdp: Gdp) -> int | None:
    """The variable that is the whole cost, if an equality defines it and some sum is long."""
    body, paid = gdp.body, np.flatnonzero(gdp.body.cost[1:]) + 1
    if len(paid) != 1 or body.uses[column := int(paid[0])] != 2 or body.columns.integer[column]:
        return None
    rows = body.rows
    is_equality = (rows.lower == rows.upper) & (gdp.row_scope == ONE)
    is_defined = is_equality[rows.row[rows.column == column]].any() and gdp.is_variable(column)
    return column if is_defined and (rows.lengths[is_equality] > LONG).any() else None


def _divide(terms: Terms, solved: Floats, x: Floats) -> bool:
    """Fill in a factor from its product, which is how a quotient is defined. Whether any was."""
    before, at = np.isnan(x).sum(), terms.products
    for own, other in ((terms.left[at], terms.right[at]), (terms.right[at], terms.left[at])):
        quotient = solved[terms.result[at]] / x[other]
        found = np.isnan(x[own]) & np.isfinite(quotient)
        x[own[found]] = quotient[found]
    return bool(np.isnan(x).sum() < before)
