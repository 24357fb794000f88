"""Runs the chosen method on a flat problem until it ends."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count

import numpy as np

from loa.arrays import Floats, Ints
from loa.deadline import Stop
from loa.problem.problem import Problem
from loa.reading.points import Points
from loa.relaxations.hull import Hull
from loa.search import tuning
from loa.search.designs.reduced import ReducedNlps
from loa.search.heuristics.table import all_heuristics
from loa.search.local.pruning import prune
from loa.search.local.search import LocalSearch
from loa.search.outer.loop import OuterLoop
from loa.search.outer.rival import rivals
from loa.search.published.approximate import Approximate
from loa.search.published.classic import Classic
from loa.search.published.exclusion import Exclusion
from loa.search.run import NeedsBound, Run
from loa.search.scheduler import Scheduler
from loa.search.state import SearchState, Step
from loa.search.task import Account, Task
from loa.search.tree.escape import seek_escape
from loa.search.tree.restart import restarting_tree
from loa.search.tree.root import Root
from loa.search.tree.unbounded import unbounded_factors
from loa.tolerances import FARTHEST, INFINITE

METHODS: dict[str, Callable[[Problem, Run], Task]] = {
    "auto": partial(Root, then=restarting_tree, is_part=False),  # with the outer loop as a rival
    "branch": partial(Root, then=restarting_tree, is_part=False),
    "loa": partial(Root, then=OuterLoop, is_part=False),
    "exclusion": partial(Root, then=Exclusion, is_part=False),
    "classic": Classic,
    "approximate": Approximate,
}
LOG_STEP, LONGEST_LOG_STEP = 0.25, 5.0  # work between two lines, which grows with the run's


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
    problem, state, meter, nlps = hull.problem, run.state, run.meter, None
    if run.plan.seeks_designs:
        with meter.part("start"):
            (nlps := ReducedNlps(points, hull)).offer_start(run)
    heuristics = all_heuristics(run, nlps)
    _prove(problem, run, heuristics)
    if nlps is not None:
        _go_on_without_proof(run, heuristics)
    with meter.part("polishing"):
        if run.missing_bounds and state.dual_bound == -math.inf and not state.unbounded:
            seek_escape(problem, run)  # the best point may by now show the way
        if len(problem.terms) and not state.unbounded:
            LocalSearch(problem, run).polish()
        if nlps is not None and len(flows):
            prune(points, problem, flows, run)


def _prove(problem: Problem, run: Run, heuristics: list[Account]) -> None:
    state, meter, method = run.state, run.meter, METHODS[run.plan.method](problem, run)
    root = method if isinstance(method, Root) else None
    entry = tuning.ROOT_ENTRY * max(problem.entries - tuning.LARGE, 0) * run.plan.seeks_designs
    proofs = [Account(method, entry=entry)]
    proofs += rivals(root) if root and run.plan.method == "auto" else []
    scheduler, next_log = Scheduler(run, proofs, heuristics, is_main=True), 0.0
    state.search_bound, run.give_way = lambda: scheduler.bound, scheduler.give_way

    def is_over() -> bool:
        nonlocal next_log
        if root and root.successor and run.plan.tightens_root and meter.work >= next_log:
            state.log(Step("tree" if next_log else "root"))
            next_log = meter.work + min(LONGEST_LOG_STEP, LOG_STEP * (1 + meter.work))
        return scheduler.done

    try:
        scheduler.work_until(is_over)
    except Stop:
        if root and root.successor:
            nonconvex = root.relaxation.sides.nonconvex
            run.missing_bounds.extend(unbounded_factors(root.problem, nonconvex))
        raise
    except NeedsBound as need:
        run.missing_bounds[:0] = need.columns
    finally:
        state.prove(scheduler.bound)  # another thread may have raised it since the last look


def _go_on_without_proof(run: Run, heuristics: list[Account]) -> None:
    """Once the proof has given up, until no gain has come for half of the run."""
    state, calls = run.state, count()
    best, last_call, last_work = state.primal_bound, 0, run.meter.work

    def is_over() -> bool:
        nonlocal best, last_call, last_work
        call, value = next(calls), state.primal_bound
        if value < best - tuning.SUBPROBLEM_GAP * abs(value):
            best, last_call, last_work = value, call, run.meter.work
        is_stale = call > last_call + tuning.LAST_CALLS and run.meter.work > 2 * last_work
        return is_stale or call > 10 * tuning.LAST_CALLS  # an unbounded model gains for ever

    Scheduler(run, [], heuristics, is_main=True).work_until(is_over)
