import io
import math
import threading

import pytest

import loa
from loa.pipeline import log, steps
from loa.pipeline.log import LiveTable
from loa.record import Iteration
from loa.search.tree import root


def rows(*iterations):
    stream = io.StringIO()
    table = LiveTable(stream)
    for iteration in iterations:
        table(iteration)
    return [line.split() for line in stream.getvalue().splitlines()[1:]]


def test_a_row_shows_the_bounds_the_gap_and_the_structure():
    assert rows(
        Iteration(0.0, "master", -math.inf, None, None),
        Iteration(0.5, "inner", 30, 31, 40, 39, 40, ("unit[1]", "unit[3]"), nodes=4),
    ) == [
        ["0.00", "master", "-", "-", "-"],
        ["0.50", "inner", "4", "30", "40", "25.00%", "unit[1]", "unit[3]"],
        ["local", "39", "40"],
    ]


def test_slow_progress_is_shown_once_a_second_and_a_better_point_at_once():
    crawl = [Iteration(k / 100, "tree", 30 + k / 1e4, None, 40) for k in range(250)]
    shown = rows(*crawl, Iteration(2.5, "tree", 31, None, 39))
    assert [row[0] for row in shown] == ["0.00", "1.00", "2.00", "2.50"]


def test_a_long_structure_is_cut_between_names(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    names = tuple(f"pipe[{k}]" for k in range(100))
    (row,) = rows(Iteration(0.0, "master", 1, 1, None, structure=names))
    assert row[-3:] == ["-", "pipe[0]", "+99"]


def test_the_widest_row_fits_80_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    stream, wide = io.StringIO(), -1.234567e-12
    names = ("a_long_name_of_a_disjunct[1]", "b", "c")
    LiveTable(stream)(Iteration(86400.0, "structure", wide, wide, -1e-6, wide, wide, names, 10**9))
    assert max(map(len, stream.getvalue().splitlines())) <= 80


@pytest.mark.parametrize(
    ("module", "slow_step", "word"),
    [(steps, "flatten", "reading"), (root, "strengthened", "presolve")],
)
def test_a_long_step_does_not_silence_the_table(module, slow_step, word, monkeypatch):
    spoke, step = threading.Event(), getattr(module, slow_step)

    class Stream(io.StringIO):
        def write(self, text):
            if word in text:
                spoke.set()
            return super().write(text)

    monkeypatch.setattr(log, "LONGEST_SILENCE", 0.01)
    monkeypatch.setattr(module, slow_step, lambda *given: spoke.wait(60) and step(*given))
    with log.logging_to(Stream()):
        result = loa.solve(loa.example("fb1"), tee=True)
    assert spoke.is_set()
    assert word not in {iteration.step for iteration in result.history}
