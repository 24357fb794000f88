"""Runs the chosen method on a flat problem until it ends."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.deadline import Stop, stop_reason, supervise
from loa.errors import LoaError
from loa.pipeline.job import Job
from loa.pipeline.recorder import Recorder
from loa.plan import make_plan
from loa.problem.problem import Problem
from loa.reading.missing_bounds import missing_bound
from loa.reading.points import Points
from loa.record import Record
from loa.relaxations.hull import Hull
from loa.search import tuning
from loa.search.heuristics.table import all_heuristics
from loa.search.local.cleaning import Cleaner
from loa.search.local.pruning import prune
from loa.search.local.reduced import ReducedNlps
from loa.search.local.search import LocalSearch
from loa.search.outer.loop import OuterLoop, rival
from loa.search.published.approximate import Approximate
from loa.search.published.classic import Classic
from loa.search.published.exclusion import Exclusion
from loa.search.run import NeedsBound, Run
from loa.search.scheduler import Scheduler
from loa.search.state import SearchState
from loa.search.task import Account, Task
from loa.search.tree.escape import LAST_WORK, seek_escape
from loa.search.tree.lagrangian import Lagrangian
from loa.search.tree.referrals import endless
from loa.search.tree.restart import restarting_tree
from loa.search.tree.root import Root
from loa.status import StoppedBy
from loa.tolerances import FARTHEST, INFINITE

_whole = partial(Root, is_part=False)
METHODS: dict[str, Callable[[Problem, Run], Task]] = {
    "auto": partial(_whole, then=restarting_tree),  # with the outer loop as a rival
    "branch": partial(_whole, then=restarting_tree),
    "loa": partial(_whole, then=lambda root: root.search(OuterLoop(root))),
    "exclusion": partial(_whole, then=lambda root: root.search(Exclusion(root))),
    "classic": Classic,
    "approximate": Approximate,
}
LOG_STEP, LONGEST_LOG_STEP = 0.25, 5.0  # work between two lines, which grows with the run's
ON_A_JUMP = (
    "The bound comes from a point exactly on a jump of floor, ceil or Expr_if, with the value from "
    "the jump's other side. Move the jump or the limit that meets it a little, or write the cases "
    "as a Disjunction."
)


def search(
    job: Job, points: Points, hull: Hull, hint: Floats | None = None
) -> tuple[Record, Floats | None]:
    """The record of one search, and its best point."""
    recorder, stopped_by, plan = Recorder(job, points), None, make_plan(job.options)
    tools = job.local_solver, all_heuristics, np.random.default_rng(job.options.seed)
    job.dispatcher.start(run := Run(plan, job.meter, recorder.state, *tools, hint, job.dispatcher))
    cleaner = run.state.check = Cleaner(points, hull.problem, job.meter)
    try:
        supervise(lambda: _search(points, hull, run, job.flows), job.meter.deadline)
    except (Stop, KeyboardInterrupt) as stop:
        stopped_by = stop_reason(stop)
    if not (state := recorder.close()).closed or state.unbounded:
        _drop_runaways(hull.problem, state)
    if run.missing_bounds and not state.closed:
        columns = hull.source[run.missing_bounds].tolist()
        state.note(remedy := missing_bound(points.reading, hull.problem, columns))
        if stopped_by is None and state.incumbent is None:
            raise LoaError(remedy)
        stopped_by = stopped_by or StoppedBy.MISSING_BOUND
    if points.reading.has_cases and not state.closed and cleaner.nudger.stuck < state.cutoff:
        state.note(ON_A_JUMP)
    return recorder.record(stopped_by), state.incumbent


def _drop_runaways(problem: Problem, state: SearchState) -> None:
    """A point that has run away is no design, so the last one before it returns."""
    farthest = np.full(problem.size, FARTHEST if state.unbounded else INFINITE)
    farthest[problem.terms.arguments] = FARTHEST
    farthest[np.isfinite(problem.upper - problem.lower)] = np.inf
    for point, value in [(state.incumbent, state.primal_bound), *reversed(state.earlier)]:
        if point is not None and (np.abs(point[: problem.size]) <= farthest).all():
            state.incumbent, state.primal_bound = point, value
            return


def _search(points: Points, hull: Hull, run: Run, flows: Sequence[Any]) -> None:
    """Leaves the best point and the bound in the state, also when it raises `Stop`."""
    problem, state, meter, nlps = hull.problem, run.state, run.meter, None
    if run.plan.seeks_designs:
        with meter.part("start"):
            (nlps := ReducedNlps(points, hull, meter)).offer_start(run)
    heuristics = all_heuristics(run, nlps)
    with suppress(NeedsBound):
        _prove(problem, run, heuristics, tuning.ROOT_ENTRY * nlps.excess if nlps else 0.0)
    if nlps is not None:
        _go_on_without_proof(run, heuristics)
    with meter.part("polishing"):
        if run.missing_bounds and state.dual_bound == -math.inf and not state.unbounded:
            seek_escape(problem, run, LAST_WORK)  # the best point may by now show the way
        if len(problem.terms) and not state.unbounded:
            LocalSearch(problem, run).polish()
        if nlps is not None and len(flows):
            prune(points, problem, points.columns(flows), run)


def _prove(problem: Problem, run: Run, heuristics: list[Account], entry: float) -> None:
    state, meter, method = run.state, run.meter, METHODS[run.plan.method](problem, run)
    root = method if isinstance(method, Root) else None
    proofs = [Account(method, entry=entry, floor=tuning.PROOF_FLOOR)]
    if run.plan.seeks_designs:
        proofs.append(Account(Lagrangian(problem, run), *tuning.LAGRANGIAN))
    scheduler, next_log = Scheduler(run, proofs, heuristics, is_main=True), 0.0
    state.search_bound, run.give_way = lambda: scheduler.bound, scheduler.give_way
    try:
        for _ in scheduler.steps():
            if method.done:  # it has given up, and a rival takes its place
                proofs[-1].weight, proofs[-1].patience = max(proofs[-1].weight, 1.0), math.inf
            if root and root.successor and meter.work >= next_log:
                if not next_log and run.plan.method == "auto" and len(root.problem.integers):
                    proofs.append(rival(root))
                if run.plan.tightens_root:
                    state.log("tree" if next_log else "root")
                next_log = meter.work + min(LONGEST_LOG_STEP, LOG_STEP * (1 + meter.work))
    except Stop:
        if root and root.successor:
            terms = root.problem.terms.take(root.relaxation.sides.nonconvex)
            run.missing_bounds += endless(root.problem, np.append(terms.left, terms.right))
        raise
    finally:
        state.prove(scheduler.bound)  # another thread may have raised it since the last look


def _go_on_without_proof(run: Run, heuristics: list[Account]) -> None:
    """Once the proof has given up, go on until no gain has come for half of the run."""
    best, last_call, last_work = run.state.primal_bound, 0, run.meter.work
    steps = Scheduler(run, [], heuristics, is_main=True).steps()
    for call, _ in enumerate(islice(steps, 10 * tuning.LAST_CALLS)):  # some models gain for ever
        if (value := run.state.primal_bound) < best - tuning.SUBPROBLEM_GAP * abs(value):
            best, last_call, last_work = value, call, run.meter.work
        elif call > last_call + tuning.LAST_CALLS and run.meter.work > 2 * last_work:
            return
