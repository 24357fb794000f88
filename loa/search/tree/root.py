"""The passes over a region before it is split: presolve, the first LP, OBBT and cuts."""

import math
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from loa.arrays import Box, Floats
from loa.backends.lp import LpSolution
from loa.presolve.presolve import presolve
from loa.presolve.recovery.reduce import Reduced, reduced
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.relaxations.cuts.products import BoundProducts
from loa.relaxations.relaxation import Relaxation, WarmStart
from loa.relaxations.separators import separate
from loa.relaxations.strengthen import strengthened
from loa.search import tuning
from loa.search.local.search import LocalSearch
from loa.search.nodes import Node
from loa.search.run import Run, Sample
from loa.search.task import Task
from loa.search.tree.cut_rounds import exchanged, has_stalled
from loa.search.tree.escape import seek_escape
from loa.search.tree.levels import weakest_part
from loa.search.tree.tightening import by_growth, by_obbt, has_rays

Passes = Iterator[str]  # yields the name of each pass, and runs that pass when it is resumed


class Root:
    """A task that prepares its region a pass at a time, and then takes the passes of `then`.

    A part of the problem, such as one structure, is presolved even where the plan tightens nothing.
    """

    relaxation: Relaxation
    start: WarmStart
    solution: LpSolution
    successor: Task | None
    round_work = 0.0  # of the last round of OBBT

    def __init__(
        self,
        problem: Problem,
        run: Run,
        then: Callable[["Root"], Passes],
        bound: float = -math.inf,
        is_part: bool = True,
    ) -> None:
        self.run, self._is_part, self.local = run, is_part, LocalSearch(problem, run)
        self.kept_bound = bound  # holds for the points that tightening has kept
        self.lost_bound = math.inf  # holds for those that a cutoff has removed
        self.earlier_bound = -math.inf  # also holds for them, but steers no pass and no later tree
        self._passes = self.passes(problem, then)
        self.name = next(self._passes)  # of its next pass, and empty once there is none

    @property
    def bound(self) -> float:
        later = -math.inf if self.successor is None else self.successor.bound
        return min(self.lost_bound, max(self.kept_bound, self.earlier_bound, later))

    @property
    def done(self) -> bool:
        if not self.name or self.kept_bound >= self.run.state.cutoff or self.run.state.unbounded:
            return True
        return self.successor is not None and self.successor.done

    def advance(self) -> None:
        self.name = next(self._passes, "")

    def search(self, task: Task) -> Passes:
        """Hand the region over to a task, each of whose steps is then a pass."""
        self.successor = task
        while not task.done:
            yield task.name
            task.advance()

    def passes(self, problem: Problem, then: Callable[["Root"], Passes]) -> Passes:
        self.problem, self.successor = problem, None
        yield "presolve"
        if self.run.plan.tightens_root:
            yield from self._tighten()
        else:
            self._relax(presolve(problem, self.run.meter) if self._is_part else problem)
            if self.run.plan.cuts_root:
                yield "root LP"
                self._solve()
                yield from self._cut_rounds()
        yield "root LP"  # a region that is settled by now gets no further
        yield from then(self)

    def _tighten(self) -> Passes:
        yield from self._presolve_and_solve()
        endless = self._endless_factors()
        yield from self._escape()  # before a local search runs away along it
        yield "local search"
        self._search_locally()
        yield "root LP"
        self._touch_the_best()
        if endless or self.solution.unbounded:
            yield "growth"
            self.narrow(by_growth(self.problem, self.run))
        yield from chain(self._obbt_rounds(), self._cut_rounds(), self._escape())
        if endless and self.kept_bound > -math.inf:
            yield "levels"
            self._split_at_levels()
        if self._endless_factors() < endless:  # presolve and cuts can use the new finite ranges
            yield "presolve"
            self.problem = self.without_cuts()
            yield from chain(self._presolve_and_solve(), self._obbt_rounds(), self._cut_rounds())

    def _presolve_and_solve(self) -> Passes:
        found = reduced(self.problem, self.run.simplex)
        self._relax(found.problem if found else None, found)
        yield "root LP"
        self._solve()

    def _escape(self) -> Passes:
        if self.kept_bound == -math.inf and len(self.problem.terms):
            yield "escape"
            seek_escape(self.local.problem, self.run)

    def _obbt_rounds(self) -> Passes:
        """Go on for as long as the ranges or the gap shrink fast enough to pay for the LPs."""
        for _ in range(tuning.OBBT_ROUNDS):
            yield "OBBT"
            bound, lost = self.kept_bound, self.obbt(tuning.OBBT_WORTH)
            gap = min(self.run.state.cutoff - bound, abs(bound))
            least = 0.0 if self.kept_bound - bound > tuning.OBBT_GAIN * gap else tuning.OBBT_GAIN
            if lost <= max(least, (self.round_work - tuning.OBBT_FREE) / tuning.OBBT_WORTH):
                return

    def _cut_rounds(self) -> Passes:
        """Go on for as long as integer cuts raise the bound, and keep those that bind."""
        run, bounds, age = self.run, [self.kept_bound], np.zeros(0, dtype=int)
        while not has_stalled(bounds, run.state.cutoff):
            if (x := self.solution.x) is None or self.problem.is_whole(x):
                break
            yield "cuts"
            solution, start = self.relaxation.solve(run.simplex, *self.problem.box, self.start)
            seed = int(run.random.integers(2**31))
            if solution.x is None or not len(new := separate(self.relaxation, run.meter, seed)):
                break
            self.relaxation, self.start, age = exchanged(self.relaxation, start, new, age)
            self._solve(tuning.TANGENT_ROUNDS_AFTER_CUTS)
            bounds.append(self.kept_bound)
        if len(age):
            yield "cuts"
            binding = exchanged(self.relaxation, self.start, Rows.empty(), age, oldest=1)
            self.relaxation, self.start, _ = binding
            self._solve()

    def relaxation_on_box(self) -> Relaxation:
        """The relaxation, with the tightened box as its problem's own bounds."""
        return self.relaxation.within(*self.problem.box)

    def without_cuts(self) -> Problem:
        """The presolved problem on the tightened box."""
        return self.local.problem.within(*self.problem.box)

    def _endless_factors(self) -> int:
        """How many arguments of nonconvex terms have no finite range."""
        factors = self.problem.terms.take(self.relaxation.sides.nonconvex).arguments
        return int(np.isinf(self.problem.upper - self.problem.lower)[factors].sum())

    def _split_at_levels(self) -> None:
        run, whole = self.run, Node(self.kept_bound, *self.problem.box, self.start)
        part = weakest_part(self.local.problem, self.relaxation, whole, run)
        self.kept_bound, box = part.bound, (part.lower, part.upper)
        if part is not whole and not self.done:
            self.post(self.relaxation.solve(run.simplex, *box, part.start)[0].x, box)

    def _relax(self, plain: Problem | None, reduced: Reduced | None = None) -> None:
        """Points are sought on the wide box, where a local solver finds its way more easily."""
        if plain is None:
            self.kept_bound = math.inf
            return
        self.problem = problem = strengthened(reduced, self.run.meter) if reduced else plain
        self._reduced, has_cuts = reduced, reduced and not reduced.convex_sides
        self._cuts = BoundProducts.find(problem) if has_cuts else BoundProducts.none()
        few = tuning.RLT_FEW_WITH_RAYS if has_rays(problem) else tuning.RLT_FEW
        self._chosen = np.full(len(self._cuts), len(self._cuts) <= few * len(problem.terms))
        cuts = self._cuts.take(self._chosen) if reduced else None
        self.relaxation = Relaxation(problem, cuts, reduced, self.run.meter)
        self.start = self.relaxation.cold_start()
        earlier, self.local = self.local, LocalSearch(plain, self.run)
        self.local.best, self.local.best_point = earlier.best, earlier.best_point

    def post(self, x: Floats | None, box: Box) -> None:
        """Leave a solution of the relaxation for the heuristics to start from."""
        x = np.clip(0.0, *box) if x is None else x
        self.run.sample = Sample(x, box, self.local.problem, self.relaxation, self.start)

    def _solve(self, rounds: int = tuning.TANGENT_ROUNDS) -> None:
        """Solve the LP, adding the RLT cuts that it violates."""
        run, box = self.run, self.problem.box
        for _ in range(tuning.RLT_ROUNDS):
            with run.simplex.host.giving_way(run.give_way):
                self.solution, self.start = self.relaxation.solve(
                    run.simplex, *box, self.start, run.state.cutoff, rounds
                )
            self.kept_bound = max(self.kept_bound, self.solution.bound)
            run.state.prove(run.state.search_bound())  # in case a subsolver never returns
            self.post(x := self.solution.x, box)
            if x is None or self.kept_bound >= run.state.cutoff:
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
        """Start from the user's values, and from the LP's if this is one structure or convex."""
        problem, x = self.problem, self.solution.x
        guess = np.clip(0.0, *problem.box) if x is None else x
        if self.run.hint is not None:
            hint = problem.adopt(self.run.hint)
            if np.isfinite(hint[problem.terms.arguments]).any() or x is None:
                self.local.improve(np.where(np.isnan(hint), guess, hint))
        is_nlp = not self.done and not len(problem.integers)
        is_convex = self.relaxation.sides.is_convex
        if is_nlp and (is_convex or (self._is_part and self.local.descend(guess)[0] is None)):
            self.local.improve(guess)

    def _touch_the_best(self) -> None:
        """Tangents at a local optimum make the LP of a convex problem exact."""
        best = self.local.best_point if self._is_part else self.run.state.incumbent
        if best is not None and len(self.start.points):
            x = np.nan_to_num(self.problem.adopt(best))
            points = self.relaxation.touching(x, *self.problem.box, self.start.points)
            self.start = WarmStart(points, self.start.basis)
            self._solve()

    def obbt(self, worth: float) -> float:
        """One round. Returns the mean share of their ranges that the nonconvex factors lost."""
        problem, run, relaxation = self.problem, self.run, self.relaxation
        began = run.meter.work
        terms = problem.terms.take(relaxation.sides.nonconvex & relaxation.essential.nonconvex)
        lp = relaxation, self.start, self.solution
        self.narrow(by_obbt(problem, lp, terms.arguments, worth, run))
        old, new = ((p.upper - p.lower)[terms.arguments] for p in (problem, self.problem))
        self.round_work = run.meter.work - began
        return float(np.where(new < old, 1 - new / old, 0.0).sum() / max(len(old), 1))

    def narrow(self, box: Box | None) -> None:
        """To a box outside which nothing is below the cutoff."""
        self.lost_bound = min(self.lost_bound, self.run.state.cutoff)
        if box is None:
            self.kept_bound = math.inf
        else:
            self.problem = self.problem.within(*box)
            self._solve()
