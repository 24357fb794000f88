"""The inner loop: the ways to solve the reduced NLP of one structure."""

import math

import numpy as np

from loa.backends.milp import Effort, solve_milp
from loa.problem.rows import Floats, Rows
from loa.relaxations.piecewise import Piecewise
from loa.relaxations.schemes import SCHEMES
from loa.search.ledger import Step
from loa.search.root import Root
from loa.search.run import Search
from loa.search.tree import Tree


class PiecewiseLoop:
    """MILP-2 and the reduced NLP in turn, on a finer grid each time (Bergamini et al. 2005)."""

    def __init__(self, root: Root, start: Floats | None = None) -> None:
        self.root, self.run = root, root.run
        self.piecewise = Piecewise(root.relaxation_on_box(), SCHEMES[root.run.options.scheme])
        self.visited: list[Floats] = []  # the relaxed solutions, in original columns
        self._bound = -math.inf
        self._rescue: Search | None = None
        if start is not None:
            x = root.problem.adopt(start)
            root.local.improve(np.nan_to_num(x))
            if self.run.options.refine == "point":
                self.piecewise.add_points(x)

    @property
    def bound(self) -> float:
        return self._bound if self._rescue is None else max(self._bound, self._rescue.bound)

    @property
    def done(self) -> bool:
        return self._bound >= self.run.ledger.cutoff or bool(self._rescue and self._rescue.done)

    def advance(self) -> None:
        if self._rescue is not None:
            self._rescue.advance()
            return
        x = self._solve_milp()
        if x is not None and not self.done:
            self._solve_nlp(x)
        self.run.ledger.log(Step("inner", llb=self.root.bound, lub=self.root.local.best))
        if not self.done and (x is None or not self._refine(x)):
            self._rescue = Tree(self.root)  # MILP-2 has failed, or its grid can get no finer

    def _solve_milp(self) -> Floats | None:
        problem, ledger = self.root.problem, self.run.ledger
        cutoff = ledger.cutoff if self.run.options.tighten else math.inf
        program, integer = self.piecewise.milp(Rows.below(problem.cost, cutoff))
        effort = Effort(ledger.gap / 10, ledger.abs_gap / 10, heuristics=False)
        solution = solve_milp(program, integer, self.run.clock, effort)
        self._bound = max(self._bound, min(solution.bound, cutoff))
        ledger.nodes += solution.nodes
        return None if solution.x is None else solution.x[: problem.size]

    def _solve_nlp(self, x: Floats) -> None:
        problem, local = self.root.problem, self.root.local
        self.visited.append(problem.restore(x))
        self.run.ledger.offer(problem, x, 1e-9)
        best = local.best
        local.improve(x)
        if local.best < best and local.best_point is not None:
            self.piecewise.add_tangents(problem.adopt(local.best_point))

    def _refine(self, x: Floats) -> bool:
        tangents = self.piecewise.add_tangents(x, only_violated=True)
        return self.piecewise.refine(x, self.run.options.refine) + tangents > 0


class LocalSolve:
    """One local solve. Its tangents prove the optimum if the reduced NLP is convex."""

    def __init__(self, root: Root, start: Floats | None = None) -> None:
        self.root, self.bound, self.done = root, -math.inf, False
        self._start = start

    def advance(self) -> None:
        root, run, problem = self.root, self.root.run, self.root.problem
        guess = np.zeros(problem.size) if self._start is None else problem.adopt(self._start)
        if root.local.best_point is None:
            root.local.improve(np.nan_to_num(guess))
        relaxation = root.relaxation_on_box()
        if not relaxation.sides.nonconvex.any():
            # On a convex problem the tree only adds tangents, and splits integers if there are any.
            tree = Tree(root)
            while not tree.done:
                tree.advance()
                self.bound = tree.bound
        else:
            box = problem.lower, problem.upper
            self.bound = relaxation.solve(run.simplex, *box, relaxation.cold_start(), rounds=20)[
                0
            ].bound
        self.done = True
