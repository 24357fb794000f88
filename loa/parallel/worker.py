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

from loa.backends.highs import LinearProgram
from loa.backends.ipopt import casadi
from loa.backends.milp import Effort, MilpSolution, solve_milp
from loa.clock import Clock, Stop
from loa.parallel.pool import Flag
from loa.problem.rows import Floats, Mask
from loa.search.ledger import Ledger
from loa.search.run import Run

KEPT = 4  # blueprints per worker


@dataclass(frozen=True)
class Order:
    """One job. The blueprint, pickled with the run's settings, is left out where it is known."""

    key: str
    parcel: bytes | None
    job: Any
    best: tuple[float, Floats | None]
    seconds: float
    flag: Flag


@dataclass(frozen=True)
class Report:
    outcome: Any
    point: Floats | None  # if better than the order's
    nodes: int
    endless: list[int]
    notes: list[str]


class WorkerClock(Clock):
    """Also expires when its flag goes up."""

    def __init__(self, seconds: float, flag: Flag) -> None:
        super().__init__()
        self.wind(seconds, flag)

    def wind(self, seconds: float, flag: Flag) -> None:
        self.limit, self.interrupted = self.elapsed + seconds, False
        self._flag, self._next_look = flag, 0.0

    @property
    def expired(self) -> bool:
        if time.monotonic() > self._next_look:
            self.interrupted = self.interrupted or self._flag.is_up()
            self._next_look = time.monotonic() + 0.03
        return super().expired


_desks = threading.local()  # an executor may run several workers in one process


def wake() -> None:
    """Load the solvers, so that no loan waits for that."""
    with suppress(ImportError, OSError):  # the first local solve reports it
        casadi()


def fulfil(order: Order) -> Report | None:
    """None if this worker needs the blueprint and the order came without it."""
    desks: dict[str, tuple[Run, Callable[[Any], Any]]] = vars(_desks).setdefault("by_key", {})
    with np.errstate(all="ignore"):
        desk = desks.pop(order.key, None) or _new_desk(order)  # one that fails stays out
        if desk is None:
            return None
        run, work = desk
        assert isinstance(run.clock, WorkerClock)
        run.clock.wind(order.seconds, order.flag)
        ledger = run.ledger
        ledger.value, ledger.point, ledger.nodes = *order.best, 0
        outcome = work(order.job)
    desks[order.key] = desk
    for key in list(desks)[:-KEPT]:
        del desks[key]
    point = ledger.point if ledger.value < order.best[0] else None
    return Report(outcome, point, ledger.nodes, list(set(run.endless)), ledger.notes)


def _new_desk(order: Order) -> tuple[Run, Callable[[Any], Any]] | None:
    if order.parcel is None:
        return None
    blueprint, options, local_solver = pickle.loads(order.parcel)
    clock, ledger = (
        WorkerClock(order.seconds, order.flag),
        Ledger(None, options.gap, options.abs_gap),
    )
    run = Run(options, clock, ledger, local_solver, random=np.random.default_rng())
    return run, blueprint(run)


def race(
    program: LinearProgram, integer: Mask, effort: Effort, seconds: float, flag: Flag
) -> MilpSolution:
    try:
        with np.errstate(all="ignore"):
            return solve_milp(program, integer, WorkerClock(seconds, flag), effort)
    except Stop:
        return MilpSolution(-math.inf)
