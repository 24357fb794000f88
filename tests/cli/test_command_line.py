import json
import subprocess
import sys

import pytest

from loa import __version__
from loa.cli import main

NOISY_INFEASIBLE_MODEL = """
import os
import pyomo.environ as pyo

def build():
    print("from Python")
    os.write(1, b"from compiled code")
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    m.row = pyo.Constraint(expr=m.x**2 >= 2)
    m.cost = pyo.Objective(expr=m.x)
    return m
"""


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def run_process(*words):
    command = [sys.executable, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=True)


def test_json_gives_the_answer(capsys):
    assert main(["solve", "flash_column", "--json", "--gap", "1e-5", "--time-limit", "60"]) == 0
    answer = strict_json(capsys.readouterr().out)
    assert answer["status"] == "optimal"
    assert answer["objective"] == pytest.approx(-510.081, abs=5e-3)
    assert answer["bound"] <= answer["objective"]
    assert answer["gap"] <= 1e-5


def test_json_is_strict_and_alone_on_standard_output(tmp_path):
    (tmp_path / "noisy.py").write_text(NOISY_INFEASIBLE_MODEL)
    process = run_process("-m", "loa", "solve", tmp_path / "noisy.py", "--json")
    answer = strict_json(process.stdout)
    assert (answer["status"], answer["objective"], answer["bound"]) == ("infeasible", None, None)
    assert "from Python" in process.stderr
    assert "from compiled code" in process.stderr


def test_a_run_shows_the_table_and_the_design(capsys):
    assert main(["solve", "motivating", "--method", "loa", "--inner", "milp"]) == 0
    table, _, answer = capsys.readouterr().out.partition("\n\n")
    assert table.split()[:2] == ["seconds", "step"]
    assert all(word in answer for word in ("optimal", "35.907", "unit[3]"))


def test_alternatives_come_in_order(capsys):
    assert main(["solve", "motivating", "--json", "--alternatives", "3"]) == 0
    designs = strict_json(capsys.readouterr().out)["alternatives"]
    objectives = [design["objective"] for design in designs]
    assert objectives == pytest.approx([35.9071, 52.4997, 59.6460], rel=1e-4)


def test_the_result_and_the_report_are_written(tmp_path, capsys):
    saved, page = tmp_path / "result.json", tmp_path / "report.html"
    assert main(["solve", "fb1", "--json", "--output", str(saved), "--report", str(page)]) == 0
    assert strict_json(capsys.readouterr().out)["status"] == "optimal"
    assert "optimal" in saved.read_text()
    assert "-11.6" in page.read_text(encoding="utf-8")


def test_the_first_example_loads_nothing_heavy():
    script = "import sys, loa.cli; loa.cli.main(['solve', 'flash_column']); print(*sys.modules)"
    modules = set(run_process("-c", script).stdout.splitlines()[-1].split())
    assert "highspy" in modules
    assert not modules & {"scipy", "pandas", "matplotlib", "pydantic"}


def test_examples_are_listed_with_descriptions(capsys):
    assert main(["examples"]) == 0
    lines = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())
    assert lines["fb1"] == "Two variables, one product and two local minima"


def test_the_version_is_printed(capsys):
    with pytest.raises(SystemExit) as ending:
        main(["-v"])
    assert ending.value.code == 0
    assert capsys.readouterr().out == f"loa {__version__}\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["flash_colum"], "Did you mean flash_column"),
        (["missing.nl"], "There is no file 'missing.nl'"),
        (["fb1", "--method", "magic"], "magic"),
        (["fb1", "--gap", "-1"], "gap"),
        (["fb1", "--report", "nowhere/page.html"], "folder is missing"),
        (["fb1", "--report", "page.py"], ".html"),
        (["fb1", "--output", "nowhere/result.json"], "nowhere"),
        (["fb1", "--ipopt", "nowhere/ipopt"], "idaes get-extensions"),
        (["own.py", "--output", "own.py"], "would replace the model"),
    ],
)
def test_bad_input_is_one_message_before_any_solving(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(NOISY_INFEASIBLE_MODEL)
    assert main(["solve", *words]) == 1
    out, err = capsys.readouterr()
    assert out == ""
    assert err.startswith("loa: error: ")
    assert message in err
