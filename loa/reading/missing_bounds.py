"""Traces a column with no finite range back to the components that the user wrote."""

from collections import defaultdict
from itertools import islice

import numpy as np

from loa.problem.gdp import Gdp
from loa.problem.problem import Problem
from loa.reading.reader import Reading

MOST_NAMES = 8
LACKING = {
    (True, False): "a lower bound",
    (False, True): "an upper bound",
    (True, True): "both bounds",
}


def missing_bound(reading: Reading, flat: Problem, columns: list[int]) -> str:
    """What to tell the user about these columns of the GDP, the likeliest causes first."""
    variables = {column: var for var, column in reading.variables}
    infinite = np.isinf(flat.upper - flat.lower)
    sources = (j for column in dict.fromkeys(columns) for j in inputs(reading.gdp, column))
    unbounded = list(
        islice(dict.fromkeys(j for j in sources if j in variables and infinite[j]), MOST_NAMES)
    )
    if unbounded:
        lacking = defaultdict(list)
        for j in unbounded:
            lacking[LACKING[np.isinf(flat.lower[j]), np.isinf(flat.upper[j])]].append(j)

        def listed(index: list[int]) -> str:
            return ", ".join(f"'{variables[j]}'" for j in index)

        remedy = " and ".join(f"{what} to {listed(index)}" for what, index in lacking.items())
        if len(lacking) == 1:
            remedy = f"{'it' if len(unbounded) == 1 else 'each'} {next(iter(lacking))}"
        return (
            f"Nothing bounds {listed(unbounded)}, which a nonlinear term uses, so no optimum was "
            f"proved. Give {remedy}, or add constraints that imply as much."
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
