"""Reduced NLPs in the model's own terms, each started from what earlier ones have learnt."""

from functools import cached_property
from typing import Any

import numpy as np

from loa.arrays import Box, Floats, Mask, among
from loa.backends.model_nlp import PLAIN, WARM, ModelNlp
from loa.errors import SubsolverError
from loa.meter import Meter
from loa.presolve.presolve import presolve
from loa.presolve.propagate import Propagator
from loa.problem.completion import implied
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.reading.constructs.cases import with_cases
from loa.reading.points import Points
from loa.relaxations.hull import Hull
from loa.search.local.repair import repairs
from loa.search.local.search import NEAR, LocalSearch
from loa.search.run import Run
from loa.search.tuning import LARGE
from loa.tolerances import FEASIBILITY, NEGLIGIBLE

# Products that squares have replaced. With more, the model's own Hessian takes seconds to build.
MOST_DROPPED = 2000


class ReducedNlps:
    """Points are in the hull's columns, of which the GDP's are the first."""

    def __init__(self, points: Points, hull: Hull, meter: Meter) -> None:
        self._meter = meter
        self.hull, self.gdp, self._nlp = hull, points.reading.gdp, ModelNlp(points)
        self.is_variable, given = among(np.arange(points.size), self._nlp.columns), points.initial()
        self.is_complete = bool(np.isfinite(given[self.is_variable]).all())
        free = self.is_variable & (self.gdp.body.lower < self.gdp.body.upper)
        self.has_start = bool(np.nan_to_num(given[free]).any())
        self._is_dense = np.count_nonzero(~free & ~self.is_variable & (given == 0)) > MOST_DROPPED
        self._indicators = [j for _, j in points.reading.disjuncts]
        self._has_cases = points.reading.has_cases
        known = given if self.is_complete or self._has_cases else implied(self.gdp, given)
        self.given = self._with_cases(given) if self._has_cases else self._in_hull(known)
        zero = points.in_columns(np.zeros(points.size))  # where other solvers start
        self.as_given = np.where(np.isnan(given), zero, given)
        # Where each variable last was while it was in use. An absent unit's zeros are no start.
        self._memory = np.where(np.isnan(known := self.given[: points.size]), zero, known)
        self._propagator = Propagator(hull.problem)

    @cached_property
    def presolved(self) -> Problem | None:
        with self._meter.part("start"):
            return presolve(self.hull.problem, self._meter)

    @property
    def excess(self) -> int:
        """The entries by which the problem is large, also once it is presolved."""
        problem = self.hull.problem if self.hull.problem.entries < LARGE else self.presolved
        return max(problem.entries - LARGE, 0) if problem else 0

    def _with_cases(self, values: Floats) -> Floats:
        body = self.gdp.body
        hidden = body.columns.integer & ~self.is_variable
        hidden[self._indicators] = False
        known = np.where(self.is_variable | (body.columns.integer & ~hidden), values, np.nan)
        known = np.where(body.lower == body.upper, body.lower, known)
        return self._in_hull(with_cases(self.gdp, known, hidden))

    def offer_start(self, run: Run) -> None:
        """The values that the model holds, as they are."""
        if self.is_complete and (box := self.box_of(self.given)) is not None:
            self.offer(self.lifted(self.as_given, box), run)

    def box_of(self, x: Floats) -> Box | None:
        """The bounds that x's integers imply, or None if they rule out every point."""
        problem = self.hull.problem
        index = problem.integers[np.isfinite(x[problem.integers])]
        whole = np.round(x[: problem.size]).clip(*problem.box)
        return self._propagator.fixing(problem.box, index, whole[index], rounds=10)

    def in_use(self, box: Box) -> Mask:
        """The continuous variables that a structure neither fixes at 0 nor leaves out."""
        body, size = self.gdp.body, self.gdp.body.size
        used = np.zeros(size, dtype=bool)
        used[body.rows.column[box[0][self.gdp.row_scope[body.rows.row]] > 0.5]] = True
        on = box[0][self.gdp.column_scope[body.terms.result]] > 0.5
        used[body.terms.left[on]] = used[body.terms.right[on]] = True
        nonzero = np.maximum(-box[0], box[1])[:size] > NEGLIGIBLE
        return (used | (body.cost != 0)) & nonzero & self.is_variable & ~body.columns.integer

    def start_from(self, neighbour: Floats | None) -> Floats:
        """A neighbour's values, with remembered ones for the variables that it does not use."""
        if neighbour is None or (box := self.box_of(neighbour)) is None:
            return self._memory.copy()
        return np.where(self.in_use(box), neighbour[: len(self._memory)], self._memory)

    def solve(
        self, box: Box, start: Floats, run: Run, options: dict[str, Any] = WARM
    ) -> tuple[float | None, Floats]:
        """The value of the point that Ipopt reaches, if it is feasible, and that point.

        The box fixes every integer. With the options `PLAIN`, it fixes nothing else.
        """
        size, integer, used = len(start), self.gdp.body.columns.integer, self.in_use(box)
        if options is not PLAIN:
            start = np.where(np.maximum(-box[0], box[1])[:size] <= NEGLIGIBLE, 0.0, start)
        start = np.where(integer, box[0][:size], start)
        # An executable takes the lifted problem, and only there is each case a smooth problem.
        if not run.plan.has_own_ipopt or self._is_dense or (self._has_cases and not self.has_start):
            return self._solve_lifted(self.lifted(start, box), run)
        try:
            end = self._nlp.solve(start, integer if options is PLAIN else ~used, run.meter, options)
        except SubsolverError as error:
            run.state.note(str(error))
            return None, self.lifted(start, box)
        # Ipopt may have crossed into other cases than those of the box.
        reached = self.box_of(self._with_cases(end)) if self._has_cases else box
        point = self.lifted(end, reached or box)
        if (value := self.offer(point, run)) is not None:
            self._memory[used] = end[used]
        if self._has_cases:
            other, better = self._solve_lifted(self.lifted(end, box), run)
            if other is not None and (value is None or other < value):
                return other, better
        return value, point

    def _solve_lifted(self, point: Floats, run: Run) -> tuple[float | None, Floats]:
        local = LocalSearch(self.hull.problem, run)
        value = local.improve(point)
        return value, point if local.best_point is None else local.best_point[: len(point)]

    def _in_hull(self, values: Floats) -> Floats:
        return np.append(values, np.full(self.hull.problem.size - len(values), np.nan))

    def offer(self, point: Floats, run: Run) -> float | None:
        """A point that misses the lifted rows is repaired first, if it could be the best."""
        problem = self.hull.problem
        x = problem.complete(point)
        if not (problem.accepts(x, NEAR) and run.state.is_promising(problem.cost @ x)):
            return float(problem.cost @ x) if problem.accepts(x, 100 * FEASIBILITY) else None
        with run.meter.overtime():
            if problem.accepts(x, FEASIBILITY):
                return run.state.offer_original(point)
            for repaired in repairs(problem, x, run.meter):
                if problem.accepts(repaired, FEASIBILITY):
                    return run.state.offer(problem, repaired)
        return None

    def spread(self, values: Floats) -> Floats:
        """The point with these variables, in which every disjunct's copy has them too."""
        known = np.where(self.is_variable | self.gdp.body.columns.integer, values, np.nan)
        known[ONE] = 1.0
        return np.nan_to_num(implied(self.gdp, known), posinf=0.0, neginf=0.0)[self.hull.source]

    def lifted(self, values: Floats, box: Box) -> Floats:
        """The point with these variables, in the structure that the box fixes."""
        hull, size, integer = self.hull, len(values), self.hull.problem.columns.integer
        x = self.spread(np.where(integer[:size], box[0][:size], values))
        x = np.where(integer, box[0], x * box[0][hull.scope])
        x[size:] = np.clip(x, *hull.problem.box)[size:]
        return x
