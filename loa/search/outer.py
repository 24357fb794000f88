"""The outer loop of Bergamini, Aguirre and Grossmann (2005)."""

import math
from dataclasses import replace

import numpy as np

from loa.backends.milp import NO_LIMIT, Effort, MilpSolution
from loa.problem.rows import Floats, Ints, Rows
from loa.search.inner import piecewise_below, solve_piecewise
from loa.search.ledger import Step
from loa.search.root import Root
from loa.search.run import Loan
from loa.search.structures import Reducer, Structure


def integer_cut(binaries: Ints, values: Floats) -> Rows:
    """At least one binary must differ from these values."""
    row = np.zeros(len(binaries), dtype=np.intp)
    return Rows(row, binaries, 1 - 2 * values, np.array([1 - values.sum()]), np.array([np.inf]))


class OuterLoop:
    """MILP-1 proposes a structure, an inner search settles it, and an integer cut removes it.

    The cut removes a structure from the master only: its own bound counts until it is closed.
    A `patient` loop is the published one. Otherwise a master may stop at a node limit, its earlier
    solutions are proposals too, and the next step is always where the bound is lowest.
    """

    def __init__(self, root: Root, patient: bool = True) -> None:
        self.run, self.problem, self.patient = root.run, root.problem, patient
        self.master = piecewise_below(root)
        self.master_bound = root.kept_bound  # over the structures that have no integer cut
        self._reducer = Reducer(root.without_cuts())
        self._cuts = Rows.empty()
        self._proposed: list[Structure] = []
        self._lent: set[Loan] = set()
        self._searches: dict[Root, Structure | None] = {}
        self._floor = math.inf  # over the finished structures
        self._nodes = 500 if root.relaxation.sides.nonconvex.any() else 5000
        if patient or not len(self.problem.terms):
            self._nodes = NO_LIMIT
        if root.local.best_point is not None:
            self.master.add_tangents(self.problem.adopt(root.local.best_point))
        self.run.crew.enlist(self)

    @property
    def bound(self) -> float:
        waiting = [*self._proposed, *(loan.job for loan in self._lent)]
        bounds = [part.bound for part in (*waiting, *self._searches)]
        return min([self.master_bound, self._floor, *bounds])

    @property
    def done(self) -> bool:
        busy = self._proposed or self._lent or self._searches
        return self.master_bound >= self.run.ledger.cutoff and not busy

    def advance(self) -> None:
        master_open = self.master_bound < self.run.ledger.cutoff
        inner = min(self._searches, key=lambda search: search.bound, default=None)
        if master_open and len(self._proposed) < self.run.crew.idle:
            self._propose()
        elif self._proposed:
            self._start(self._proposed.pop(0))
        elif inner is not None and (
            self.patient or not master_open or inner.bound <= self.master_bound
        ):
            self._search(inner)
        elif master_open:
            self._propose()
        else:
            self.run.crew.wait()

    def _propose(self) -> None:
        ledger, problem = self.run.ledger, self.problem
        solution = self._solve_master()
        x = None if solution.x is None else solution.x[: problem.size]
        if x is not None:
            ledger.offer(problem, x, 1e-7)
        design = None if x is None else problem.restore(x)
        ledger.log(Step("master", glb=self.master_bound, design=design))
        if self.master_bound >= ledger.cutoff:
            return
        if x is not None:
            earlier = [] if self.patient else solution.others[::-1][:3]
            self._cut_off([x, *(point[: problem.size] for point in earlier)])
        elif solution.bound == -math.inf:
            # MILP-1 has failed or has no floor, so a tree takes the structures that it still holds.
            self.run.clock.check()
            self._searches[self._reducer.search_rest(self._cuts, self.master_bound, self.run)] = (
                None
            )
            self.master_bound = math.inf

    def _solve_master(self) -> MilpSolution:
        ledger = self.run.ledger
        effort = Effort(ledger.gap / 2, ledger.abs_gap / 2, self._nodes)
        solution = solve_piecewise(self.master, self.run, effort, self._cuts)
        self.master_bound = max(self.master_bound, solution.bound)
        if not solution.finished:
            self._nodes = min(4 * self._nodes, NO_LIMIT)
        return solution

    def _cut_off(self, points: list[Floats]) -> None:
        """Take the structures of these master solutions out of the master, to be searched."""
        problem, options, seen = self.problem, self.run.options, set()
        for x in points:
            values = np.round(x[problem.binaries]) + 0.0
            if values.tobytes() in seen:
                continue
            seen.add(values.tobytes())
            self._proposed.append(Structure(values, problem.restore(x), self.master_bound))
            self._cuts = Rows.stack(self._cuts, integer_cut(problem.binaries, values))
            self.master.add_tangents(x, only_violated=True)
        if not len(problem.binaries):
            self.master_bound = math.inf
        elif options.accumulates:
            self.master.refine(points[0], options.refine)

    def _start(self, structure: Structure) -> None:
        self._searches[search := self._reducer.search(structure, self.run)] = structure
        self._search(search)

    def _search(self, search: Root) -> None:
        if not search.done:
            search.advance()
        if search.done:
            self._floor = min(self._floor, search.bound)
            if (structure := self._searches.pop(search)) is not None:
                self._learn(structure.after(search))

    def _learn(self, structure: Structure) -> None:
        """Carry a finished structure's linearisations and grid points into the master."""
        step = Step("structure", llb=structure.bound, lub=structure.best, design=structure.start)
        self.run.ledger.log(step)
        if structure.best_point is not None:
            self.master.add_tangents(self.problem.adopt(structure.best_point))
        if self.run.options.accumulates:
            for x in structure.visited:
                self.master.add_points(self.problem.adopt(x))

    def lend(self, parts: int) -> Loan | None:
        if not self._proposed or self.run.options.race:  # a race needs the workers for its MILPs
            return None
        self._lent.add(loan := Loan(self._reducer, self._proposed.pop(0)))
        return loan

    def settle(self, loan: Loan, outcome: Structure | None) -> None:
        if outcome is not None and outcome.closed:
            self._floor = min(self._floor, outcome.bound)
        else:
            structure = replace(loan.job, bound=(outcome or loan.job).bound)
            self._searches[self._reducer.search(structure, self.run)] = structure
        self._lent.remove(loan)
        if outcome is not None and outcome.closed:
            self._learn(outcome)
