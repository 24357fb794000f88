"""Keeps workers busy with the loans of a run's searches, while the run itself searches too."""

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
from loa.clock import Clock, Stop
from loa.errors import LoaError
from loa.parallel import worker
from loa.parallel.pool import Flag, Pool, check_executor, open_pool
from loa.search.run import Crew, Lender, Loan, MilpMaker, Run

WARM_UP = 1.0  # seconds alone, so that an easy model starts no process
DEPTH = 2  # orders per worker, so that the next is there when one ends
MOST_FAILURES = 10  # after which the run goes on alone


@dataclass
class _Parcel:
    key: str
    content: bytes
    copies_sent: int = 0


@dataclass(frozen=True)
class _Errand:
    lender: Lender
    loan: Loan
    flag: Flag


class Workers(Crew):
    """A lost loan goes back to its search, whose bound has covered it all along."""

    run: Run

    def __init__(self, workers: int, executor: Any) -> None:
        check_executor(executor)
        self._request = workers - 1, executor  # the run's own process is a worker too
        self._pool: Pool | None = None
        self._awake: Future[Any] | None = None
        self._lenders: list[weakref.ref[Lender]] = []
        self._errands: dict[Future[Any], _Errand] = {}
        self._parcels: weakref.WeakKeyDictionary[Any, _Parcel] = weakref.WeakKeyDictionary()
        self._failures, self._next_round = 0, 0.0

    def serve(self, run: Run) -> None:
        self._recall()
        self.run, self._lenders = run, []
        run.clock.meanwhile = self.attend

    def close(self) -> None:
        self._recall()
        if self._pool is not None:
            self._pool.close()

    @property
    def idle(self) -> int:
        return max(0, self._size - len(self._errands))

    @property
    def _size(self) -> int:
        """How many workers are ready."""
        ready = self._awake is not None and self._awake.done() and self._failures < MOST_FAILURES
        return self._pool.size if ready and self._pool is not None else 0

    def enlist(self, lender: Lender) -> None:
        self._lenders = [known for known in self._lenders if known() is not None]
        self._lenders.append(weakref.ref(lender))

    def attend(self) -> None:
        if time.monotonic() < self._next_round or self.run.clock.expired:
            return
        self._next_round = math.inf  # settling a loan may call back here
        if self._pool is None and (
            self._request[1] is not None or self.run.clock.elapsed > WARM_UP
        ):
            self._pool = open_pool(*self._request)
            self._wake()
        for future in [future for future in self._errands if future.done()]:
            self._collect(future)
        self._hand_out()
        self._next_round = time.monotonic() + 0.005

    def wait(self, hurry: Lender | None = None) -> None:
        owed = (errand for errand in self._errands.values() if errand.lender is hurry)
        if (oldest := next(owed, None)) is not None:
            oldest.flag.put_up()
        wait(self._errands, timeout=0.05, return_when=FIRST_COMPLETED)
        self._next_round = 0.0
        self.attend()

    def solve_milp(self, forms: Sequence[MilpMaker], clock: Clock, effort: Effort) -> MilpSolution:
        """Wicaksono's parallel lower bounding: the first form to be solved stops the rest."""
        if len(forms) == 1 or self._pool is None or not self.idle:
            return super().solve_milp(forms, clock, effort)
        flag = self._pool.new_flag()
        rivals = [
            self._submit(worker.race, *form(), effort, clock.left, flag)
            for form in forms[1 : 1 + self.idle]
        ]

        def winner() -> MilpSolution | None:
            ended = (rival.result() for rival in rivals if rival.done() and _succeeded(rival))
            return next((solution for solution in ended if solution.finished), None)

        try:
            own = solve_milp(*forms[0](), _RaceClock(clock, lambda: winner() is not None), effort)
        except Stop:
            own = MilpSolution(-math.inf)
        finally:
            flag.put_up()
        return own if own.finished else winner() or own

    def _wake(self) -> None:
        assert self._pool is not None
        self._awake = self._submit(worker.wake)
        for _ in range(self._pool.size - 1):
            self._submit(worker.wake)

    def _hand_out(self) -> None:
        lenders = [lender for known in self._lenders if (lender := known()) is not None]
        while len(self._errands) < DEPTH * self._size and lenders:
            lender = lenders[-1]
            if lender.done or (loan := lender.lend(DEPTH * self._size + 1)) is None:
                lenders.pop()
            else:
                assert self._pool is not None
                self._send(_Errand(lender, loan, self._pool.new_flag()))

    def _send(self, errand: _Errand, with_parcel: bool = False) -> None:
        run, blueprint = self.run, errand.loan.blueprint
        if blueprint not in self._parcels:
            content = pickle.dumps(
                (blueprint, replace(run.options, executor=None), run.local_solver)
            )
            self._parcels[blueprint] = _Parcel(uuid.uuid4().hex, content)
        parcel = self._parcels[blueprint]
        # An executor picks the worker, so one that still lacks the parcel has to ask for it.
        enclose = with_parcel or parcel.copies_sent < self._size
        parcel.copies_sent += enclose
        order = worker.Order(
            key=parcel.key,
            parcel=parcel.content if enclose else None,
            job=errand.loan.job,
            best=(run.ledger.value, run.ledger.point),
            seconds=run.clock.left,
            flag=errand.flag,
        )
        self._errands[self._submit(worker.fulfil, order)] = errand

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        assert self._pool is not None
        try:
            return self._pool.executor.submit(function, *arguments)
        except Exception as error:  # each kind of executor has its own way to be broken or closed
            failed: Future[Any] = Future()
            failed.set_exception(BrokenExecutor(error))
            return failed

    def _collect(self, future: Future[Any]) -> None:
        if (errand := self._errands.pop(future, None)) is None:
            return
        if not _succeeded(future):
            errand.lender.settle(errand.loan, None)
            self._recover(None if future.cancelled() else future.exception())
        elif (report := future.result()) is None:
            self._send(errand, with_parcel=True)
        else:
            ledger = self.run.ledger
            # A worker prunes with its own points, so its work counts only if the model takes them.
            sound = report.point is None or ledger.offer_original(report.point) is not None
            ledger.nodes += report.nodes
            self.run.endless.extend(report.endless)
            for sentence in report.notes:
                ledger.note(sentence)
            self._failures += not sound
            errand.lender.settle(errand.loan, report.outcome if sound else None)

    def _recover(self, error: BaseException | None) -> None:
        assert self._pool is not None
        if isinstance(error, ImportError):
            raise LoaError(f"A worker cannot run loa ({error}). Install loa on every worker.")
        self._failures += 1
        if isinstance(error, BrokenExecutor):
            self._recall()
            if self._failures < MOST_FAILURES and self._pool.restart():
                self._wake()
            else:
                self._failures = MOST_FAILURES

    def _recall(self) -> None:
        """Stop every order, and give its work back."""
        errands, self._errands = self._errands, {}
        for errand in errands.values():
            errand.flag.put_up()
            errand.lender.settle(errand.loan, None)


def _succeeded(future: Future[Any]) -> bool:
    return not future.cancelled() and future.exception() is None


class _RaceClock(Clock):
    """The run's clock, which also expires when a rival has won."""

    def __init__(self, clock: Clock, beaten: Callable[[], bool]) -> None:
        super().__init__(clock.left)
        self._clock, self._beaten = clock, beaten

    @property
    def expired(self) -> bool:
        return self._clock.expired or self._beaten()
