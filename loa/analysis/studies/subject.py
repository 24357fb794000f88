"""A model that has been read once, for any number of relaxations."""

import hashlib
import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.deadline import Deadline, Stop, catching_interrupts
from loa.errors import LoaError
from loa.meter import Meter
from loa.options import Options
from loa.plan import make_plan
from loa.problem.problem import Problem
from loa.problem.sides import find_sides
from loa.reading.missing_bounds import inputs, missing_bound
from loa.reading.points import Points
from loa.reading.reader import read_model
from loa.relaxations.cuts.products import with_product_equalities
from loa.relaxations.cuts.tangents import curve_box
from loa.relaxations.factors import Side, choose_factors
from loa.relaxations.hull import build_hull
from loa.relaxations.relaxation import Relaxation
from loa.search.local.cleaning import Cleaner
from loa.search.published.approximate import post_solve
from loa.search.run import Run
from loa.search.state import SearchState

SIDES = {"fewest": Side(), "other": Side(opposite=True)}


class Subject:
    def __init__(self, model: Any, tighten: bool) -> None:
        self.model, self.reading = model, read_model(model)
        self.points = Points(self.reading)
        self.sign = -1.0 if self.reading.maximise else 1.0
        pairs = ((self.reading.original(var), j) for var, j in self.reading.variables)
        self._variables = {j: var for var, j in pairs if var is not None}
        self.problem: Problem | None = None  # if its bounds alone make the model infeasible
        with np.errstate(all="ignore"):
            if (hull := build_hull(self.reading.gdp, Meter(), tighten)) is not None:
                self._source, self._plain = hull.source, hull.problem
                self._require_ranges(hull.problem)
                self.problem = with_product_equalities(hull.problem) if tighten else hull.problem

    @cached_property
    def fingerprint(self) -> str:
        """Changes with any number in the model, and with how its variables are named."""
        gdp, digest = self.reading.gdp, hashlib.sha256()
        rows, terms, columns = gdp.body.rows, gdp.body.terms, gdp.body.columns
        for array in (
            *(columns.lower, columns.upper, columns.integer, columns.cost),
            *(rows.row, rows.column, rows.value, rows.lower, rows.upper, gdp.row_scope),
            *(terms.result, terms.left, terms.right, terms.kind),
        ):
            digest.update(array.astype("<f8").tobytes())
        names = [var.name for var in self._variables.values()]
        digest.update(repr((terms.operators, self.sign, names)).encode())
        return digest.hexdigest()[:16]

    def side(self, partition: Any) -> Side:
        """The columns that `partition` means: a side's name, or variables, or their names."""
        if partition is None:
            return Side()
        if isinstance(partition, str) and partition in SIDES and not hasattr(self.model, partition):
            return SIDES[partition]
        wanted = {id(var) for var in self._flatten(partition)}
        if self.problem is None:
            return Side()
        columns = {j for j, var in self._variables.items() if id(var) in wanted}
        side = Side([j for j in self.problem.terms.arguments.tolist() if self._made_of(j, columns)])
        with np.errstate(all="ignore"):
            relaxation = Relaxation(self.problem)
            if wanted and choose_factors(relaxation) and not choose_factors(relaxation, side):
                some = self.names([factor.column for factor in choose_factors(relaxation)])
                raise LoaError(
                    "No variable in partition is a factor of a nonconvex term, so there is nothing "
                    f"to cut. List factors such as {', '.join(some[:3])}, or leave partition out."
                )
        return side

    def names(self, columns: list[int]) -> tuple[str, ...]:
        """Each column's variable, or else the component whose expression it is a part of."""
        labels = self.reading.gdp.labels
        return tuple(dict.fromkeys(str(labels[self._source[j]]) for j in columns))

    def post_solved(self, x: Floats, time_limit: float | None) -> float | None:
        """The model's objective at the checked point that the NLP reaches from x."""
        meter = Meter(Deadline(time_limit))
        state = SearchState(0.0, 0.0, Cleaner(self.points, self._plain, meter))
        with np.errstate(all="ignore"), catching_interrupts(meter.deadline):
            try:
                post_solve(
                    self._plain, Run(make_plan(Options()), meter, state), x[: self._plain.size]
                )
            except Stop:
                if meter.deadline.interrupted:
                    raise KeyboardInterrupt from None
        return self.sign * state.primal_bound if state.primal_bound < math.inf else None

    def _made_of(self, column: int, listed: set[int]) -> bool:
        """Whether the column is a listed variable, or an expression of listed variables only."""
        if column >= len(self._source):
            return False
        sources = inputs(self.reading.gdp, int(self._source[column]))
        return listed.issuperset(j for j in sources if j in self._variables)

    def _flatten(self, partition: Any) -> Iterator[Any]:
        entry = self.model.find_component(partition) if isinstance(partition, str) else partition
        if getattr(getattr(entry, "ctype", None), "__name__", None) == "Var":
            for var in entry.values() if entry.is_indexed() else [entry]:
                if var.model() is not self.model.model():
                    raise LoaError(f"The variable '{var.name}' in partition is of another model.")
                yield var
        elif isinstance(entry, Iterable) and not hasattr(type(entry), "ctype"):
            for part in entry:
                yield from self._flatten(part)
        else:
            raise LoaError(
                f"'{partition}' in partition is not a variable of the model '{self.model.name}'. "
                "Give a list of variables or of their names, or 'fewest' or 'other'."
            )

    def _require_ranges(self, problem: Problem) -> None:
        terms, nonconvex = problem.terms, find_sides(problem).nonconvex
        left = np.subtract(*curve_box(problem, problem.lower, problem.upper))
        right = np.subtract(*problem.term_box(problem.lower, problem.upper, terms.right))
        infinite = [
            *terms.left[nonconvex & ~np.isfinite(left)],
            *terms.right[nonconvex & ~np.isfinite(right) & (terms.left != terms.right)],
        ]
        if infinite:
            raise LoaError(missing_bound(self.reading, problem, self._source[infinite].tolist()))
