"""How fast a bound rises, and when it will reach a target."""

import bisect
import math


class Progress:
    def __init__(self, bound: float) -> None:
        self._work, self._bounds = [0.0], [bound]

    @property
    def work(self) -> float:
        return self._work[-1]

    def record(self, work: float, bound: float) -> None:
        """The bound after that much work in all."""
        self._work.append(work)
        self._bounds.append(max(self._bounds[-1], bound))

    def work_to_reach(self, target: float) -> float:
        """An estimate, from how fast the bound rose during the latter half of the work so far."""
        since = bisect.bisect_right(self._work, self.work / 2) - 1
        bound, gain = self._bounds[-1], self._bounds[-1] - self._bounds[since]
        if not 0 < gain < math.inf:
            return math.inf
        remaining = target - bound if target < math.inf else 1 + abs(bound)
        return remaining / gain * (self.work - self._work[since])
