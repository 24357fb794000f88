"""The outer loop of Bergamini, Aguirre and Grossmann (2005)."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from loa.backends.milp import Effort, MilpSolution, solve_milp
from loa.problem.rows import Floats, Ints, Rows
from loa.relaxations.piecewise import Piecewise
from loa.relaxations.schemes import SCHEMES
from loa.search.inner import LocalSolve, PiecewiseLoop
from loa.search.ledger import Step
from loa.search.named_solver import NamedSolver
from loa.search.root import Root
from loa.search.run import Search
from loa.search.tree import Tree

INNER: dict[str, Callable[..., Search]] = {
    "auto": lambda root, start: Tree(root),
    "branch": lambda root, start: Tree(root),
    "milp": PiecewiseLoop,
    "local": LocalSolve,
}


def integer_cut(binaries: Ints, values: Floats) -> Rows:
    """At least one binary must differ from these values."""
    row = np.zeros(len(binaries), dtype=np.intp)
    return Rows(row, binaries, 1 - 2 * values, np.array([1 - values.sum()]), np.array([np.inf]))


class OuterLoop:
    """MILP-1 proposes a structure, an inner search settles it, and an integer cut removes it.

    The cut removes a structure from the master only: its own bound counts until it is closed.
    """

    def __init__(self, root: Root, patient: bool = True) -> None:
        self.root, self.run, self.problem = root, root.run, root.problem
        self.master = Piecewise(root.relaxation_on_box(), SCHEMES[root.run.options.scheme])
        self.master_bound = root.kept_bound  # over the structures that have no integer cut
        self.structures: list[Root] = []  # those with a cut and an open search
        self._patient = patient  # whether each structure is finished before the next master
        self._floor = math.inf  # over the finished structures
        self._cuts = Rows.empty()
        self._nodes = 500 if root.relaxation.sides.nonconvex.any() else 5000
        if patient or not len(self.problem.terms):
            self._nodes = 2**31 - 1
        if root.local.best_point is not None:
            self.master.add_tangents(self.problem.adopt(root.local.best_point))

    @property
    def bound(self) -> float:
        return min([self.master_bound, self._floor, *(inner.bound for inner in self.structures)])

    @property
    def done(self) -> bool:
        return self.master_bound >= self.run.ledger.cutoff and not self.structures

    def advance(self) -> None:
        inner = min(self.structures, key=lambda search: search.bound, default=None)
        master_open = self.master_bound < self.run.ledger.cutoff
        if inner is None or (master_open and not self._patient and inner.bound > self.master_bound):
            self._propose()
        else:
            self._search(inner)

    def _propose(self) -> None:
        solution = self._solve_master()
        ledger, size = self.run.ledger, self.problem.size
        x = None if solution.x is None else solution.x[:size]
        design = None if x is None else self.problem.restore(x)
        if x is not None:
            ledger.offer(self.problem, x, 1e-7)
        ledger.log(Step("master", glb=self.master_bound, design=design))
        if self.master_bound >= ledger.cutoff:
            return
        if x is None:
            self.run.clock.check()
            if solution.bound == -math.inf:
                self._give_up_master()
            return
        seen = set()
        for point in (
            x,
            *(other[:size] for other in solution.others[::-1][:3] if not self._patient),
        ):
            structure = np.round(point[self.problem.binaries]) + 0.0
            if structure.tobytes() not in seen:
                seen.add(structure.tobytes())
                self._open_structure(structure, point)

    def _solve_master(self) -> MilpSolution:
        ledger, options = self.run.ledger, self.run.options
        cutoff = ledger.cutoff if options.tighten and len(self.problem.terms) else math.inf
        program, integer = self.master.milp(
            Rows.stack(self._cuts, Rows.below(self.problem.cost, cutoff))
        )
        large = len(self.problem.integers) > 30
        effort = Effort(ledger.gap / 2, ledger.abs_gap / 2, self._nodes, heuristics=large)
        solution = solve_milp(program, integer, self.run.clock, effort)
        ledger.nodes += solution.nodes
        self.master_bound = max(self.master_bound, min(solution.bound, cutoff))
        if not solution.finished:
            self._nodes = min(4 * self._nodes, 2**31 - 1)
        return solution

    def _open_structure(self, structure: Floats, x: Floats) -> None:
        problem, options = self.problem, self.run.options
        then = partial(INNER.get(options.inner, NamedSolver), start=problem.restore(x))
        reduced = self.root.without_cuts().fixing(problem.binaries, structure)
        self.structures.append(inner := Root(reduced, self.run, then, self.master_bound))
        self._cuts = Rows.stack(self._cuts, integer_cut(problem.binaries, structure))
        if not len(structure):
            self.master_bound = math.inf
        self.master.add_tangents(x, only_violated=True)
        if options.grid == "accumulate":
            self.master.refine(x, options.refine)
        self._design = problem.restore(x)
        self._search(inner)

    def _search(self, inner: Root) -> None:
        if not inner.done:
            inner.advance()
        if not inner.done:
            return
        self._floor = min(self._floor, inner.bound)
        self.structures.remove(inner)
        best, point = inner.best
        self.run.ledger.log(Step("structure", llb=inner.bound, lub=best, design=self._design))
        if point is not None:
            self.master.add_tangents(self.problem.adopt(point))
        if self.run.options.grid == "accumulate" and isinstance(inner.successor, PiecewiseLoop):
            for visited in inner.successor.visited:
                self.master.add_points(self.problem.adopt(visited))

    def _give_up_master(self) -> None:
        """MILP-1 has failed or has no floor, so a tree takes the structures that it still holds."""
        rest = self.root.without_cuts().with_rows(self._cuts)
        self.structures.append(Root(rest, self.run, Tree, self.master_bound))
        self._design = None
        self.master_bound = math.inf
