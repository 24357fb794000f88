"""The work on a region before it is split: reduction, first points, contraction and cuts."""

import math
from collections.abc import Callable

import numpy as np

from loa.arrays import Floats, Ints, distinct
from loa.backends.lp import LpSolution
from loa.problem import witness
from loa.problem.problem import Problem
from loa.relaxations.cuts.products import BoundProducts
from loa.relaxations.relaxation import Relaxation, WarmStart
from loa.relaxations.strengthen import strengthened
from loa.search.nodes import Node, Pseudocosts
from loa.search.primal.heuristics import Heuristics
from loa.search.primal.local import LocalSearch
from loa.search.run import Run, Search
from loa.search.tree.escape import seek_escape
from loa.search.tree.levels import weakest_part
from loa.search.tree.pool import CutPool, has_stalled
from loa.tighten.growth import bounded_by_growth
from loa.tighten.presolve import presolve
from loa.tighten.propagate import Box, Propagator, by_reduced_costs, shrunk
from loa.tighten.recovery.reduce import Reduced, reduced
from loa.tolerances import FAR, LP_MARGIN

# The work that contraction may take to remove all of every range, until a tree has proved large.
FIRST_WORTH, FREE_WORK = 1.0, 0.03


class Root:
    """A `Search` that prepares its region and then hands it to the search that `then` makes.

    With tightening off, the region is presolved only if `reduce` is set, as for one structure.
    """

    relaxation: Relaxation
    local: LocalSearch
    heuristics: Heuristics
    start: WarmStart
    solution: LpSolution

    def __init__(
        self,
        problem: Problem,
        run: Run,
        then: Callable[["Root"], Search],
        bound: float = -math.inf,
        reduce: bool = True,
    ) -> None:
        self.problem, self.run = problem, run
        self.kept_bound = bound  # holds for the points that tightening has kept
        self.successor: Search | None = None
        self.round_work = 0.0  # of the last round of contraction
        self.pseudocosts: Pseudocosts | None = None  # of the last tree below it
        self._then, self._reduce = then, reduce
        self._lost_bound = math.inf  # holds for those that a cutoff has removed

    @property
    def bound(self) -> float:
        later = -math.inf if self.successor is None else self.successor.bound
        return min(self._lost_bound, max(self.kept_bound, later))

    @property
    def done(self) -> bool:
        if self.kept_bound >= self.run.state.cutoff or self.run.state.unbounded:
            return True
        return self.successor is not None and self.successor.done

    def advance(self) -> None:
        if self.successor is not None:
            self.successor.advance()
            return
        if self.run.options.tighten:
            self._strengthen()
        elif plain := presolve(self.problem, self.run.clock) if self._reduce else self.problem:
            self._relax(plain)
        else:
            self.kept_bound = math.inf
        if not self.done:
            self.successor = self._then(self)

    def relaxation_on_box(self) -> Relaxation:
        """The relaxation, with the contracted box as its problem's own bounds."""
        return self.relaxation.within(self.problem.lower, self.problem.upper)

    def without_cuts(self) -> Problem:
        """The presolved problem on the contracted box."""
        plain = self.local.problem
        return plain.within(self.problem.lower[: plain.size], self.problem.upper[: plain.size])

    @property
    def best(self) -> tuple[float, Floats | None]:
        """The best point that a local solve has found in this region, and its value."""
        if not hasattr(self, "local"):  # presolve found the region empty
            return math.inf, None
        return self.local.best, self.local.best_point

    def _strengthen(self) -> None:
        if not self._prepare():
            return
        endless = self._endless_factors()
        self._seek_escape()  # before a local search runs away along it
        if not self.done:
            self._find_points()
        if not self.done and (endless or self.solution.unbounded):
            self._bound_by_growth()
        self._contract_while_it_pays()
        self._cut()
        self._seek_escape()
        if self.done or not endless:
            return
        if self.kept_bound > -math.inf:
            self._split_at_levels()
        if not self.done and self._endless_factors() < endless:
            # Presolve and the cuts can do more with the ranges that are now finite.
            best, self.problem = self.best, self.without_cuts()
            is_open = self._prepare()
            self.local.best, self.local.best_point = best
            if is_open:
                self._contract_while_it_pays()
                self._cut()

    def _prepare(self) -> bool:
        """Reduce, add product cuts and solve the LP. Returns whether the region is still open."""
        if (found := reduced(self.problem, self.run.simplex)) is None:
            self.kept_bound = math.inf
            return False
        self._relax(found.problem, found)
        self.run.clock.interlude()
        self._solve()
        return not self.done

    def _endless_factors(self) -> int:
        """How many arguments of nonconvex terms have no finite range."""
        factors = self.problem.terms.take(self.relaxation.sides.nonconvex).arguments
        return int(np.isinf(self.problem.upper - self.problem.lower)[factors].sum())

    def _seek_escape(self) -> None:
        if self.kept_bound == -math.inf and len(self.problem.terms) and not self.done:
            seek_escape(self.local.problem, self.run)

    def _bound_by_growth(self) -> None:
        problem, cutoff = self.problem, self.run.state.cutoff
        self._lost_bound = min(self._lost_bound, cutoff)
        propagator = Propagator(problem)
        box = propagator.tighten(problem.lower, problem.upper, cutoff)
        if box is not None:
            box = _keeping_rays((problem.lower, problem.upper), box)
            grown = bounded_by_growth(problem.within(*box), cutoff, self.run.clock)
            if not shrunk(box, grown, 0.0):
                return
            box = propagator.tighten(*grown, cutoff)
        if box is None:
            self.kept_bound = math.inf
            return
        self.problem = problem.within(*box)
        self._solve()

    def _split_at_levels(self) -> None:
        run, whole = (
            self.run,
            Node(self.kept_bound, self.problem.lower, self.problem.upper, self.start),
        )
        part = weakest_part(self.local.problem, self.relaxation, whole, run)
        self.kept_bound = part.bound
        if part is not whole and not self.done:
            x = self.relaxation.solve(run.simplex, part.lower, part.upper, part.start)[0].x
            if x is not None:
                self.heuristics.first(x, part.bound)

    def _contract_while_it_pays(self) -> None:
        for _ in range(30):
            self.run.clock.interlude()
            if self.done or not self._contraction_pays():
                break
            if self.solution.x is not None and not self.done:
                self.heuristics.maybe(self.solution.x, (self.problem.lower, self.problem.upper))

    def only_cut(self) -> None:
        """For a region that is not tightened."""
        self._solve()
        self._cut()

    def _cut(self) -> None:
        """Add integer cuts for as long as they raise the bound."""
        problem, run, bounds = self.problem, self.run, [self.kept_bound]
        while not (self.done or has_stalled(bounds, run.state.cutoff)):
            if self.solution.x is None or problem.is_whole(self.solution.x):
                break
            renewed = self._pool.renew(self.relaxation, (problem.lower, problem.upper), self.start)
            if renewed is None:
                break
            self.relaxation, self.start = renewed
            self._solve(rounds=3)
            bounds.append(self.kept_bound)
            run.clock.interlude()
        if len(bounds) > 1 and not self.done:
            self.relaxation, self.start = self._pool.trim(self.relaxation, self.start)
            self._solve()

    def _relax(self, plain: Problem, reduced: Reduced | None = None) -> None:
        """Points are sought on the wide box: a local solver finds its way more easily there."""
        self.problem = problem = strengthened(reduced, self.run.clock) if reduced else plain
        has_cuts = reduced and not reduced.convex_sides
        self._reduced, self._pool = reduced, CutPool(self.run.simplex)
        self._cuts = BoundProducts.find(problem) if has_cuts else BoundProducts.none()
        # A few cost little, and many that hold at the root are violated further down.
        # Where a flow has no limit, they are the only overall balances.
        most = len(problem.terms) * (2 if _has_rays(problem) else 0.25)
        self._chosen = np.full(len(self._cuts), len(self._cuts) <= most)
        cuts = self._cuts.take(self._chosen) if reduced else None
        self.relaxation = Relaxation(problem, cuts, reduced)
        self.start = self.relaxation.cold_start()
        self.local = LocalSearch(plain, self.run)
        self.heuristics = Heuristics(self.relaxation, self.local, self.run)

    def _solve(self, rounds: int = 20) -> None:
        """Solve the LP, adding the product cuts that it violates."""
        run, box = self.run, (self.problem.lower, self.problem.upper)
        for _ in range(10):
            with run.simplex.host.giving_way():
                self.solution, self.start = self.relaxation.solve(
                    run.simplex, *box, self.start, run.state.cutoff, rounds
                )
            self.kept_bound = max(self.kept_bound, self.solution.bound)
            run.state.prove(run.state.search_bound())  # in case a subsolver never returns
            if (x := self.solution.x) is None or self.done:
                return
            run.state.offer(self.problem, x, 1e-9)
            rows = self._cuts.rows(*box)
            size = rows.sum(np.abs(rows.value * x[rows.column]))
            violated = (rows.violation(x) > 1e-4 * size + 1e-7) & ~self._chosen
            if not violated.any():
                return
            self._chosen |= violated
            self._rebuild()
            run.clock.interlude()

    def _rebuild(self) -> None:
        old, cuts = self.relaxation, self._cuts.take(self._chosen)
        self.relaxation = Relaxation(self.problem, cuts, self._reduced)
        self.relaxation.reach, self.relaxation.pool = old.reach, old.pool
        self.start = self.relaxation.cold_start()

    def _find_points(self) -> None:
        problem, run, x = self.problem, self.run, self.solution.x
        guess = np.clip(np.zeros(problem.size), problem.lower, problem.upper) if x is None else x
        if run.hint is not None:
            hint = problem.adopt(run.hint)
            if np.isfinite(hint[problem.terms.arguments]).any() or x is None:
                self.local.improve(np.where(np.isnan(hint), guess, hint))
        self.heuristics.plunges.follow(self.relaxation, self.start)
        self.heuristics.first(guess, self.kept_bound)
        if self.local.best_point is not None and not self.done:
            # Tangents at a local optimum make the LP of a convex problem exact.
            box, best = (problem.lower, problem.upper), problem.adopt(self.local.best_point)
            points = self.relaxation.touching(best, *box, self.start.points)
            if len(points):
                self.start = WarmStart(points, self.start.basis)
                self._solve()

    def _contraction_pays(self) -> bool:
        cutoff, bound = self.run.state.cutoff, self.kept_bound
        lost = self.contract(FIRST_WORTH)
        gained = self.kept_bound - bound > 0.05 * min(cutoff - bound, abs(bound))
        return lost > max(0.0 if gained else 0.05, (self.round_work - FREE_WORK) / FIRST_WORTH)

    def contract(self, worth: float = math.inf) -> float:
        """One round. Returns the mean share of their ranges that the nonconvex factors lost.

        It ends early where it gains less than all of them for the work that they are `worth`.
        """
        problem, run, cutoff = self.problem, self.run, self.run.state.cutoff
        propagator, terms = Propagator(problem), problem.terms
        before, began = (problem.lower, problem.upper), run.clock.work
        self._lost_bound = min(self._lost_bound, cutoff)
        nonconvex = self.relaxation.sides.nonconvex & self.relaxation.essential.nonconvex
        columns = distinct(terms.left[nonconvex], terms.right[nonconvex])
        priced = by_reduced_costs(self.solution, *before, cutoff)
        witness.follow("tightening by reduced costs", problem, before, priced, cutoff)
        box = propagator.tighten(*priced, cutoff)
        if box is not None and len(columns):
            with run.simplex.host.giving_way():
                inner = self.relaxation.contract(
                    run.simplex, box, self.start, columns, cutoff, 1.0, worth / len(columns)
                )
            if inner is not None and _has_rays(problem):
                inner = _keeping_rays(box, _with_margin(box, inner))
            box = inner and propagator.tighten(*inner, cutoff)
        if box is None:
            self.kept_bound = math.inf
            return 0.0
        box = _keeping_rays(before, box) if _has_rays(problem) else box
        self.problem = problem.within(*box)
        self._solve()
        self.round_work = run.clock.work - began
        return _shrinkage(before, box, columns) if len(columns) else 0.0


def _has_rays(problem: Problem) -> bool:
    factors = problem.terms.take(problem.terms.products).arguments
    return bool(np.isinf(problem.upper - problem.lower)[factors].any())


def _with_margin(before: Box, after: Box) -> Box:
    """An LP forgives rounding on a ray, and a flow of at least 1e-15 would dictate its quality."""
    size = (before[1] - before[0]).clip(max=1.0)
    lower = np.fmax(before[0], after[0] - LP_MARGIN * (size + np.abs(after[0])))
    return lower, np.fmin(before[1], after[1] + LP_MARGIN * (size + np.abs(after[1])))


def _keeping_rays(before: Box, after: Box) -> Box:
    """The new box, less ends so far out on a ray that the LP would lose the loads in rounding."""
    endless = np.isinf(before[1] - before[0]) & (after[1] - after[0] > FAR)
    lower, upper = (
        np.where(endless & (np.abs(new) > FAR), old, new)
        for old, new in zip(before, after, strict=True)
    )
    return lower, upper


def _shrinkage(before: Box, after: Box, columns: Ints) -> float:
    old, new = (before[1] - before[0])[columns], (after[1] - after[0])[columns]
    return float(np.mean(np.where(new < old, 1 - new / old, 0.0)))
