"""The passes over a region before it is split: presolve, the first LP, OBBT and cuts."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from loa.arrays import Floats
from loa.backends.lp import LpSolution
from loa.presolve.presolve import presolve
from loa.presolve.propagate import Box
from loa.presolve.recovery.reduce import Reduced, reduced
from loa.problem.problem import Problem
from loa.relaxations.cuts.products import BoundProducts
from loa.relaxations.relaxation import Relaxation, WarmStart
from loa.relaxations.strengthen import strengthened
from loa.search import tuning
from loa.search.local.search import LocalSearch
from loa.search.nodes import Node, Pseudocosts
from loa.search.run import Run, Sample
from loa.search.task import Task
from loa.search.tree.escape import seek_escape
from loa.search.tree.levels import weakest_part
from loa.search.tree.pool import CutPool, has_stalled
from loa.search.tree.tightening import by_growth, by_obbt, has_rays, shrinkage

Passes = Iterator[tuple[str, Callable[[], object]]]  # each with its name


class Root:
    """A task that prepares its region, a pass at a time, and hands it to the one that `then` makes.

    A part of the problem, such as one structure, is presolved even where the plan tightens nothing.
    """

    relaxation: Relaxation
    local: LocalSearch
    start: WarmStart
    solution: LpSolution

    def __init__(
        self,
        problem: Problem,
        run: Run,
        then: Callable[["Root"], Task],
        bound: float = -math.inf,
        is_part: bool = True,
    ) -> None:
        self.run, self._then, self._is_part = run, then, is_part
        self.kept_bound = bound  # holds for the points that tightening has kept
        self.earlier_bound = -math.inf  # of a tree that was given up for a restart
        self.lost_bound = math.inf  # holds for those that a cutoff has removed
        self.round_work = self._shrinkage = 0.0  # of the last round of OBBT
        self.begin(problem)

    def begin(self, problem: Problem) -> None:
        self.problem = problem
        self.successor: Task | None = None
        self.pseudocosts: Pseudocosts | None = None  # of the last tree below it
        self._passes = self._tightening() if self.run.plan.tightens_root else self._as_given()
        self._pass = next(self._passes)

    def _tightening(self) -> Passes:
        yield "presolve", self._presolve
        yield "root LP", self._solve
        endless = self._endless_factors()
        yield from self._escape()  # before a local search runs away along it
        yield "local search", self._search_locally
        yield "root LP", self._touch_the_best
        if endless or self.solution.unbounded:
            yield "growth", self._bound_by_growth
        yield from self._obbt_rounds()
        yield from self._cut_rounds()
        yield from self._escape()
        if endless and self.kept_bound > -math.inf:
            yield "levels", self._split_at_levels
        if self._endless_factors() < endless:  # presolve and cuts can use the new finite ranges
            self.problem = self.without_cuts()
            yield "presolve", self._presolve
            yield "root LP", self._solve
            yield from self._obbt_rounds()
            yield from self._cut_rounds()

    def _as_given(self) -> Passes:
        yield "presolve", self._relax_as_given
        if self.run.plan.cuts_root:
            yield "root LP", self._solve
            yield from self._cut_rounds()

    def _escape(self) -> Passes:
        if self.kept_bound == -math.inf and len(self.problem.terms):
            yield "escape", lambda: seek_escape(self.local.problem, self.run)

    def _obbt_rounds(self) -> Passes:
        """For as long as the ranges or the gap shrink fast enough to pay for the LPs."""
        for _ in range(tuning.OBBT_ROUNDS):
            bound = self.kept_bound
            yield "OBBT", lambda: self.obbt(tuning.OBBT_WORTH)
            gap = min(self.run.state.cutoff - bound, abs(bound))
            least = 0.0 if self.kept_bound - bound > tuning.OBBT_GAIN * gap else tuning.OBBT_GAIN
            price = (self.round_work - tuning.OBBT_FREE) / tuning.OBBT_WORTH
            if self._shrinkage <= max(least, price):
                return

    def _cut_rounds(self) -> Passes:
        """For as long as integer cuts raise the bound."""
        bounds, first = [self.kept_bound], self.relaxation
        while not has_stalled(bounds, self.run.state.cutoff):
            if (x := self.solution.x) is None or self.problem.is_whole(x):
                break
            before = self.relaxation
            yield "cuts", self._add_cuts
            if self.relaxation is before:
                break
            bounds.append(self.kept_bound)
        if self.relaxation is not first:
            yield "cuts", self._drop_slack_cuts

    @property
    def name(self) -> str:
        return self._pass[0] if self.successor is None else self.successor.name

    @property
    def bound(self) -> float:
        later = -math.inf if self.successor is None else self.successor.bound
        return min(self.lost_bound, max(self.kept_bound, self.earlier_bound, later))

    @property
    def done(self) -> bool:
        if self.kept_bound >= self.run.state.cutoff or self.run.state.unbounded:
            return True
        return self.successor is not None and self.successor.done

    def advance(self) -> None:
        if self.successor is not None:
            self.successor.advance()
            return
        self._pass[1]()
        if not self.done and (following := next(self._passes, None)):
            self._pass = following
            return
        # These refer to the root, and would keep its tree in memory until a full collection.
        self._pass, self._passes = ("tree", lambda: None), iter(())
        if not self.done:
            self.successor = self._then(self)

    def relaxation_on_box(self) -> Relaxation:
        """The relaxation, with the tightened box as its problem's own bounds."""
        return self.relaxation.within(self.problem.lower, self.problem.upper)

    def without_cuts(self) -> Problem:
        """The presolved problem on the tightened box."""
        plain = self.local.problem
        return plain.within(self.problem.lower[: plain.size], self.problem.upper[: plain.size])

    @property
    def best(self) -> tuple[float, Floats | None]:
        """The best point that a local solve has found in this region, and its value."""
        if not hasattr(self, "local"):  # presolve found the region empty
            return math.inf, None
        return self.local.best, self.local.best_point

    def _presolve(self) -> None:
        found = reduced(self.problem, self.run.simplex)
        self._relax(found.problem if found else None, found)

    def _relax_as_given(self) -> None:
        self._relax(presolve(self.problem, self.run.meter) if self._is_part else self.problem)

    def _endless_factors(self) -> int:
        """How many arguments of nonconvex terms have no finite range."""
        factors = self.problem.terms.take(self.relaxation.sides.nonconvex).arguments
        return int(np.isinf(self.problem.upper - self.problem.lower)[factors].sum())

    def _bound_by_growth(self) -> None:
        self.lost_bound = min(self.lost_bound, self.run.state.cutoff)
        self._narrow(by_growth(self.problem, self.run))

    def _split_at_levels(self) -> None:
        run, problem = self.run, self.problem
        whole = Node(self.kept_bound, problem.lower, problem.upper, self.start)
        part = weakest_part(self.local.problem, self.relaxation, whole, run)
        self.kept_bound = part.bound
        if part is not whole and not self.done:
            x = self.relaxation.solve(run.simplex, part.lower, part.upper, part.start)[0].x
            self.post(x, (part.lower, part.upper))

    def _add_cuts(self) -> None:
        box = self.problem.lower, self.problem.upper
        if (renewed := self._pool.renew(self.relaxation, box, self.start)) is not None:
            self.relaxation, self.start = renewed
            self._solve(tuning.TANGENT_ROUNDS_AFTER_CUTS)

    def _drop_slack_cuts(self) -> None:
        self.relaxation, self.start = self._pool.trim(self.relaxation, self.start)
        self._solve()

    def _relax(self, plain: Problem | None, reduced: Reduced | None = None) -> None:
        """Points are sought on the wide box: a local solver finds its way more easily there."""
        if plain is None:
            self.kept_bound = math.inf
            return
        self.problem = problem = strengthened(reduced, self.run.meter) if reduced else plain
        has_cuts = reduced and not reduced.convex_sides
        self._reduced, self._pool = reduced, CutPool(self.run.simplex, self.run.random)
        self._cuts = BoundProducts.find(problem) if has_cuts else BoundProducts.none()
        few = tuning.RLT_FEW_WITH_RAYS if has_rays(problem) else tuning.RLT_FEW
        self._chosen = np.full(len(self._cuts), len(self._cuts) <= few * len(problem.terms))
        cuts = self._cuts.take(self._chosen) if reduced else None
        self.relaxation = Relaxation(problem, cuts, reduced, self.run.meter)
        self.start = self.relaxation.cold_start()
        best, self.local = self.best, LocalSearch(plain, self.run)
        self.local.best, self.local.best_point = best

    def post(self, x: Floats | None, box: Box) -> None:
        """For the heuristics to start from."""
        x = np.clip(0.0, *box) if x is None else x
        self.run.sample = Sample(x, box, self.local.problem, self.relaxation, self.start)

    def _solve(self, rounds: int = tuning.TANGENT_ROUNDS) -> None:
        """Solve the LP, adding the RLT cuts that it violates."""
        run, box = self.run, (self.problem.lower, self.problem.upper)
        for _ in range(tuning.RLT_ROUNDS):
            with run.simplex.host.giving_way(run.give_way):
                self.solution, self.start = self.relaxation.solve(
                    run.simplex, *box, self.start, run.state.cutoff, rounds
                )
            self.kept_bound = max(self.kept_bound, self.solution.bound)
            run.state.prove(run.state.search_bound())  # in case a subsolver never returns
            self.post(x := self.solution.x, box)
            if x is None or self.done:
                return
            run.state.offer(self.problem, x, 1e-9)
            rows = self._cuts.rows(*box)
            size = rows.sum(np.abs(rows.value * x[rows.column]))
            violated = (rows.violation(x) > 1e-4 * size + 1e-7) & ~self._chosen
            if not violated.any():
                return
            self._chosen |= violated
            self._rebuild()

    def _rebuild(self) -> None:
        old, cuts = self.relaxation, self._cuts.take(self._chosen)
        self.relaxation = Relaxation(self.problem, cuts, self._reduced, self.run.meter)
        self.relaxation.reach, self.relaxation.pool = old.reach, old.pool
        self.start = self.relaxation.cold_start()

    def _search_locally(self) -> None:
        """From the user's values, and from the LP's solution for a structure or a convex NLP."""
        problem, x = self.problem, self.solution.x
        guess = np.clip(0.0, problem.lower, problem.upper) if x is None else x
        if self.run.hint is not None:
            hint = problem.adopt(self.run.hint)
            if np.isfinite(hint[problem.terms.arguments]).any() or x is None:
                self.local.improve(np.where(np.isnan(hint), guess, hint))
        is_convex = not self.relaxation.sides.nonconvex.any()
        if self.done or len(problem.integers) or not (self._is_part or is_convex):
            return
        if is_convex or self.local.descend(guess)[0] is None:
            self.local.improve(guess)

    def _touch_the_best(self) -> None:
        """Tangents at a local optimum make the LP of a convex problem exact."""
        problem, best = self.problem, self.best[1] if self._is_part else self.run.state.incumbent
        if best is not None and len(self.start.points):
            x, box = np.nan_to_num(problem.adopt(best)), (problem.lower, problem.upper)
            points = self.relaxation.touching(x, *box, self.start.points)
            self.start = WarmStart(points, self.start.basis)
            self._solve()

    def obbt(self, worth: float) -> float:
        """One round. Returns the mean share of their ranges that the nonconvex factors lost."""
        problem, run, relaxation, began = (
            self.problem,
            self.run,
            self.relaxation,
            self.run.meter.work,
        )
        self.lost_bound = min(self.lost_bound, run.state.cutoff)
        columns = problem.terms.take(
            relaxation.sides.nonconvex & relaxation.essential.nonconvex
        ).arguments
        box = by_obbt(problem, (relaxation, self.start, self.solution), columns, worth, run)
        self._narrow(problem.within(*box) if box else None)
        before, self.round_work = (problem.lower, problem.upper), run.meter.work - began
        self._shrinkage = shrinkage(before, box, columns) if box and len(columns) else 0.0
        return self._shrinkage

    def _narrow(self, problem: Problem | None) -> None:
        if problem is None:
            self.kept_bound = math.inf
        elif problem is not self.problem:
            self.problem = problem
            self._solve()
