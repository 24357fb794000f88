import math
from dataclasses import replace

import pytest

import loa
from benchmarks import library
from benchmarks.compare import main
from benchmarks.runs import Run, read_runs
from benchmarks.suites import Instance, load_suite
from benchmarks.summary import family_table, performance_ratios, primal_table, shifted_mean
from loa.formats.targets import describe_examples

INSTANCE = Instance("a", "toy", "a.nl", time_limit=20, reference=100.0, known_optimal=True)
GOOD = Run(INSTANCE, "loa", 1e-4, "optimal", seconds=1.0, objective=100.0, bound=99.995)
ROW_OF_VERSION_1 = (
    '{"version": 1, "instance": {"name": "a", "family": "toy", "source": "a.nl", "time_limit": 20,'
    ' "reference": 100.0, "known_optimal": true}, "solver": "loa", "gap": 0.0001, "status":'
    ' "optimal", "seconds": 1.0, "objective": 100.0, "bound": 99.995, "maximise": false,'
    ' "nodes": 0, "megabytes": 0.0, "note": ""}\n'
)


@pytest.mark.parametrize(
    "change",
    [
        {"status": "infeasible", "objective": None, "bound": None},
        {"status": "feasible", "objective": 120.0, "bound": 100.01},
        {"objective": 99.0, "bound": 99.0},
        {"objective": 101.0},
        {"maximise": True},
    ],
)
def test_an_answer_that_contradicts_the_reference_is_wrong(change):
    assert GOOD.proved
    wrong = replace(GOOD, **change)
    assert wrong.fault
    assert wrong.charged_seconds == 20


def test_a_better_point_is_news_where_no_optimum_is_known():
    run = replace(GOOD, instance=replace(INSTANCE, known_optimal=False), objective=99.0, bound=99.0)
    assert run.proved
    assert run.beats_reference


def test_the_summary_counts_unproved_runs_at_the_limit():
    assert shifted_mean([0, 3]) == pytest.approx(1)
    left_open = replace(GOOD, solver="scip", status="feasible", seconds=5.0, bound=90.0)
    hull = replace(GOOD, solver="scip:hull", seconds=4.0)
    rows = family_table([GOOD, left_open, hull]).splitlines()[2:]
    assert [row.split(" | ")[1:6] for row in rows] == [
        ["loa", "1 of 1", "1.00", "0.25", "-"],
        ["scip", "0 of 1", "20.00", "5.00", "10 %"],
        ["scip:hull", "1 of 1", "4.00", "1.00", "-"],
        ["scip, better form", "1 of 1", "4.00", "1.00", "-"],
    ]
    ratios = performance_ratios([GOOD, left_open, hull])
    assert list(ratios.values()) == [[1], [math.inf], [4], [4]]


def test_the_primal_integral_adds_up_each_gap_over_its_time():
    run = replace(GOOD, points=[(2.0, 200.0), (6.0, 125.0), (11.0, 100.0)])
    assert run.seconds_to_point == 2
    assert run.primal_integral == pytest.approx(2 * 1 + 4 * 0.5 + 5 * 0.2)
    empty = replace(GOOD, solver="scip", status="unknown", objective=None)
    assert primal_table([run, empty]).splitlines()[2:] == [
        "| loa | 1 of 1 | 1 | 2.00 | 5.00 |",
        "| scip | 0 of 1 | 0 | 20.00 | 20.00 |",
    ]


def test_stored_rows_stay_readable(tmp_path):
    (tmp_path / "rows.jsonl").write_text(ROW_OF_VERSION_1)
    assert read_runs(tmp_path / "rows.jsonl") == [GOOD]


def test_every_named_instance_exists():
    names = {instance.name for suite in ("cases", "water") for instance in load_suite(suite)}
    assert names <= set(describe_examples())
    assert [instance.name for instance in load_suite("library")] == list(library.INSTANCES)
    assert all(library.build(name).nobjectives() == 1 for name in library.INSTANCES)


def test_a_folder_is_run_checked_and_drawn(tmp_path, capsys):
    pytest.importorskip("pyscipopt")
    loa.example("fb1").write(str(tmp_path / "fb1.nl"))
    reference, rows, profile = (tmp_path / n for n in ("reference.csv", "rows.jsonl", "p.png"))
    reference.write_text("instance,family,objective,known_optimal\nfb1,toy,-11.6,yes\n")
    words = [str(tmp_path), "--solvers", "loa:method=branch", "scip", "--jobs", "2"]
    assert main([*words, "--output", str(rows), "--profile", str(profile)]) == 0
    assert [run.proved for run in read_runs(rows)] == [True, True]
    assert all(0 < run.seconds_to_point <= run.seconds for run in read_runs(rows))
    assert profile.read_bytes().startswith(b"\x89PNG")

    reference.write_text(reference.read_text().replace("-11.6", "-12"))
    assert main([*words, "--reuse", str(rows)]) == 1
    assert "WRONG: the bound cuts off a known point" in capsys.readouterr().out
