"""The `pyomo solve` command."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest

TOP = Path(__file__).parents[2]
MODEL = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x = pyo.Var([1, 2], bounds=(0, 4))
model.row = pyo.Constraint(expr=model.x[1] + 2 * model.x[2] >= 3)
model.cost = pyo.Objective(expr=model.x[1] + 3 * model.x[2])
"""
CHOICE = """
from pyomo.gdp import Disjunction
model.choice = Disjunction(expr=[[model.x[1] <= 1], [model.x[2] >= 2]])
"""


@pytest.fixture
def pyomo_solve(tmp_path):
    """Runs with the entry points of this source tree, whichever are installed."""
    project = tomllib.loads((TOP / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    entries = [f"{name} = {to}" for name, to in project["entry-points"]["pyomo.command"].items()]
    (metadata := tmp_path / "loa-0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: loa\nVersion: 0\n")
    (metadata / "entry_points.txt").write_text("\n".join(["[pyomo.command]", *entries]))
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(tmp_path), str(TOP)]),
        "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]]),
    }

    def run(model, *words):
        (tmp_path / "plant.py").write_text(model)
        command = [sys.executable, "-m", "pyomo.scripting.pyomo_main", "solve", *words]
        subprocess.run(command, cwd=tmp_path, env=environment, check=True, timeout=120)
        return json.loads((tmp_path / "results.json").read_text())

    return run


def values(results):
    solution = results["Solution"][1]
    entries = solution["Objective"] | solution["Variable"]
    return [entries.get(name, {"Value": 0})["Value"] for name in ("cost", "x[1]", "x[2]")]


@pytest.mark.parametrize("solver", ["loa", "loa_highs", "asl:loa"])
def test_the_values_are_written(pyomo_solve, solver):
    options = "--solver-options=timelimit=60 mipgap=1e-6 threads=1"
    results = pyomo_solve(MODEL, f"--solver={solver}", options, "--json", "plant.py")
    assert values(results) == pytest.approx([3, 3, 0], abs=1e-6)


def test_a_named_executable_is_run(pyomo_solve):
    program = shutil.which("loa", path=sysconfig.get_path("scripts"))
    words = "--solver=loa", f"--solver-executable={program}", "--solver-io=nl", "--json"
    results = pyomo_solve(MODEL, *words, "plant.py")
    assert values(results) == pytest.approx([3, 3, 0], abs=1e-6)
    assert results["Solver"][0]["Error rc"] == 0


def test_duals_are_written(pyomo_solve):
    results = pyomo_solve(MODEL, "--solver=loa_ipopt", "--solver-suffix=dual", "--json", "plant.py")
    assert values(results) == pytest.approx([3, 3, 0], abs=1e-6)
    assert results["Solution"][1]["Constraint"]["row"]["Dual"] == pytest.approx(1)


def test_a_gdp_is_solved_as_written_with_options(pyomo_solve):
    options = "--solver-options=timelimit=60 mipgap=1e-6 threads=1 method=branch"
    results = pyomo_solve(MODEL + CHOICE, "--solver=loa", options, "--json", "plant.py")
    assert values(results) == pytest.approx([4, 1, 1], abs=1e-6)


def test_a_configuration_files_options_arrive(pyomo_solve, tmp_path):
    settings = {
        "model": {"filename": "plant.py"},
        "solvers": [{"solver name": "loa", "options": {"time_limit": 0, "tighten": False}}],
        "postsolve": {"results format": "json"},
    }
    (tmp_path / "settings.json").write_text(json.dumps(settings))
    results = pyomo_solve(MODEL, "settings.json")
    assert results["Solver"][0]["Termination condition"] == "maxTimeLimit"
