"""A run ends with its deadline, also while a subsolver does not return."""

import itertools
import threading

import casadi
import highspy
import pytest
from support.answers import check_against_optimum
from support.models.traps import TRAPS

import loa
from loa.backends import host
from loa.deadline import Deadline


@pytest.fixture
def hang(monkeypatch):
    """Runs the clock out, and blocks until the test is over."""
    entered, released, left = threading.Event(), threading.Event(), threading.Event()
    monkeypatch.setattr(Deadline, "elapsed", property(lambda _: 1e3 * entered.is_set()))

    def block():
        entered.set()
        released.wait(60)
        left.set()

    block.left = left
    yield block
    released.set()
    for thread in threading.enumerate():
        if thread.name == "loa":
            thread.join(60)
            assert not thread.is_alive()


@pytest.mark.parametrize(("name", "runs"), [("linear_job_order", 1), ("signs_across_zero", 12)])
def test_highs_does_not_return(name, runs, hang, monkeypatch):
    count = itertools.count()

    class Stuck(highspy.Highs):
        def run(self):
            if next(count) == runs:
                hang()
            return super().run()

    monkeypatch.setattr(highspy, "Highs", Stuck)
    monkeypatch.setattr(host, "LARGEST_OWN", -1)  # so that HiGHS gets the LPs too
    result = loa.solve(TRAPS[name].build(), time_limit=100)
    assert not hang.left.is_set()
    assert result.stopped_by == "time_limit"
    assert result.bound > -1e6  # the root's bound is kept
    check_against_optimum(result, TRAPS[name].expect)


def test_ipopt_does_not_return(hang, monkeypatch):
    build = casadi.nlpsol
    monkeypatch.setattr(casadi, "nlpsol", lambda *arguments: hang() or build(*arguments))
    result = loa.solve(TRAPS["maximise_profit"].build(), time_limit=100, method="classic")
    assert not hang.left.is_set()
    assert result.stopped_by == "time_limit"
    check_against_optimum(result, TRAPS["maximise_profit"].expect)
