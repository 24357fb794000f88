"""Studies: their rows, the papers' measures, resuming, and the command."""

import csv
import json
import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyomo.environ as pyo
import pytest
from support.searches import watch_searches

import loa
from loa.analysis.studies import study as study_module
from loa.analysis.studies.table import Study, gain
from loa.cli import main

SAMPLE = Path(__file__).parents[2] / "samples" / "study_v1.jsonl"


def area(total=1.0):
    """The most x y with x + y <= 1 is 1/4. McCormick gives 1/2, and two segments 1/3."""
    m = pyo.ConcreteModel("area")
    m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1))
    m.row = pyo.Constraint(expr=m.x + m.y <= total)
    m.area = pyo.Objective(expr=m.x * m.y, sense=pyo.maximize)
    return m


@pytest.fixture
def runs(monkeypatch):
    """The settings that are really solved, apart from the reference."""
    solved, measure = [], study_module.measure

    def counted(problem, setting, *rest):
        solved.extend([setting] * (setting.scheme != "mc"))
        return measure(problem, setting, *rest)

    monkeypatch.setattr(study_module, "measure", counted)
    return solved


def test_every_combination_gets_a_row():
    table = loa.study(["fb1", area()], ["mc", "nf4", "nf9"], [2, 3], [1, 2], ["x", "y"])
    # mc has one grid, and nf9 only the even ones.
    assert len(table.rows) == 2 * 2 * (1 + 4 + 2)
    frame = table.to_pandas()
    assert not frame.duplicated(["model", "scheme", "segments", "gamma", "partition"]).any()
    assert {"bound", "lp_bound", "binaries", "nonzeros", "nodes", "cpu_seconds"} <= {*frame}
    assert len(str(table).splitlines()) == len(table.rows) + 1


def test_the_papers_measures():
    m = area()
    hull, big_m, approximation = loa.study(m, ["nf4", "bm", "pwl"], 2).rows
    assert hull["optimum"] == pytest.approx(1 / 4, abs=1e-4)
    assert hull["gap_reduction"] == pytest.approx((1 / 2 - 1 / 3) / (1 / 2 - 1 / 4), abs=1e-3)
    assert (hull["pg"], hull["rpg"]) == pytest.approx((1 / 3, 0), abs=1e-7)
    assert big_m["pg"] == pytest.approx(1 / 3) and big_m["rpg"] < -0.1
    assert (approximation["bound"], approximation["pg"]) == (math.inf, None)
    assert approximation["objective"] == pytest.approx(1 / 4)
    assert m.x.value is None
    assert gain(0.3, 0.0, 1.0) == 0.3  # Wicaksono's case of an LP value of 0


def test_gmrr_is_the_geometric_mean_of_ratios_to_the_best():
    rows = loa.study(area(), ["nf4", "bm"], [2, 3], optima={"area": 0.25}, time_limit=16).rows
    for row, seconds in zip(rows, [1.0, 2.0, 4.0, 1.0], strict=True):
        row["cpu_seconds"] = seconds
    assert Study(rows).gmrr() == pytest.approx({"bm": 2**0.5, "nf4": 2})
    rows[1]["finished"] = False  # counts as 32 s
    assert list(Study(rows).gmrr().items()) == [("nf4", 2), ("bm", pytest.approx(32**0.5))]
    relaxed = Study(rows).gmrr("lp_bound")
    assert relaxed["nf4"] == pytest.approx(1) and relaxed["bm"] < 1
    with pytest.raises(loa.LoaError, match="cpu_seconds"):
        Study(rows).gmrr("speed")


def test_an_interrupted_study_resumes(tmp_path, runs, monkeypatch):
    path, counted = tmp_path / "rows.jsonl", study_module.measure

    def interrupted(*arguments):
        if len(runs) == 2:
            raise KeyboardInterrupt
        return counted(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(study_module, "measure", interrupted)
        loa.study(area(), ["nf4", "pwl"], [2, 3], output=path)
    with path.open("a") as file:
        file.write('{"format": "loa-study", "version": 1, "mod')  # a kill in the middle of a row
    resumed = loa.study(area(), ["nf4", "pwl"], [2, 3], output=path)
    assert len(runs) == len(set(runs)) == 4
    assert loa.study(area(), ["nf4", "pwl"], [2, 3], output=path) == resumed
    assert len(runs) == 4
    lines = path.read_text().splitlines()
    assert [json.loads(line, parse_constant=pytest.fail)["version"] for line in lines] == [1] * 4


def test_a_changed_model_or_side_is_run_again(tmp_path, runs):
    path = tmp_path / "rows.jsonl"
    for total, side in [(1.0, "x"), (1.0, "x"), (0.8, "x"), (0.8, "y")]:
        (row,) = loa.study(area(total), "nf4", partitions={"cut": [side]}, output=path).rows
        assert row["optimum"] == pytest.approx(total**2 / 4, abs=1e-4)
    assert len(runs) == 3


def test_version_1_still_resumes(tmp_path, runs):
    # The fingerprint follows how a model is read, which is no part of the format.
    today = loa.study(area(), "mc").rows[0]["fingerprint"]
    text, path = SAMPLE.read_text(), tmp_path / "rows.jsonl"
    path.write_text(text.replace(json.loads(text.splitlines()[0])["fingerprint"], today))
    rows = loa.study(area(), ["nf4", "pwl"], 2, output=path).rows
    assert [row["bound"] for row in rows] == [pytest.approx(1 / 3), math.inf]
    assert not runs
    assert [(row["work_limit"], row["seed"]) for row in rows] == [(None, 0)] * 2


def test_a_work_limit_and_a_seed_reach_the_search_and_tell_rows_apart(tmp_path, runs, monkeypatch):
    searches, path = watch_searches(monkeypatch), tmp_path / "rows.jsonl"
    words = ["study", "fb1", "--schemes", "nf4", "--output", str(path), "--work-limit", "40"]
    assert main([*words, "--seed", "2"]) == main([*words, "--seed", "2"]) == 0
    assert [(options.work_limit, options.seed) for options in searches] == [(40, 2)]
    assert len(runs) == 1
    assert main([*words, "--seed", "3"]) == 0 and len(runs) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "line 1 is not a row"),
        ("notes with no line end", "line 1 is not a row"),
        ('{"format": "loa-study", "version": 2}\n', "version 2"),
    ],
)
def test_a_foreign_file_is_refused_and_kept(tmp_path, text, message):
    path = tmp_path / "rows.jsonl"
    path.write_text(text)
    with pytest.raises(loa.LoaError, match=message):
        loa.study(area(), output=path)
    assert path.read_text() == text


def test_an_executor_and_workers_give_the_same_rows():
    def bounds(**options):
        rows = loa.study([area(), "motivating"], ["nf4", "nf7"], [2, 3], **options).rows
        return [(row["model"], row["scheme"], row["segments"], row["bound"]) for row in rows]

    with ThreadPoolExecutor(2) as executor:
        assert bounds(executor=executor) == bounds() == bounds(workers=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"models": []}, "models is empty"),
        ({"models": [area(), area()]}, "Two models are named 'area'"),
        ({"models": "fb1", "schemes": "nf9", "gammas": 2}, "equal segments"),
        ({"models": "fb1", "optima": {"fb2": 1}}, "'fb2'"),
        ({"models": "fb1", "output": "no/such/folder.jsonl"}, "Cannot keep"),
    ],
)
def test_bad_studies_are_refused(arguments, message):
    with pytest.raises(loa.LoaError, match=message):
        loa.study(**arguments)


def test_the_command_prints_saves_and_resumes(tmp_path, capsys, runs):
    words = ["study", "fb1", "--schemes", "nf4", "nf7", "--segments", "2", "4"]
    words += ["--output", str(tmp_path / "rows.jsonl"), "--csv", str(tmp_path / "rows.csv")]
    assert main(words) == main(words) == 0
    assert "GMRR" in capsys.readouterr().out
    with (tmp_path / "rows.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(runs) == 4
    assert all(float(row["bound"]) <= -11.6 + 1e-6 for row in rows)
    assert main(["study", "fb1", "--schemes", "nf0"]) == 1
