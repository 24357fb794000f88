"""The time and work that several searches in a row may use between them."""

import math
import time
from numbers import Real
from typing import Any

from loa.errors import LoaError
from loa.record import Record
from loa.status import StoppedBy

# The default for the searches that a report or a saved result starts after the run.
EXTRA_SECONDS = 10.0


class Allowance:
    """Its time runs from its creation. Its work is used by the records that are charged to it."""

    def __init__(self, time_limit: float | None, work_limit: float | None) -> None:
        self.time_limit = math.inf if time_limit is None else float(time_limit)
        self.work_limit = math.inf if work_limit is None else float(work_limit)
        self.work = 0.0
        self.interrupted = False
        self._started = time.perf_counter()

    @staticmethod
    def after(result: Record, time_limit: float | None) -> "Allowance":
        """What searches after a run may use: `time_limit`, or else no more than the run could."""
        if time_limit is not None:
            check_seconds(time_limit)
            return Allowance(time_limit, None)
        run = Allowance(result.options.get("time_limit"), result.options.get("work_limit"))
        return Allowance(min(run.time_limit, EXTRA_SECONDS), run.work_limit)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return max(self.time_limit - self.elapsed, 0.0)

    @property
    def is_spent(self) -> bool:
        return self.interrupted or not self.seconds_left or self.work >= self.work_limit

    def limits(self, share: float = 1.0) -> dict[str, Any]:
        """The options that give one search this share of what is left."""
        left = {"time_limit": self.seconds_left, "work_limit": max(self.work_limit - self.work, 0)}
        return {name: share * x if x < math.inf else None for name, x in left.items()}

    def charge(self, record: Record) -> None:
        self.work += sum(row.work for row in record.statistics)
        self.interrupted |= record.stopped_by is StoppedBy.INTERRUPT


def check_seconds(seconds: Any, name: str = "time_limit") -> None:
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) >= 0:
        raise LoaError(f"{name}={seconds!r} is not valid. Give a number of seconds, 0 or more.")
