"""Rows and problems as the kernel reads them."""

import ctypes
from typing import Any

import numpy as np

from loa.kernel import structs
from loa.problem.problem import Problem
from loa.problem.rows import Rows


def native_rows(rows: Rows) -> Any:
    return structs.Rows(
        count=len(rows),
        start=rows.start,
        column=rows.column,
        value=rows.value,
        lower=rows.lower,
        upper=rows.upper,
    )


def copied_rows(native: Any, count: int) -> Rows:
    """The first of the kernel's rows."""
    start = native.start.view(count + 1)
    return Rows(
        np.repeat(np.arange(count), np.diff(start)),
        native.column.view(start[-1]).astype(np.intp),
        native.value.view(start[-1]).copy(),
        native.lower.view(count).copy(),
        native.upper.view(count).copy(),
    )


def native_problem(problem: Problem) -> Any:
    columns, terms = problem.columns, problem.terms
    native = structs.Problem(
        size=problem.size,
        term_count=len(terms),
        cost=columns.cost,
        on_lower=columns.on_lower,
        on_upper=columns.on_upper,
        on=columns.switch,
        integer=columns.integer,
        rows=native_rows(problem.rows),
        terms=terms.table,
        operators=ctypes.cast(terms.native_operators, ctypes.POINTER(structs.Operator)),
    )
    native.keep = terms.operators  # which own what their structs point to
    return native
