"""What runs on a worker."""

import math
import pickle
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from loa.arrays import Floats, Mask
from loa.backends.highs import LinearProgram
from loa.backends.ipopt import casadi
from loa.backends.milp import Effort, MilpSolution, solve_milp
from loa.clock import Clock, Stop
from loa.parallel.pool import StopFlag
from loa.search.run import Run
from loa.search.state import SearchState

KEPT = 4  # factories per worker


@dataclass(frozen=True)
class Request:
    """One job. The factory, pickled with the run's settings, is left out where it is known."""

    key: str
    payload: bytes | None
    job: Any
    best: tuple[float, Floats | None]
    seconds: float
    flag: StopFlag


@dataclass(frozen=True)
class Reply:
    outcome: Any
    point: Floats | None  # if better than the request's
    nodes: int
    missing_bounds: list[int]
    notes: list[str]


class WorkerClock(Clock):
    """Also expires when its flag is set."""

    def __init__(self, seconds: float, flag: StopFlag) -> None:
        super().__init__()
        self.reset(seconds, flag)

    def reset(self, seconds: float, flag: StopFlag) -> None:
        self.limit, self.interrupted = self.elapsed + seconds, False
        self._flag, self._next_look = flag, 0.0

    @property
    def expired(self) -> bool:
        if time.monotonic() > self._next_look:
            self.interrupted = self.interrupted or self._flag.is_set()
            self._next_look = time.monotonic() + 0.03
        return super().expired


_contexts = threading.local()  # an executor may run several workers in one process


def warm_up() -> None:
    """Load the solvers, so that no task waits for that."""
    with suppress(ImportError, OSError):  # the first local solve reports it
        casadi()


def run_task(request: Request) -> Reply | None:
    """None if this worker needs the factory and the request came without it."""
    contexts: dict[str, tuple[Run, Callable[[Any], Any]]] = vars(_contexts).setdefault("by_key", {})
    with np.errstate(all="ignore"):
        # It is put back only if the task succeeds.
        context = contexts.pop(request.key, None) or _new_context(request)
        if context is None:
            return None
        run, work = context
        assert isinstance(run.clock, WorkerClock)
        run.clock.reset(request.seconds, request.flag)
        state = run.state
        state.primal_bound, state.incumbent, state.nodes = *request.best, 0
        outcome = work(request.job)
    contexts[request.key] = context
    for key in list(contexts)[:-KEPT]:
        del contexts[key]
    point = state.incumbent if state.primal_bound < request.best[0] else None
    return Reply(outcome, point, state.nodes, list(set(run.missing_bounds)), state.notes)


def _new_context(request: Request) -> tuple[Run, Callable[[Any], Any]] | None:
    if request.payload is None:
        return None
    factory, options, abs_gap, local_solver = pickle.loads(request.payload)
    clock = WorkerClock(request.seconds, request.flag)
    state = SearchState(None, options.gap, abs_gap)
    run = Run(options, clock, state, local_solver, random=np.random.default_rng())
    return run, factory(run)


def race(
    program: LinearProgram, integer: Mask, effort: Effort, seconds: float, flag: StopFlag
) -> MilpSolution:
    try:
        with np.errstate(all="ignore"):
            return solve_milp(program, integer, WorkerClock(seconds, flag), effort)
    except Stop:
        return MilpSolution(-math.inf)
