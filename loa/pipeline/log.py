"""The live table of a run, and where it is printed."""

import math
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TextIO

from loa.deadline import Deadline
from loa.record import Iteration

_ROW = "{:>7} {:<12.12} {:>7} {:>13} {:>13} {:>7} {}"
_HEADER = _ROW.format("seconds", "step", "nodes", "bound", "best", "gap", "structure")
_ROWS_UNDER_A_HEADER = 40
_QUIET_SECONDS = 1.0
LONGEST_SILENCE = 3.0  # seconds
_NARROWEST = 80  # columns
# Each thread has its own, whereas `sys.stdout` belongs to the whole process.
_STREAM: ContextVar[TextIO | None] = ContextVar("log_stream", default=None)


def log_stream() -> TextIO | None:
    """The `file` for a run's `print`. None stands for standard output."""
    return _STREAM.get()


@contextmanager
def logging_to(stream: TextIO) -> Iterator[None]:
    """Send the logs of this thread's runs to a stream."""
    token = _STREAM.set(stream)
    try:
        yield
    finally:
        _STREAM.reset(token)


class LiveTable:
    """Prints each `Iteration` that it is called with, thinning out those that bring little.

    `bound` and `best` are for the whole model. A second line has those of the structure at hand.
    """

    def __init__(self, stream: TextIO | None = None) -> None:
        self._stream = log_stream() if stream is None else stream
        self._rows, self._lock = 0, threading.Lock()
        self._last: Iteration | None = None
        self.now = lambda seconds: Iteration(seconds, "reading", math.nan, None, None)

    def __call__(self, iteration: Iteration) -> None:
        with self._lock:
            if self._is_news(iteration):
                if self._rows % _ROWS_UNDER_A_HEADER == 0:
                    print(_HEADER, file=self._stream)
                print(self._row(iteration), file=self._stream, flush=True)
                self._rows, self._last = self._rows + 1, iteration

    def begin(self, title: str) -> None:
        with self._lock:
            print(f"\n{title}", file=self._stream)
            self._rows = 0

    @contextmanager
    def heartbeat(self, deadline: Deadline) -> Iterator[None]:
        """Show `now` from another thread after a silence, since one step can take minutes."""

        def beat() -> None:
            with suppress(OSError, ValueError):  # a closed stream is for the run itself to report
                while not ended.wait(LONGEST_SILENCE / 10):
                    if deadline.elapsed - getattr(self._last, "seconds", 0.0) >= LONGEST_SILENCE:
                        self(self.now(deadline.elapsed))

        ended, thread = threading.Event(), threading.Thread(target=beat, daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()

    def _is_news(self, now: Iteration) -> bool:
        last = self._last
        return (
            last is None
            or not self._rows
            or (now.step, now.structure) != (last.step, last.structure)
            or _number(now.gub) != _number(last.gub)
            or _gap(now) < 0.5 * _gap(last)
            or now.seconds - last.seconds >= _QUIET_SECONDS
        )

    def _row(self, iteration: Iteration) -> str:
        gap = _gap(iteration)
        is_same = self._last is not None and self._last.structure == iteration.structure
        row = _ROW.format(
            f"{iteration.seconds:.{2 if iteration.seconds < 9999 else 0}f}",
            iteration.step,
            f"{iteration.nodes / 1e6:.0f}M" if iteration.nodes >= 10**7 else iteration.nodes or "",
            _number(iteration.bound),
            _number(iteration.gub),
            f"{gap:.2%}" if gap < 10 else "-" if gap == math.inf else ">1000%",
            "" if is_same else _structure(iteration.structure),
        ).rstrip()
        if iteration.llb is None and iteration.lub is None:
            return row
        bounds = _number(iteration.llb), _number(iteration.lub)
        return row + "\n" + _ROW.format("", "  local", "", *bounds, "", "").rstrip()


def _number(value: float | None) -> str:
    return "-" if value is None or not math.isfinite(value) else f"{value + 0.0:.7g}"


def _gap(iteration: Iteration) -> float:
    if iteration.gub is None or not math.isfinite(iteration.bound):
        return math.inf
    return abs(iteration.gub - iteration.bound) / max(abs(iteration.gub), 1e-9)


def _structure(names: tuple[str, ...]) -> str:
    """As many names as fit the terminal's line, and the number of the others."""
    room = max(shutil.get_terminal_size().columns, _NARROWEST) - _HEADER.index("structure")
    counts = range(min(len(names), room) - 1, 0, -1)
    texts = " ".join(names), *(f"{' '.join(names[:k])} +{len(names) - k}" for k in counts)
    return next((text for text in texts if len(text) <= room), f"{len(names)} chosen")
