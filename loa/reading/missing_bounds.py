"""Traces a column with no finite range back to the components that the user wrote."""

import numpy as np

from loa.problem.gdp import Gdp
from loa.problem.problem import Problem
from loa.reading.reader import Reading

MOST_NAMES = 8


def missing_bound(reading: Reading, flat: Problem, columns: list[int]) -> str:
    """What to tell the user about these columns of the GDP, the likeliest causes first."""
    variables = {column: var for var, column in reading.variables}
    infinite = np.isinf(flat.upper - flat.lower)
    sources = (j for column in dict.fromkeys(columns) for j in inputs(reading.gdp, column))
    unbounded: dict[int, str] = {}
    for j in sources:
        if j in variables and infinite[j]:
            unbounded[j] = f"'{variables[j]}'"
        if len(unbounded) == MOST_NAMES:
            break
    if unbounded:
        return (
            f"Nothing bounds {', '.join(unbounded.values())}, which a nonlinear term uses, so no "
            "optimum was proved. Give each finite bounds, or add a constraint that limits it."
        )
    names = [f"'{variables[j]}'" for j in inputs(reading.gdp, columns[0]) if j in variables]
    return (
        f"A nonlinear term in '{reading.gdp.labels[columns[0]]}' has no useful limit on the "
        f"range of {', '.join(names[:MOST_NAMES])}. Tighten the bounds, and keep divisors and the "
        "arguments of logarithms away from 0."
    )


def inputs(gdp: Gdp, column: int) -> list[int]:
    """The column, and all that it is computed from."""
    terms, rows = gdp.body.terms, gdp.body.rows
    factors = {w: [x, y] for w, x, y in zip(terms.result, terms.left, terms.right, strict=True)}
    found, seen = [column], {column}
    for j in found:
        sources = factors.get(j, [])
        if not sources and not gdp.is_variable(j):
            # A helper is defined by the first row that has it, or has a product of it.
            own = [j, *terms.result[(terms.left == j) | (terms.right == j)]]
            first = rows.row[np.isin(rows.column, own)][:1]
            sources = rows.take(first).column.tolist()
        found += [int(k) for k in dict.fromkeys(sources) if k not in seen]
        seen.update(sources)
    return found
