"""The wall clock, which ends a run and never steers it, and Ctrl-C."""

import contextvars
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager

from loa.status import StoppedBy

GRACE = 0.4  # seconds that a step may take to notice the end of the run


class Stop(Exception):
    """Unwinds a search. What the state holds stays valid."""

    def __init__(self, reason: StoppedBy) -> None:
        super().__init__(reason)
        self.reason = reason


def stop_reason(stop: BaseException) -> StoppedBy:
    return stop.reason if isinstance(stop, Stop) else StoppedBy.INTERRUPT


class Deadline:
    """Expires after the seconds, on an interrupt, or once `is_called_off` says so."""

    def __init__(
        self, seconds: float | None = None, is_called_off: Callable[[], bool] = lambda: False
    ) -> None:
        self._started, self._is_called_off = time.monotonic(), is_called_off
        self.limit = math.inf if seconds is None else seconds
        self.interrupted = False

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def left(self) -> float:
        return max(0.0, self.limit - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.interrupted or self.elapsed >= self.limit or self._is_called_off()

    def check(self) -> None:
        if self.expired:
            raise Stop(StoppedBy.INTERRUPT if self.interrupted else StoppedBy.TIME_LIMIT)


def supervise(work: Callable[[], None], deadline: Deadline) -> None:
    """Do the work in a thread, and raise `Stop` without it if it overruns.

    HiGHS and Ipopt can go for minutes without a look at the time. A thread that is left behind
    stops at its next look at the deadline.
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
            if deadline.expired and not wait([outcome], timeout=GRACE).done:
                deadline.check()
    except BaseException:
        deadline.interrupted = deadline.interrupted or not deadline.expired
        raise
    outcome.result()


@contextmanager
def catching_interrupts(deadline: Deadline) -> Iterator[None]:
    """Turn Ctrl-C into a flag, since HiGHS defers the exception and Ipopt swallows it."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def interrupt(*_: object) -> None:
        if deadline.interrupted:
            raise KeyboardInterrupt
        deadline.interrupted = True

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
