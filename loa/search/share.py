"""How the time is shared between the proof and the search for designs."""

import math

from loa.search.progress import Progress
from loa.search.run import Run

HEAD_START = 0.4  # seconds in which the proof alone settles most small models
LONGEST_WAIT = 2.5  # seconds of that with a point in hand, or 16 % of the time limit
LARGE = 12_000  # entries, from which even the first relaxation is costly
YOUNG = 0.25  # the most that it takes for each second of the proof, when the wait ends
FIRST_STEP = 0.3  # seconds, which must be earned beforehand while the proof goes well
FAIR_GAP, NEAR = 0.2, 3.0  # it does within this gap, or this many times its work from its end
MOST = 0.85  # of the time limit, after which the rest is kept for the proof if there is a point


class TimeShare:
    """The search spends a credit, which it earns from the proof's time and from its own gains."""

    def __init__(self, run: Run, size: int, highest_rate: float) -> None:
        self._clock, self._state, self._scheduler = run.clock, run.state, run.scheduler
        self._highest_rate = highest_rate
        self._credit = self._lead = 1e-4 * size if size > LARGE else 0.0
        self._progress, self._wait = Progress(-math.inf), min(LONGEST_WAIT, 0.16 * run.clock.limit)
        self.spent = self._at_last_gain = 0.0
        self._had_point = False
        self._born = run.clock.spent
        self._seen = self._born  # up to when the time has been counted
        self._proving = 0.0  # on all threads

    def is_due(self) -> bool:
        clock, has_point = self._clock, self._state.incumbent is not None
        threads, own = self._scheduler.threads, clock.spent - self._seen
        if has_point and not self._had_point:  # what was earned to find one lapses
            self._had_point, self._credit = True, min(self._credit, self._lead)
        self._seen += own
        proving = self._proving = self._proving + threads * own
        if proving > 1.02 * self._progress.work:
            self._progress.record(proving, self._state.dual_bound)
        rate = self._rate(proving, threads) if has_point else 2.0
        # Only this thread can seek designs, so it takes the part of all, and they the proof.
        part = threads * rate / (1 + rate)
        self._credit += own * min(part / max(1 - part, 1e-9), self._highest_rate)
        if proving + self._lead < (self._wait if has_point else min(HEAD_START, self._wait)):
            return False
        # Gains earn more time, but a proof that is young may soon make them needless.
        if has_point and not self._lead and self.spent > YOUNG * proving**3 / self._wait**2:
            return False
        if has_point and self._born + self.spent > MOST * clock.limit:
            return False
        is_first = has_point and not (self._lead or self.spent)
        return self._credit > (FIRST_STEP if is_first and self._goes_well(proving) else 0.0)

    def _goes_well(self, proving: float) -> bool:
        needed = self._progress.work_to_reach(self._state.cutoff)
        return self._state.relative_gap < FAIR_GAP or needed < NEAR * proving

    def charge(self, seconds: float, gain: float) -> None:
        """Count a step. Its gain lies between 0 and 1."""
        self.spent += seconds
        self._seen += seconds
        self._proving += (self._scheduler.threads - 1) * seconds
        reward = min(3.0, 2 * self._highest_rate)
        self._credit += reward * gain * max(seconds, 0.1) - seconds
        self._at_last_gain += min(1.0, 5 * gain) * (self.spent - self._at_last_gain)

    def _rate(self, proving: float, threads: int) -> float:
        """High while the proof is far from its end, and falling while the search gains nothing."""
        state = self._state
        needed = self._progress.work_to_reach(state.cutoff)
        is_late = 2 * needed > threads * self._clock.left  # twice, as a bound slows down
        distance = math.inf if is_late else needed / max(proving, 1e-3)
        rate = 0.02 + min(0.1 * distance, 60 * state.relative_gap)
        rate = min(rate, 0.08 * (proving / max(self._wait, 1e-3)) ** 2 + self._lead)
        patience = max(0.5, self._at_last_gain, 0.5 * proving)
        return rate / (1 + (self.spent - self._at_last_gain) / patience) ** 2
