"""Runs the chosen method on a flat problem until it ends."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from loa.arrays import Floats, Ints
from loa.clock import Stop, idle
from loa.pipeline.auto import choose, tree_alone
from loa.problem.problem import Problem
from loa.reading.points import Points
from loa.relaxations.hull import Hull
from loa.search.designs.portfolio import Portfolio
from loa.search.outer.loop import OuterLoop
from loa.search.outer.structures import BY_TREE
from loa.search.primal.local import LocalSearch
from loa.search.primal.pruning import prune
from loa.search.published.approximate import Approximate
from loa.search.published.classic import Classic
from loa.search.published.exclusion import Exclusion
from loa.search.run import NeedsBound, Run, Search
from loa.search.state import SearchState, Step
from loa.search.tree.escape import seek_escape
from loa.search.tree.root import Root
from loa.search.tree.unbounded import unbounded_factors
from loa.tolerances import FARTHEST, INFINITE

METHODS: dict[str, Callable[[Problem, Run], Search]] = {
    "auto": lambda problem, run: Root(problem, run, choose, reduce=False),
    "loa": lambda problem, run: Root(problem, run, OuterLoop, reduce=False),
    "branch": lambda problem, run: Root(problem, run, tree_alone, reduce=False),
    "exclusion": lambda problem, run: Root(problem, run, Exclusion, reduce=False),
    "classic": Classic,
}


def search(points: Points, hull: Hull, run: Run, flows: Ints) -> None:
    """Leaves the best point and the bound in the state, also when it raises `Stop`."""
    with _without_runaways(hull.problem, run.state):
        _search(points, hull, run, flows)


@contextmanager
def _without_runaways(problem: Problem, state: SearchState) -> Iterator[None]:
    """A point that has run away is no design. Unless it is optimal, the last before it returns."""
    arguments, show = problem.terms.arguments, state.listener
    farthest = np.full(problem.size, INFINITE)
    farthest[arguments] = FARTHEST
    farthest[np.isfinite(problem.upper - problem.lower)] = np.inf
    designs: deque[tuple[Floats, float]] = deque(maxlen=1)

    def has_run_away(point: Floats) -> bool:
        return bool((np.abs(point[: problem.size]) > farthest).any())

    def listen(step: Step) -> None:
        if state.incumbent is not None and not has_run_away(state.incumbent):
            designs.append((state.incumbent, state.primal_bound))
        show(step)

    state.listener = listen
    try:
        yield
    finally:
        is_optimal = state.closed and not state.unbounded
        if (
            designs
            and not is_optimal
            and state.incumbent is not None
            and has_run_away(state.incumbent)
        ):
            state.incumbent, state.primal_bound = designs[0]


def _search(points: Points, hull: Hull, run: Run, flows: Ints) -> None:
    problem, portfolio = hull.problem, _portfolio(points, hull, run)
    run.clock.interlude = idle if portfolio is None else portfolio.take_turn
    start = Approximate if run.options.approximate else METHODS[run.options.method]
    state, method = run.state, start(problem, run)
    state.search_bound = lambda: method.bound
    next_log = 0.0
    try:
        while not (state.closed or method.done):
            run.clock.check()
            run.clock.interlude()
            if not method.done:  # a better point may just have ended the proof
                method.advance()
            run.scheduler.poll()
            state.prove(method.bound)
            if run.clock.work >= next_log and run.options.tighten:
                state.log(Step("tree" if next_log else "root"))
                next_log = run.clock.work + min(5.0, 0.25 + 0.25 * run.clock.work)
        state.prove(method.bound)  # another thread may have ended the search since the last look
    except Stop:
        state.prove(method.bound)
        if isinstance(method, Root) and method.successor is not None:
            root = method.problem
            run.missing_bounds.extend(unbounded_factors(root, method.relaxation.sides.nonconvex))
        raise
    except NeedsBound as need:
        run.missing_bounds[:0] = need.columns
    if portfolio is not None:
        portfolio.finish()
    if run.missing_bounds and state.dual_bound == -math.inf and not state.unbounded:
        seek_escape(problem, run)  # the best point may by now show the way
    if len(problem.terms) and not state.unbounded:
        LocalSearch(problem, run).polish()
    if portfolio is not None and len(flows):
        run.clock.interlude = idle
        prune(points, problem, flows, run)


def _portfolio(points: Points, hull: Hull, run: Run) -> Portfolio | None:
    """The search for designs, unless the user asks for a method as it was published."""
    options = run.options
    is_own = options.method in ("auto", "branch") and options.inner in BY_TREE
    if not (is_own and options.tighten) or options.approximate:
        return None
    portfolio = Portfolio(points, hull, run, METHODS["auto"])
    portfolio.check_start()
    return portfolio
