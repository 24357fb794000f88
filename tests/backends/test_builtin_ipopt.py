"""The Ipopt in CasADi's wheel, in surroundings that are not as they should be."""

import json
import subprocess
import sys

import casadi
import numpy as np
import pytest
from test_ipopt_executable import smooth_problem

import loa
from loa.backends import ipopt
from loa.meter import Meter

NONCONVEX = "ex1221"  # a convex model is solved without Ipopt
OPTIMA = {"duran_grossmann_3": 68.009741, NONCONVEX: 7.667180}  # as in the benchmarks' references


def solve_example(name=NONCONVEX, method="loa"):
    result = loa.solve(loa.example(name), method=method)
    assert result.objective == pytest.approx(OPTIMA[name], rel=1e-4)
    return result


@pytest.mark.parametrize(
    "stray", ["colour red", "max_iter 0", "linear_solver ma57", "print_level 5\noutput_file log"]
)
def test_a_stray_options_file_changes_nothing(stray, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text(f"{stray}\n")
    problem, columns = smooth_problem()
    with np.errstate(all="ignore"):
        solver = ipopt.Ipopt(problem, Meter())
        x = solver.solve(problem.lower, problem.upper, np.full(problem.size, 2.0))
    assert [x[columns[name]] for name in "abcde"] == pytest.approx([1, 2, np.pi, 4, 0.5], abs=1e-4)
    assert capfd.readouterr() == ("", "")
    assert [path.name for path in tmp_path.iterdir()] == ["ipopt.opt"]


def test_one_that_cannot_be_built_is_noted_and_dropped_for_one_run(monkeypatch):
    calls = []

    def refuse(*arguments):
        calls.append(arguments)
        raise RuntimeError("Plugin 'ipopt'\nis not found.")

    with monkeypatch.context() as patch:
        patch.setattr(casadi, "nlpsol", refuse)
        first, _ = solve_example("duran_grossmann_3", "classic").notes  # a call for each structure
    assert "built-in Ipopt could not start (Plugin 'ipopt' is not found)" in first
    assert len(calls) == 3
    assert solve_example().notes == []


def test_a_convex_model_needs_no_ipopt(monkeypatch):
    monkeypatch.setattr(casadi, "nlpsol", None)
    assert solve_example("duran_grossmann_3", "auto").notes == []


def test_a_missing_linear_solver_is_noted(monkeypatch):
    monkeypatch.setitem(ipopt.OPTIONS, "linear_solver", "ma57")
    monkeypatch.setitem(ipopt.OPTIONS, "hsllib", "no_such_library")
    assert "built-in Ipopt could not start" in solve_example().notes[0]


def test_a_run_goes_on_without_casadi():
    words = ["solve", NONCONVEX, "--method", "loa", "--json"]
    script = f"import sys; sys.modules['casadi'] = None; import loa.cli; loa.cli.main({words})"
    process = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    answer = json.loads(process.stdout)
    assert answer["objective"] == pytest.approx(OPTIMA[NONCONVEX], rel=1e-4)
    assert "built-in Ipopt could not start" in answer["notes"][0]
