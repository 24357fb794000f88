"""The heuristics apart from the proof, which would settle a small model first."""

import math
from collections import Counter
from unittest.mock import patch

import numpy as np

from loa.meter import Meter
from loa.options import Options
from loa.pipeline.flatten import flatten
from loa.plan import make_plan
from loa.relaxations.relaxation import Relaxation
from loa.search.heuristics.base import FromModel
from loa.search.heuristics.table import HEURISTICS, all_heuristics
from loa.search.local.cleaning import Cleaner
from loa.search.local.reduced import ReducedNlps
from loa.search.run import Run, Sample
from loa.search.scheduler import Scheduler
from loa.search.state import SearchState


class Alone:
    """A model's heuristics by name. The sample is the solution of its plainest relaxation."""

    @np.errstate(all="ignore")
    def __init__(self, model):
        options, meter = Options(), Meter()
        points, hull = flatten(model, options, meter)
        self.points, check = points, Cleaner(points, hull.problem, meter)
        self.state = SearchState(options.gap, points.abs_gap(None), check)
        self.run = Run(make_plan(options), meter, self.state, heuristics=all_heuristics)
        self.nlps = ReducedNlps(points, hull, meter)
        self.tasks = {a.task.name: a.task for a in all_heuristics(self.run, self.nlps)}
        self.problem = problem = self.tasks["flips"].context.structures.problem
        relaxation, box = Relaxation(problem), (problem.lower, problem.upper)
        solution, start = relaxation.solve(self.run.simplex, *box, relaxation.cold_start())
        if solution.x is not None:
            self.run.sample = Sample(solution.x, box, problem, relaxation, start)

    @np.errstate(all="ignore")
    def best_after(self, name, times=1):
        """The best value, as minimised, once the heuristic has run that often or is done."""
        task = self.tasks[name]
        assert not task.done
        for _ in range(times):
            if not task.done:
                task.advance()
        assert self.state.dual_bound == -math.inf
        return self.state.primal_bound


def designs_first(monkeypatch, calls=12):
    """Begin each solve with that many heuristics that need no relaxation, and mix in as many."""
    asked, choose = Counter(), Scheduler._next

    def in_turn(scheduler, among=None):
        early = [a for a in scheduler._heuristics if isinstance(a.task, FromModel)]
        if early and scheduler._proofs:
            asked[scheduler] += 1
            turn = asked[scheduler]
            is_due = turn <= calls or (turn % 2 == 0 and turn < 3 * calls)
            if is_due and (ready := [a for a in early if not a.task.done]):
                return ready[(turn - 1) % len(ready)]
        return choose(scheduler, among)

    monkeypatch.setattr(Scheduler, "_next", in_turn)
    return asked


def late_heuristics():
    """A context in which the root gets no point from them. An early optimum would hide a loss."""
    return patch.dict(HEURISTICS, {n: (*row[:2], 0.1 + row[2]) for n, row in HEURISTICS.items()})
