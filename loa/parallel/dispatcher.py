"""Keeps workers busy with the parcels of a run's searches, while the run itself searches too."""

import math
import pickle
import time
import uuid
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass, replace
from typing import Any

from loa.backends.milp import Effort, MilpSolution, solve_milp
from loa.deadline import Deadline, Stop
from loa.errors import LoaError
from loa.meter import Meter
from loa.parallel import worker
from loa.parallel.pool import StopFlag, WorkerPool, check_executor, open_pool
from loa.parallel.threads import NAP, TreeThreads
from loa.search.dispatch import Dispatcher, Divisible, MilpMaker, Parcel
from loa.search.nodes import OpenNodes
from loa.search.run import Run

SERIAL_START = 1.0  # seconds alone, so that an easy model starts no process
DEPTH = 2  # requests per worker, so that the next is there when one ends
MOST_FAILURES = 10  # after which the run goes on alone


@dataclass
class _Payload:
    key: str
    content: bytes
    copies_sent: int = 0


@dataclass(frozen=True)
class _Assignment:
    search: Divisible
    parcel: Parcel
    flag: StopFlag


class PoolDispatcher(Dispatcher):
    """A lost parcel goes back to its search, whose bound has covered it all along.

    Without an executor, trees go to threads. Processes start only for the outer loop on its own.
    """

    run: Run

    def __init__(self, workers: int, executor: Any) -> None:
        check_executor(executor)
        self._wanted = workers - 1, executor  # the run's own process is a worker too
        self._pool: WorkerPool | None = None
        self._threads: TreeThreads | None = None
        self._warm: Future[Any] | None = None
        self._searches: list[weakref.ref[Divisible]] = []
        self._running: dict[Future[Any], _Assignment] = {}
        self._payloads: weakref.WeakKeyDictionary[Any, _Payload] = weakref.WeakKeyDictionary()
        self._failures, self._next_round = 0, 0.0

    def start(self, run: Run) -> None:
        self._stop()
        self.run, self._searches = run, []
        if self._wanted[1] is None:
            self._threads = TreeThreads(run, self._wanted[0])

    def close(self) -> None:
        self._stop()
        if self._pool is not None:
            self._pool.close()

    def _stop(self) -> None:
        self._recall()
        if self._threads is not None:
            self._threads.close()

    @property
    def idle(self) -> int:
        return max(0, self._size - len(self._running))

    @property
    def threads(self) -> int:
        return 1 if self._threads is None else 1 + self._threads.busy

    @property
    def _size(self) -> int:
        """How many workers are ready."""
        ready = self._warm is not None and self._warm.done() and self._failures < MOST_FAILURES
        return self._pool.size if ready and self._pool is not None else 0

    def share(self, search: Divisible, nodes: OpenNodes | None = None) -> None:
        if nodes is not None and self._threads is not None:
            self._threads.share(nodes)
        else:
            others = [known for known in self._searches if known() not in (search, None)]
            self._searches = [*others, weakref.ref(search)]

    @property
    def _needs_pool(self) -> bool:
        is_outer_loop = self.run.plan.method == "loa" or bool(self.run.plan.race)
        is_due = is_outer_loop and self.run.meter.deadline.elapsed > SERIAL_START
        return is_due or self._wanted[1] is not None

    def poll(self) -> None:
        if time.monotonic() < self._next_round or self.run.meter.expired:
            return
        self._next_round = math.inf  # merging a parcel may call back here
        if self._pool is None and self._needs_pool:
            self._pool = open_pool(*self._wanted)
            self._warm_up()
        for future in [future for future in self._running if future.done()]:
            self._collect(future)
        self._hand_out()
        if self._threads is not None:
            self._threads.check()
            self._threads.active = self._wanted[0] - len(self._running)
        self._next_round = time.monotonic() + 0.005

    def wait(self, hurry: Divisible | None = None) -> None:
        owed = (assignment for assignment in self._running.values() if assignment.search is hurry)
        if (oldest := next(owed, None)) is not None:
            oldest.flag.set()
        if self._running:
            wait(self._running, timeout=0.05 if oldest else NAP, return_when=FIRST_COMPLETED)
        else:
            time.sleep(NAP / 5)
        self._next_round = 0.0
        self.poll()

    def solve_milp(self, forms: Sequence[MilpMaker], meter: Meter, effort: Effort) -> MilpSolution:
        """Wicaksono's parallel lower bounding: the first form to be solved stops the rest."""
        if len(forms) == 1 or self._pool is None or not self.idle:
            return super().solve_milp(forms, meter, effort)
        flag = self._pool.new_flag()
        rivals = [
            self._submit(
                worker.race, *form(), replace(effort, meanwhile=None), meter.deadline.left, flag
            )
            for form in forms[1 : 1 + self.idle]
        ]

        def winner() -> MilpSolution | None:
            ended = (rival.result() for rival in rivals if rival.done() and _succeeded(rival))
            return next((solution for solution in ended if solution.finished), None)

        racing = Meter(Deadline(meter.deadline.left, lambda: meter.expired or winner() is not None))
        try:
            own = solve_milp(*forms[0](), racing, effort)
        except Stop:
            own = MilpSolution(-math.inf)
        finally:
            flag.set()
            meter.work += racing.work
        return own if own.finished else winner() or own

    def _warm_up(self) -> None:
        assert self._pool is not None
        self._warm = self._submit(worker.warm_up)
        for _ in range(self._pool.size - 1):
            self._submit(worker.warm_up)

    def _hand_out(self) -> None:
        searches = [search for known in self._searches if (search := known()) is not None]
        while len(self._running) < DEPTH * self._size and searches:
            search = searches[-1]
            if search.done or (parcel := search.split_off(DEPTH * self._size + 1)) is None:
                searches.pop()
            else:
                assert self._pool is not None
                self._send(_Assignment(search, parcel, self._pool.new_flag()))

    def _send(self, assignment: _Assignment, with_payload: bool = False) -> None:
        run, factory = self.run, assignment.parcel.factory
        if factory not in self._payloads:
            gaps = run.state.gap, run.state.abs_gap
            content = pickle.dumps((factory, run.plan, gaps, run.local_solver))
            self._payloads[factory] = _Payload(uuid.uuid4().hex, content)
        payload = self._payloads[factory]
        # An executor picks the worker, so one that still lacks the payload has to ask for it.
        enclose = with_payload or payload.copies_sent < self._size
        payload.copies_sent += enclose
        request = worker.Request(
            key=payload.key,
            payload=payload.content if enclose else None,
            job=assignment.parcel.job,
            best=(run.state.primal_bound, run.state.incumbent),
            seconds=run.meter.deadline.left,
            flag=assignment.flag,
        )
        self._running[self._submit(worker.run_task, request)] = assignment

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        assert self._pool is not None
        try:
            return self._pool.executor.submit(function, *arguments)
        except Exception as error:  # each kind of executor has its own way to be broken or closed
            failed: Future[Any] = Future()
            failed.set_exception(BrokenExecutor(error))
            return failed

    def _collect(self, future: Future[Any]) -> None:
        if (assignment := self._running.pop(future, None)) is None:
            return
        if not _succeeded(future):
            assignment.search.merge(assignment.parcel, None)
            self._recover(None if future.cancelled() else future.exception())
        elif (reply := future.result()) is None:
            self._send(assignment, with_payload=True)
        else:
            state = self.run.state
            # A worker prunes with its own points, so its work counts only if the model takes them.
            sound = reply.point is None or state.offer_original(reply.point) is not None
            state.nodes += reply.nodes
            self.run.missing_bounds.extend(reply.missing_bounds)
            for sentence in reply.notes:
                state.note(sentence)
            self._failures += not sound
            assignment.search.merge(assignment.parcel, reply.outcome if sound else None)

    def _recover(self, error: BaseException | None) -> None:
        assert self._pool is not None
        if isinstance(error, ImportError):
            raise LoaError(f"A worker cannot run loa ({error}). Install loa on every worker.")
        self._failures += 1
        if isinstance(error, BrokenExecutor):
            self._recall()
            if self._failures < MOST_FAILURES and self._pool.restart():
                self._warm_up()
            else:
                self._failures = MOST_FAILURES

    def _recall(self) -> None:
        """Stop every request, and give its work back."""
        running, self._running = self._running, {}
        for assignment in running.values():
            assignment.flag.set()
            assignment.search.merge(assignment.parcel, None)


def _succeeded(future: Future[Any]) -> bool:
    return not future.cancelled() and future.exception() is None
