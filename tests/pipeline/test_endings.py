"""However a run ends, its bound is valid and the model differs only by a checked point."""

import signal
import time
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from support.answers import check_against_optimum
from support.methods import METHODS
from support.models.traps import TRAPS
from support.snapshots import declarations, values

import loa
import loa.deadline
from loa.backends.lp import Simplex

TRAP = TRAPS["maximise_profit"]


class Ticks:
    """Time that stands still until it has been read `alarm` times."""

    def __init__(self, monkeypatch, alarm, ring):
        self.count, self.alarm, self.ring, self.now = 0, alarm, ring, 0.0
        monkeypatch.setattr(loa.deadline, "time", SimpleNamespace(monotonic=self.read))

    def read(self):
        self.count += 1
        if self.count == self.alarm:
            self.ring(self)
        return self.now


def run_out_of_time(ticks):
    ticks.now = 1e3


def press_ctrl_c(ticks):
    signal.raise_signal(signal.SIGINT)
    time.sleep(0.15)  # or a short search ends before the main thread wakes to handle it


def press_ctrl_c_twice(ticks):
    press_ctrl_c(ticks)
    press_ctrl_c(ticks)


@pytest.fixture(autouse=True)
def default_handler():
    """A test runner started in the background ignores Ctrl-C."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("ring", "reason"),
    [(run_out_of_time, "time_limit"), (press_ctrl_c, "interrupt")],
)
def test_stopping_at_any_moment(method, ring, reason, monkeypatch):
    whole = Ticks(monkeypatch, None, ring)
    loa.solve(TRAP.build(), time_limit=100, **METHODS[method])
    endings = set()
    for alarm in range(2, whole.count, whole.count // 6):
        model = TRAP.build()
        declared, held = declarations(model), values(model)
        Ticks(monkeypatch, alarm, ring)
        result = loa.solve(model, time_limit=100, **METHODS[method])
        check_against_optimum(result, TRAP.expect)
        assert result.maximise
        assert result.stopped_by in (("gap",) if result.status == "optimal" else (reason, "method"))
        assert declarations(model) == declared
        if result.objective is None:
            assert values(model) == held
        else:
            assert pyo.value(model.profit) == pytest.approx(result.objective)
        endings.add((result.status, result.stopped_by))
    assert ("unknown", reason) in endings


@pytest.mark.parametrize("ring", [run_out_of_time, press_ctrl_c, press_ctrl_c_twice])
def test_a_run_stopped_late_keeps_its_point_and_bound(ring, monkeypatch):
    trap, results = TRAPS["signs_across_zero"], []
    whole = Ticks(monkeypatch, None, None)
    loa.solve(trap.build(), time_limit=100)
    for share in (0.5, 0.7, 0.9):
        Ticks(monkeypatch, int(share * whole.count), ring)
        results.append(result := loa.solve(trap.build(), time_limit=100))
        check_against_optimum(result, trap.expect)
    assert any(result.status == "feasible" and result.bound > -100 for result in results)


def test_a_limit_of_zero_reads_nothing():
    result = loa.solve(TRAP.build(), time_limit=0)
    assert (result.status, result.stopped_by) == ("unknown", "time_limit")
    assert result.bound == float("inf")  # the model is maximised


def test_a_crash_leaves_the_model_as_it_was(monkeypatch):
    def crash(*_, **__):
        raise MemoryError

    model = TRAP.build()
    before = declarations(model), values(model)
    monkeypatch.setattr(Simplex, "solve", crash)
    with pytest.raises(MemoryError):
        loa.solve(model)
    assert (declarations(model), values(model)) == before


def test_a_result_without_a_point_cannot_be_loaded():
    with pytest.raises(loa.LoaError, match="infeasible"):
        loa.solve(TRAPS["infeasible_logic"].build()).load()
