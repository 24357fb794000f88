"""Showing a result solves nothing that the user has not asked for or cannot limit."""

import pytest
from support.network_check import build
from support.published_water import wang_smith
from support.searches import watch_searches

import loa
from loa.cli import main
from loa.record import Statistic

INFEASIBLE = """
version = 1
kind = "water"
contaminants = ["A"]
sources = [{name = "W", flow = 10, concentration = {A = 100}}]
treatments = [{name = "T", max_flow = 4, removal = {A = 80}, operating_cost = 1}]
sinks = [{name = "D", max_inlet = {A = 60}}]
"""


@pytest.fixture
def plant(tmp_path):
    (path := tmp_path / "plant.toml").write_text(INFEASIBLE)
    return path


@pytest.fixture
def searches(monkeypatch):
    return watch_searches(monkeypatch)


def report(result, folder, **limit):
    loa.write_report(result, folder / "page.html", **limit)
    return (folder / "page.html").read_text(encoding="utf-8")


def test_printing_and_plain_tables_start_no_search(plant, searches, tmp_path):
    feasible, infeasible = loa.solve(build(wang_smith())), loa.solve(loa.read(plant))
    for result in (feasible, infeasible):
        assert result.status in str(result) and result.status in result._repr_html_()
        for table in ("variables", "choices", "history", "statistics", "alternatives"):
            result.to_pandas(table)
    for table in ("units", "flows", "streams", "matrix", "qualities", "marginals"):
        assert len(feasible.to_pandas(table))
    loa.save_result(feasible, tmp_path / "result.json")
    with pytest.raises(loa.LoaError, match=r"no table 'flows'.*remedies"):
        infeasible.to_pandas("flows")
    assert len(searches) == 2


@pytest.mark.parametrize(
    ("run", "page", "seconds", "work"),
    [
        ({}, {}, 10, None),
        ({"time_limit": 600}, {}, 10, None),
        ({"time_limit": 6, "work_limit": 7}, {}, 6, 7),
        ({"time_limit": 6, "work_limit": 7}, {"time_limit": 40}, 40, None),
    ],
)
def test_the_comparison_keeps_to_the_users_limits(run, page, seconds, work, searches, tmp_path):
    assert "22.5 of 112.5 t/h" in report(loa.solve(build(wang_smith()), **run), tmp_path, **page)
    _, comparison = searches
    assert seconds / 2 < comparison.time_limit <= seconds and comparison.work_limit == work


def test_a_report_with_no_time_solves_nothing(searches, tmp_path, monkeypatch):
    result = loa.solve(build(wang_smith()))
    monkeypatch.setattr("loa.backends.highs.run", lambda *_: pytest.fail("It solved an LP."))
    page = report(result, tmp_path, time_limit=0)
    assert "Fresh water" in page and "no time was allowed" in page and "cost most" not in page
    assert len(searches) == 1
    with pytest.raises(loa.LoaError, match="ran out of time"):
        result.to_pandas("marginals", time_limit=0)


def test_remedies_are_sought_once_and_a_skipped_search_is_made_up(plant, searches, tmp_path):
    result = loa.solve(loa.read(plant))
    loa.save_result(result, tmp_path / "bare.json", time_limit=0)
    assert "--extra-time" in report(result, tmp_path, time_limit=0) and len(searches) == 1
    assert list(result.to_pandas("remedies", time_limit=30).place) == ["D", "W"]
    assert 10 < searches[1].time_limit <= 15 < searches[2].time_limit <= 30
    loa.save_result(result, tmp_path / "whole.json")
    assert "from 60 to 68" in report(result, tmp_path, time_limit=60)
    assert len(loa.read_result(tmp_path / "whole.json").to_pandas("remedies")) == 2
    assert len(searches) == 3


def test_the_searches_for_remedies_share_the_runs_work_limit(plant, monkeypatch):
    searches = watch_searches(monkeypatch, statistics=(Statistic("tree", work=3.0),))
    loa.solve(loa.read(plant), work_limit=20).to_pandas("remedies")
    assert [options.work_limit for options in searches] == [20, 10, 17]


@pytest.mark.parametrize(
    ("words", "seconds"), [([], 10), (["--time-limit", "8"], 8), (["--extra-time", "9"], 9)]
)
def test_the_command_seeks_remedies_once(words, seconds, plant, searches, tmp_path, capsys):
    files = ["--output", str(tmp_path / "a.csv"), "--report", str(tmp_path / "a.html")]
    assert main(["solve", str(plant), *words, *files]) == 0
    assert "from 60 to 68" in capsys.readouterr().out
    assert "remedies" in (tmp_path / "a.csv").read_text(encoding="utf-8")
    _, qualities, flows = searches
    assert qualities.time_limit <= seconds / 2 < flows.time_limit <= seconds


def test_the_command_can_be_kept_to_one_search(plant, searches, tmp_path, capsys):
    files = ["--output", str(tmp_path / "a.json"), "--report", str(tmp_path / "a.html")]
    assert main(["solve", str(plant), "--extra-time", "0", *files]) == 0
    assert "Give it more seconds" in capsys.readouterr().out and len(searches) == 1
    assert main(["solve", str(plant), "--extra-time", "-1"]) == 1
    assert "--extra-time=-1.0 is not valid" in capsys.readouterr().err and len(searches) == 1


@pytest.mark.parametrize("limit", [-1, float("nan"), "5", True])
def test_a_bad_limit_is_refused(limit, tmp_path):
    result = loa.solve(loa.example("fb1"))
    for call in (
        lambda: loa.write_report(result, tmp_path / "a.html", time_limit=limit),
        lambda: loa.save_result(result, tmp_path / "a.json", time_limit=limit),
        lambda: result.to_pandas("marginals", time_limit=limit),
    ):
        with pytest.raises(loa.LoaError, match="number of seconds"):
            call()
    assert not list(tmp_path.iterdir())
