"""Traces a column with no finite range back to the components that the user wrote."""

import numpy as np

from loa.errors import LoaError
from loa.problem.gdp import Gdp
from loa.problem.problem import Problem
from loa.problem.reader import Reading


def missing_bound(reading: Reading, flat: Problem, columns: list[int]) -> LoaError:
    """The error for these columns of the GDP, the likeliest culprit first."""
    variables = {column: var for var, column in reading.variables}
    finite = np.isfinite(flat.upper - flat.lower)
    for column in columns:
        if names := [
            f"'{variables[j]}'"
            for j in inputs(reading.gdp, column)
            if j in variables and not finite[j]
        ]:
            return LoaError(
                f"Nothing bounds {', '.join(names[:5])}, which a nonlinear term uses, so no "
                "optimum can be proved. Give it finite bounds, or add a constraint that limits it."
            )
    names = [f"'{variables[j]}'" for j in inputs(reading.gdp, columns[0]) if j in variables]
    return LoaError(
        f"A nonlinear term in '{reading.gdp.labels[columns[0]]}' has no useful limit on the "
        f"range of {', '.join(names[:5])}. Tighten the bounds, and keep divisors and the arguments "
        "of logarithms away from 0."
    )


def inputs(gdp: Gdp, column: int) -> list[int]:
    """The column, and all that it is computed from."""
    terms, rows = gdp.body.terms, gdp.body.rows
    factors = {w: [x, y] for w, x, y in zip(terms.result, terms.left, terms.right, strict=True)}
    found, seen = [column], {column}
    for j in found:
        sources = factors.get(j, [])
        label = gdp.labels[j]
        if not sources and not (hasattr(label, "is_variable_type") and label.is_variable_type()):
            # A helper is defined by the first row that has it, or has a product of it.
            own = [j, *terms.result[(terms.left == j) | (terms.right == j)]]
            first = rows.row[np.isin(rows.column, own)][:1]
            sources = rows.take(first).column.tolist()
        found += [int(k) for k in dict.fromkeys(sources) if k not in seen]
        seen.update(sources)
    return found
