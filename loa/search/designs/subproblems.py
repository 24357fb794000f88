"""Quick ways to a good point of a problem in which much is fixed."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from loa.arrays import Floats
from loa.backends.milp import Effort, solve_milp
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.relaxations.relaxation import Relaxation
from loa.search.primal.local import LocalSearch
from loa.search.run import SIDE_GAP, NeedsBound, Run, Search
from loa.search.tree.root import Root
from loa.search.tree.tree import Tree

SearchMaker = Callable[[Problem, Run], Search]
NODES = 1000  # of one MILP
TANGENTS = 400  # that a MILP takes over from earlier ones


class Subsolver:
    """Searches a part globally. Each method returns whether it came to its end."""

    def __init__(self, make_search: SearchMaker) -> None:
        self._make_search = make_search
        self._touched: deque[Floats] = deque(maxlen=30)  # where earlier parts needed tangents

    def solve(self, problem: Problem, run: Run) -> bool:
        relaxation = Relaxation(problem)
        if not relaxation.sides.nonconvex.any():
            return self._outer_approximation(relaxation, run)
        return _finish(self._make_search(problem, run), run)

    def _outer_approximation(self, relaxation: Relaxation, run: Run) -> bool:
        """For a convex problem (Duran and Grossmann 1986)."""
        problem, state, start = relaxation.problem, run.state, relaxation.cold_start()
        box, tried = (problem.lower, problem.upper), set()
        if len(problem.terms):
            root, start = relaxation.solve(run.simplex, *box, start, state.cutoff, rounds=5)
            if root.bound >= state.cutoff:
                return True
        recent = islice(self._touched, TANGENTS // (1 + len(problem.terms)))
        master = relaxation.program(*box, start.points)
        points = [problem.adopt(point) for point in recent]
        while True:
            best = None if state.incumbent is None else problem.adopt(state.incumbent)
            points += [] if best is None else [best]
            master = master.with_rows(Rows.stack(Rows.empty(), *map(relaxation.tangents, points)))
            effort = Effort(SIDE_GAP, nodes=NODES, heuristics=False, proof=False, start=best)
            solution = solve_milp(master, problem.columns.integer, run.clock, effort)
            if (x := solution.x) is None or problem.cost @ x >= state.cutoff:
                return solution.finished
            if (key := np.round(x[problem.integers]).tobytes()) in tried:
                return solution.finished
            tried.add(key)
            self._touched.appendleft(problem.restore(x))
            if state.offer(problem, x) is None:
                with run.overtime() as last:
                    LocalSearch(problem, last).improve(x)
            if not len(problem.terms):
                return solution.finished
            points = [x, *solution.others[-2:]]


def by_bare_tree(problem: Problem, run: Run) -> bool:
    """With no work at the root but integer cuts. Returns whether it came to its end."""

    def tree(root: Root) -> Tree:
        root.only_cut()
        return Tree.below(root)

    run = replace(run, options=replace(run.options, tighten=False))
    return _finish(Root(problem, run, tree, reduce=False), run)


def _finish(search: Search, run: Run) -> bool:
    with suppress(NeedsBound):
        while not search.done:
            run.clock.check()
            search.advance()
    return search.done


def by_tangent_planes(
    problem: Problem, start: Floats, run: Run, radius: float = 1.0, penalty: float = 1e3
) -> float | None:
    """The best integers of the problem linearised at a start, and the local optimum for them.

    Slack in the planes is allowed at a price (Viswanathan and Grossmann 1990), which rises for as
    long as the outcome is infeasible. The start is in the columns of the problem as first built.
    """
    local = LocalSearch(problem, run)
    x = np.clip(np.nan_to_num(problem.adopt(start)), problem.lower, problem.upper)
    for price in (penalty, 10 * penalty, 100 * penalty):
        if len(problem.integers):
            effort = Effort(SIDE_GAP, nodes=200, heuristics=False, proof=False)
            if run.state.incumbent is None:
                effort = Effort(0.1, nodes=50, proof=False)
            if (rounded := local.descent.round(x, radius, price, effort)) is None:
                return None
            x = rounded
        with run.overtime() as last:
            value, x = LocalSearch(problem, last).descend(x)
        if value is not None or not len(problem.integers):
            return value
    return None
