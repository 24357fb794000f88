"""The work meter: effort that is counted from sizes and iterations, so that runs repeat."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace

from loa.deadline import Deadline, Stop
from loa.record import Statistic
from loa.status import StoppedBy


class Meter:
    """One thread's work, where 1 is about a second, and the parts of the solver that did it."""

    def __init__(self, deadline: Deadline | None = None, limit: float | None = None) -> None:
        self.deadline = deadline or Deadline()
        self.work, self._limit = 0.0, math.inf if limit is None else limit
        self._budget = self._budget_end = math.inf
        self._open = [Statistic("other", calls=1)]  # the running part, after those that called it
        self._parts = {"other": self._open[0]}
        self._booked = 0.0, 0.0  # the work and the seconds that the parts have been charged

    @property
    def expired(self) -> bool:
        return self.work >= min(self._limit, self._budget_end) or self.deadline.expired

    def check(self) -> None:
        if self.expired:
            self.deadline.check()
            raise Stop(StoppedBy.WORK_LIMIT)

    @contextmanager
    def budget(self, work: float) -> Iterator[None]:
        """Leave the block once it has used this work. It may overrun a budget around it."""
        outer = self._budget, self._budget_end
        self._budget, self._budget_end = work, self.work + work
        try:
            with suppress(Stop):
                yield
        finally:
            self._budget, self._budget_end = outer
        if self.work >= self._limit or self.deadline.expired:
            self.check()

    def overtime(self, factor: float = 1.0) -> AbstractContextManager[None]:
        """The present budget once more, to turn what has been found into a point."""
        return self.budget(factor * self._budget)

    @property
    def budget_left(self) -> float:
        """As a share of the present budget."""
        return (self._budget_end - self.work) / self._budget

    @property
    def running(self) -> Statistic:
        return self._open[-1]

    @contextmanager
    def part(self, name: str) -> Iterator[Statistic]:
        """Charge what the block uses to the part of this name."""
        self._book()
        part = self._parts.get(name) or self._parts.setdefault(name, Statistic(name))
        part.calls += 1
        self._open.append(part)
        try:
            yield part
        finally:
            self._book()
            self._open.pop()

    def detail(self, name: str, within: str) -> AbstractContextManager[Statistic]:
        """A part of its own if the part `within` calls it. Any other caller pays for it itself."""
        return self.part(name) if self.running.part == within else nullcontext(Statistic(name))

    def statistics(self) -> tuple[Statistic, ...]:
        """A copy, whose work and seconds add up to the run's."""
        self._book()
        return tuple(replace(part) for part in list(self._parts.values()))

    def _book(self) -> None:
        (work, seconds), part = self._booked, self.running
        self._booked = self.work, self.deadline.elapsed
        part.work += self._booked[0] - work
        part.seconds += self._booked[1] - seconds


class Tally:
    """Puts a subsolver's work on the meter while it runs, so that a budget can stop it."""

    def __init__(self, meter: Meter) -> None:
        self._meter, self.total = meter, 0.0

    def reach(self, total: float) -> None:
        """The subsolver has now done this work in all."""
        self._meter.work += total - self.total
        self.total = total
