"""Outer approximation with the tangents of the model's own rows (Kocis and Grossmann 1987).

They are exact for a model that is convex, even where its terms do not show it. Elsewhere they may
cut off better points, so a tangent is moved out until it admits the best point.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from loa.arrays import Floats, Ints
from loa.backends.milp import Effort
from loa.presolve.presolve import presolve
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.search.designs.structures import Structures
from loa.search.heuristics.lns import Lns
from loa.search.local.relaxed import solve_relaxation
from loa.search.run import Run
from loa.search.tuning import SUBPROBLEM_GAP

MOST_CUTS = 1500


class LocalOa(Lns):
    free, fresh_starts = 100.0, 0.75

    def suits(self) -> bool:
        return super().suits() and self.structures.is_nonconvex and not self.structures.is_huge

    def solve(self, part: Problem, x: Floats) -> bool:
        index = self.structures.nlps.hull.problem.integers
        ends = part.restore(np.where(part.lower == part.upper, part.lower, np.nan))[index]
        is_held = np.isfinite(ends)
        return self._master.solve(index[is_held], np.round(ends[is_held]), self.run)

    @cached_property
    def _master(self) -> "LocalMaster":
        return LocalMaster(self.structures)


class LocalMaster:
    """Cuts and points are in the hull's columns."""

    def __init__(self, structures: Structures) -> None:
        self._structures, self._nlps = structures, structures.nlps
        self._hull = hull = structures.nlps.hull
        self._cuts = Rows.empty()
        self._pressed: dict[int, float] = {}  # the side of each equality that masters have broken
        keys = hull.scope * hull.problem.size + hull.source
        self._keys, self._columns = np.unique(keys, return_index=True)
        self._touched: Floats | None = None

    def solve(self, held: Ints, values: Floats, run: Run) -> bool:
        """Masters and NLPs in turn, with some columns held. Returns whether none is left."""
        problem, state, tried = self._hull.problem.fixing(held, values), run.state, set()
        while True:
            if (best := state.incumbent) is not None and best is not self._touched:
                self._touched = best
                self._add_cuts(best, run, is_relaxed=False)
            if (master := presolve(self._master(problem, run), run.meter)) is None:
                return self._exhausted(run)
            effort = Effort(10 * SUBPROBLEM_GAP, nodes=200, heuristics=False, proof=False)
            solution = solve_relaxation(master, run, effort)
            if solution.x is None:
                return solution.finished and self._exhausted(run)
            x = master.restore(solution.x)[: problem.size]
            self._add_cuts(x, run, is_relaxed=True)
            if (key := np.round(x[problem.integers]).tobytes()) in tried:
                return True
            tried.add(key)
            if (box := self._nlps.box_of(x)) is not None:
                with run.meter.overtime():
                    end = self._nlps.solve(box, x[: len(self._nlps.as_given)], run)[1]
                    self._add_cuts(end, run, is_relaxed=False)

    def _exhausted(self, run: Run) -> bool:
        """Forget some cuts, in case they are wrong."""
        keep = 0.5 if run.state.incumbent is None else 0.9
        self._cuts = self._cuts.take(run.random.random(len(self._cuts)) < keep)
        return True

    def _master(self, problem: Problem, run: Run) -> Problem:
        cuts, best = self._cuts, run.state.incumbent
        if best is not None:
            cuts = replace(cuts, upper=np.fmax(cuts.upper, cuts.times(best)))
        better = Rows.below(problem.cost, run.state.cutoff)
        return problem.with_rows(Rows.stack(cuts, better).without_constants())

    def _add_cuts(self, x: Floats, run: Run, is_relaxed: bool) -> None:
        """Of the rows that x breaks if it solves a master, and else of those that it touches."""
        problem, planes = self._hull.problem, self._nlps.planes(x, run)
        rows, scope = planes.rows, planes.scope
        level = rows.times(x)
        margin = 1e-6 * (1 + rows.sum(np.abs(rows.value * x[rows.column])))
        margin *= 1 if is_relaxed else -1e3
        side = 1.0 * (level > rows.upper + margin) - 1.0 * (level < rows.lower - margin)
        for row in np.flatnonzero(rows.lower == rows.upper).tolist():
            if is_relaxed and side[row]:
                self._pressed[row] = side[row]
            elif not is_relaxed:
                side[row] = self._pressed.get(row, 0.0)
        chosen = (side != 0) & (x[scope] > 0.5) & np.isfinite(level)
        rows, scope, side = rows.take(chosen), scope[chosen], side[chosen]
        limit = np.where(side > 0, rows.upper, rows.lower)
        none = np.full(len(rows), -np.inf)
        cuts = Rows.from_entries(
            np.append(rows.row, np.arange(len(rows))),
            np.append(self._in_scope(scope[rows.row], rows.column), scope),
            np.append(rows.value * side[rows.row], -limit * side),
            none,
            np.zeros(len(rows)),
        )
        slope, constant = planes.slope, planes.constant
        if np.isfinite(slope.sum() + constant) and planes.is_curved:
            cuts = Rows.stack(
                cuts,
                Rows.below(np.pad(slope, (0, problem.size - len(slope))) - problem.cost, -constant),
            )
        cuts = Rows.stack(cuts, self._cuts)
        self._cuts = cuts.take(np.arange(len(cuts)) < MOST_CUTS)

    def _in_scope(self, scopes: Ints, columns: Ints) -> Ints:
        """Each scope's own copy of the column, where it has one."""
        keys = scopes * self._hull.problem.size + columns
        slot = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return np.where((self._keys[slot] == keys) & (scopes != ONE), self._columns[slot], columns)
