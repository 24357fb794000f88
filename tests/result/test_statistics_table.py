"""The statistics, the seed and the work limit as users meet them."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.searches import watch_searches

import loa
from loa.cli import main
from loa.record import Statistic

COLUMNS = ["part", "calls", "work", "seconds", "points", "objective", "bound", "cuts", "removed"]
USED = (
    Statistic("presolve", calls=1, work=0.01, seconds=0.02, removed=np.int64(12)),
    Statistic("idle"),
    Statistic("tree", calls=1500, work=2.0, seconds=1.5, points=2, bound=math.inf),
)


@pytest.fixture(scope="module")
def result():
    return replace(loa.solve(loa.example("fb1")), statistics=USED)


def test_the_table_has_plain_columns_even_when_it_is_empty(result):
    table = result.to_pandas("statistics")
    assert list(table.columns) == COLUMNS
    assert (list(table.part), list(table.removed)) == (["presolve", "idle", "tree"], [12, 0, 0])
    assert list(replace(result, statistics=()).to_pandas("statistics").columns) == COLUMNS


def test_a_saved_result_keeps_them_and_an_earlier_file_has_none(result, tmp_path):
    loa.save_result(replace(result, stopped_by=loa.StoppedBy.WORK_LIMIT), tmp_path / "a.json")
    saved = loa.read_result(tmp_path / "a.json")
    assert (saved.statistics, saved.stopped_by) == (USED, "work_limit")
    earlier = loa.read_result(Path(__file__).parents[1] / "samples" / "result_v1.json")
    assert earlier.to_pandas("statistics").empty and len(earlier.to_pandas("matrix"))


def test_the_command_prints_the_dearest_part_first_and_no_zeros(monkeypatch, capsys):
    watch_searches(monkeypatch, statistics=USED)
    assert main(["solve", "fb1", "--statistics"]) == 0
    _, summary, table, *_ = capsys.readouterr().out.split("\n\n")
    assert summary.startswith("status")
    assert table.splitlines() == [
        "part      calls   work  seconds  points  bound  removed",
        "tree      1,500  2.000    1.500       2    inf",
        "presolve      1  0.010    0.020                      12",
    ]


def test_json_has_them_only_on_request(monkeypatch, capsys):
    watch_searches(monkeypatch, statistics=USED)
    assert main(["solve", "fb1", "--json"]) == 0
    assert "statistics" not in json.loads(capsys.readouterr().out)
    assert main(["solve", "fb1", "--json", "--statistics"]) == 0
    rows = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["statistics"]
    assert [list(row) for row in rows] == [COLUMNS] * 3
    assert (rows[0]["removed"], rows[2]["bound"]) == (12, None)


@pytest.mark.parametrize(
    ("words", "count"), [(["solve", "fb1"], 1), (["sweep", "k1", "--vary", "hours=10,20"], 2)]
)
def test_the_commands_pass_a_seed_and_a_work_limit_on(words, count, monkeypatch):
    searches = watch_searches(monkeypatch)
    assert main([*words, "--seed", "4", "--work-limit", "30"]) == 0
    assert [(options.seed, options.work_limit) for options in searches] == [(4, 30)] * count


def test_a_run_that_the_work_limit_stops_says_so_and_exits_with_0(monkeypatch, capsys):
    watch_searches(monkeypatch, status=loa.Status.FEASIBLE, stopped_by=loa.StoppedBy.WORK_LIMIT)
    assert main(["solve", "fb1", "--work-limit", "30"]) == 0
    assert "feasible (stopped by the work limit)" in capsys.readouterr().out
