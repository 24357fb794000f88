"""The one loop of every search, and the rule by which it shares out the work.

The next step goes to the task that has used the least work for its share:

    turn = max(entry, work) / share
    share = weight * stake * (base + REWARD * recent gain ** 2) / (1 + fruitless steps / patience)

A gain is the part of the gap that a step closed, by its bound or by a point. It is recent during
the latter half of the task's own work. The stake is 1 for a proof. For a heuristic it is high
while there is no point, and low where the gap leaves little to gain. The base is 1, but the main
proof's falls as that grows long. Until a task has used its entry, it is rewarded as the last
heuristic was, so that no streak of gains keeps it from starting. Work is counted and never timed,
so a model takes the same course on every run.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext

from loa.search import tuning
from loa.search.run import Run
from loa.search.task import Account, Task


class Scheduler:
    """Each proof covers the whole region, so the best of their bounds holds."""

    def __init__(
        self, run: Run, proofs: list[Account], heuristics: list[Account], is_main: bool = False
    ) -> None:
        self._run, self._proofs, self._heuristics = run, proofs, heuristics
        self._is_main = is_main  # any other is a step of some task, which pays for it
        self._running: Account | None = None
        self._last: Account | None = None
        self._charged = 0.0  # the meter's reading when work was last charged to an account

    @property
    def bound(self) -> float:
        return max((account.task.bound for account in self._proofs), default=-math.inf)

    def steps(self) -> Iterator[None]:
        """Take steps until the proofs end, or the caller stops asking."""
        state, proofs = self._run.state, self._proofs
        while not (proofs and all(account.task.done for account in proofs)):
            if state.closed or self.bound >= state.cutoff or not (account := self._next()):
                return
            self._step(account)
            self._run.dispatcher.poll()
            yield

    def give_way(self) -> None:
        """Called from inside a long LP or MILP of a proof, for the heuristics that are due."""
        self._run.dispatcher.poll()
        if (paused := self._running) and paused in self._proofs and not self._run.state.closed:
            self._charge()
            if (account := self._next(among=[paused])) and account is not paused:
                self._step(account)

    def _next(self, among: list[Account] | None = None) -> Account | None:
        state, first = self._run.state, self._proofs[:1]
        stake = min(max(state.relative_gap / tuning.WIDE_GAP, tuning.LEAST_STAKE), 1.0)
        stake = tuning.NO_POINT if state.incumbent is None else stake
        # Other threads search the tree meanwhile, so this one does the other tasks for them all.
        threads = self._run.dispatcher.threads
        hope = _reward(self._last) if self._last in self._heuristics else 1.0
        turns = {a: _turn(a, 1 if a in first else threads, hope) for a in among or self._proofs}
        turns |= {a: _turn(a, stake * threads, hope) for a in self._heuristics}
        return next((a for a in sorted(turns, key=turns.__getitem__) if not a.task.done), None)

    def _step(self, account: Account) -> None:
        meter, state, task = self._run.meter, self._run.state, account.task
        meter.check()
        best, bound = state.primal_bound, self.bound
        self._charge()
        interrupted, self._running = self._running, account
        try:
            with meter.part(task.name) if self._is_main else nullcontext():
                task.advance()
                state.prove(state.search_bound())
        finally:
            self._charge()
            self._running, self._last = interrupted, account
        if account in self._proofs:
            gain = _bound_gain(bound, self.bound, state.primal_bound)
        else:
            gain = _point_gain(best, state.primal_bound, state.dual_bound)
        has_gained = state.incumbent is not None and best - state.primal_bound > state.tolerance
        account.fruitless = (
            0 if has_gained or (gain and account in self._proofs) else account.fruitless + 1
        )
        account.gains.record(account.work, account.gains.level + gain)

    def _charge(self) -> None:
        if self._running is not None:
            self._running.work += self._run.meter.work - self._charged
        self._charged = self._run.meter.work


def _reward(account: Account) -> float:
    base = account.floor + (1 - account.floor) / (1 + (account.work / tuning.LONG_PROOF) ** 2)
    return base + tuning.REWARD * min(account.gains.recent, tuning.MOST_GAIN) ** 2


def _turn(account: Account, stake: float, hope: float) -> float:
    reward = max(_reward(account), hope if account.work < account.entry else 0.0)
    share = account.weight * stake * reward
    return max(account.entry, account.work) / share * (1 + account.fruitless / account.patience)


def _bound_gain(before: float, after: float, best: float) -> float:
    """With no point, the bound's own size stands in for the gap."""
    if not -math.inf < before < min(after, best):
        return 0.0
    return min((after - before) / (best - before if best < math.inf else 1 + abs(before)), 1.0)


def _point_gain(before: float, after: float, bound: float) -> float:
    """The square root is taken because small gains tend to be followed by others."""
    if before == math.inf or after >= before:
        return float(after < before)
    full = min(before - bound, tuning.FULL_GAIN * abs(before))
    return math.sqrt((before - after) / max(full, before - after))


def complete(search: Task, run: Run, is_over: Callable[[], bool] = lambda: False) -> None:
    """Advance a search inside a step of another, with the heuristics that start from its nodes."""
    for _ in Scheduler(run, [Account(search)], run.heuristics(run)).steps():
        if is_over():
            return
