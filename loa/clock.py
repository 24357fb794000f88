"""The one deadline of a run, and Ctrl-C."""

import contextvars
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress

from loa.status import StoppedBy

GRACE = 0.4  # seconds that a step may take to notice the end of the run


class Stop(Exception):
    """Unwinds a search. What the state holds stays valid."""

    def __init__(self, reason: StoppedBy) -> None:
        super().__init__(reason)
        self.reason = reason


def stop_reason(stop: BaseException) -> StoppedBy:
    return stop.reason if isinstance(stop, Stop) else StoppedBy.INTERRUPT


def idle() -> None:
    pass


class Clock:
    def __init__(self, limit: float | None = None) -> None:
        self.started = time.monotonic()
        self.limit = math.inf if limit is None else limit
        self.allowed = self.limit  # how much may be `spent`
        self.interrupted = False
        self.whole = self  # the clock of the run that this one is a part of
        # Effort in rough seconds, counted rather than timed so that runs repeat.
        self.work = 0.0
        self.aside = 0.0  # what the search for designs has `spent`; `work` leaves that out
        self.poll: Callable[[], None] = idle  # lets the workers be served
        self.interlude: Callable[[], None] = idle  # lets the search for designs take a turn

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def left(self) -> float:
        return max(0.0, self.limit - self.elapsed)

    @property
    def spent(self) -> float:
        """What shares are reckoned in: seconds under a time limit, and else work, which repeats."""
        return self.elapsed if self.limit < math.inf else self.work + self.aside

    @property
    def proving(self) -> float:
        return self.spent - self.aside

    @property
    def expired(self) -> bool:
        return self.interrupted or self.elapsed >= self.limit

    def check(self) -> None:
        if self.expired:
            raise Stop(StoppedBy.INTERRUPT if self.interrupted else StoppedBy.TIME_LIMIT)

    def give_way(self) -> None:
        """Called during a long step of the proof, also from inside HiGHS."""
        self.poll()
        with suppress(Stop):
            self.interlude()

    def supervise(self, work: Callable[[], None]) -> None:
        """Do the work in a thread, and raise `Stop` without it if it overruns.

        HiGHS and Ipopt can go for minutes without a look at the time. A thread that is left behind
        stops at its next look at this clock.
        """
        outcome: Future[None] = Future()

        def attempt() -> None:
            try:
                work()
                outcome.set_result(None)
            except BaseException as error:
                outcome.set_exception(error)

        context = contextvars.copy_context()
        threading.Thread(target=context.run, args=[attempt], name="loa", daemon=True).start()
        try:
            while not wait([outcome], timeout=0.05).done:
                if self.expired and not wait([outcome], timeout=GRACE).done:
                    self.check()
        except BaseException:
            self.interrupted = self.interrupted or not self.expired
            raise
        outcome.result()

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn Ctrl-C into a flag, since HiGHS defers the exception and Ipopt swallows it."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def interrupt(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)


class Budget(Clock):
    """A part of a run's time, in the same measure as `spent`."""

    def __init__(self, whole: Clock, seconds: float) -> None:
        super().__init__(min(whole.left, seconds) if whole.limit < math.inf else None)
        self.whole, self.allowed = whole, seconds

    @property
    def expired(self) -> bool:
        return self.whole.expired or self.spent >= self.allowed
