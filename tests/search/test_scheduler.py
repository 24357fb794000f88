"""The scheduler's rule, on tasks that only count work, and runs that repeat."""

import math
import os
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

import loa
from loa.deadline import Deadline, Stop
from loa.formats.targets import describe_examples
from loa.meter import Meter
from loa.options import Options
from loa.plan import make_plan
from loa.search.heuristics.table import HEURISTICS
from loa.search.run import Run
from loa.search.scheduler import Scheduler
from loa.search.state import SearchState
from loa.search.task import Account


class Steady:
    """Each step takes 0.01 of work, and a share off the gap to 100 or off the best point."""

    name, done = "steady", False

    def __init__(self, run, bound=-math.inf, closes=0.0, improves=0.0):
        self.run, self.bound, self.closes, self.improves = run, bound, closes, improves

    def advance(self):
        self.run.meter.work += 0.01
        if self.closes:
            self.bound += self.closes * (100 - self.bound)
        if self.improves:
            self.run.state.offer_original(np.ones(1), self.run.state.primal_bound - self.improves)


def heuristics_share(closes=0.0, improves=0.0, has_point=True, floor=1.0, **account):
    run = Run(make_plan(Options()), Meter(), SearchState(1e-9, 0.0))
    if has_point:
        run.state.offer_original(np.ones(1), 100.0)
    proof = Account(Steady(run, 0.0, closes), floor=floor)
    heuristic = Account(Steady(run, improves=improves), weight=0.25, **account)
    for _ in Scheduler(run, [proof], [heuristic], is_main=True).steps():
        if run.meter.work > 5:
            break
    assert proof.work + heuristic.work == pytest.approx(run.meter.work)
    return heuristic.work / run.meter.work


def test_tasks_that_gain_nothing_share_by_weight():
    assert heuristics_share() == pytest.approx(0.2, abs=0.01)


def test_a_task_that_gains_gets_more():
    assert heuristics_share(closes=0.01) < 0.1
    assert heuristics_share(improves=0.01) > 0.4


def test_heuristics_get_more_while_there_is_no_point():
    assert heuristics_share(has_point=False) > 0.5


def test_a_fruitless_heuristic_fades_and_a_costly_one_waits():
    assert 0 < heuristics_share(patience=6) < 0.06
    assert heuristics_share(entry=2.0) == 0


def test_a_streak_of_gains_keeps_no_task_from_starting():
    run = Run(make_plan(Options()), Meter(), SearchState(1e-9, 0.0))
    run.state.offer_original(np.ones(1), 1e3)
    proof, lucky = Account(Steady(run), entry=2.0), Account(Steady(run, improves=3.0))
    for _ in Scheduler(run, [proof], [lucky], is_main=True).steps():
        if run.meter.work > 2.2:
            break
    assert lucky.gains.recent > 1 and proof.work > 0


def test_a_long_proof_yields_to_the_heuristics_unless_it_gains():
    assert heuristics_share(floor=0.25) > 1.3 * heuristics_share()
    assert heuristics_share(floor=0.25, closes=0.01) < 0.1


def test_a_budget_ends_its_block_and_the_limit_ends_the_run():
    meter = Meter(limit=3)

    def work_for_ever(budget):
        with meter.budget(budget):
            while True:
                meter.check()
                meter.work += 0.25

    work_for_ever(1)
    assert meter.work == 1
    with pytest.raises(Stop, match="work_limit"):
        work_for_ever(5)
    assert meter.work == 3


def course(result):
    steps = [(step.step, step.bound, step.gub, step.nodes) for step in result.history]
    work = {part.part: (part.calls, part.work) for part in result.statistics}
    return result.status, result.objective, result.bound, result.nodes, result.values, steps, work


@pytest.mark.parametrize("case", describe_examples())
def test_a_work_limit_repeats_whatever_the_clock_reads(case, monkeypatch):
    first = loa.solve(loa.example(case), work_limit=0.4)
    elapsed = Deadline.elapsed.fget
    monkeypatch.setattr(Deadline, "elapsed", property(lambda self: 50 * elapsed(self)))
    assert course(loa.solve(loa.example(case), work_limit=0.4, time_limit=1e4)) == course(first)
    assert first.stopped_by in ("gap", "work_limit")


def test_a_run_repeats_in_another_process():
    script = (
        "import loa; r = loa.solve(loa.example('fb3_minflow'), work_limit=4);"
        "print(r.nodes, r.bound, r.values, [(p.part, p.work) for p in r.statistics])"
    )
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", script],
            env=os.environ | {"PYTHONHASHSEED": seed},
            stdout=subprocess.PIPE,
        )
        for seed in "12"
    ]
    first, second = (run.communicate()[0] for run in runs)
    assert first == second
    assert b"tree" in first


def test_a_longer_limit_continues_the_same_path():
    results = [loa.solve(loa.example("k4"), work_limit=limit) for limit in (0.5, 1.0, 2.5)]
    for short, long in pairwise(results):
        steps = [step for step in course(short)[5] if step[0] != "end"]
        assert steps
        assert course(long)[5][: len(steps)] == steps
        assert long.objective <= short.objective
        assert long.bound >= short.bound
        assert short.stopped_by == "work_limit"


def test_another_seed_takes_another_course_to_the_same_optimum():
    first, second = (loa.solve(loa.example("bg4"), seed=seed) for seed in (0, 1))
    assert course(first) != course(second)
    assert [first.objective, second.objective] == pytest.approx(2 * [1692583.88], rel=1e-4)


@pytest.mark.parametrize("options", [{}, {"alternatives": 2}, {"simplest": 0.01}])
def test_the_statistics_add_up(options):
    result = loa.solve(loa.example("k1_pipes"), **options)
    table = result.to_pandas("statistics").set_index("part")
    assert table.seconds.sum() == pytest.approx(result.seconds)
    assert (table[["calls", "work", "seconds"]] >= 0).all().all()
    assert {"reading", "FBBT", "probing", "root LP", "OBBT", "Gomory", "tree"} <= set(table.index)
    assert table.points[table.index.isin(HEURISTICS)].sum() > 0
    assert table.removed.sum() > 0


def test_the_gains_are_in_the_units_of_the_objective():
    result = loa.solve(loa.example("bg4"))
    points = [step.gub for step in result.history if step.step == "point"]
    gained = sum(part.objective for part in result.statistics)
    assert gained == pytest.approx(points[0] - result.objective, abs=1e-4 * result.objective)
    assert 0 < sum(part.bound for part in result.statistics) < result.objective


@pytest.mark.parametrize("options", [{"seed": -1}, {"seed": 0.5}, {"work_limit": "long"}])
def test_a_bad_seed_or_work_limit_is_named(options):
    with pytest.raises(loa.LoaError, match=next(iter(options))):
        loa.solve(loa.example("fb1"), **options)
