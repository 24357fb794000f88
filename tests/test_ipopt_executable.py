"""The executable route, on POUNCE: a port of Ipopt that pip can install."""

import os
import pickle
import shutil
import sysconfig

import numpy as np
import pyomo.environ as pyo
import pytest

import loa
from loa import LoaError
from loa.backends.ipopt_executable import ExternalIpopt, find_executable
from loa.clock import Clock, Stop
from loa.problem.reader import read_model

POUNCE = shutil.which("pounce", path=sysconfig.get_path("scripts"))
needs_pounce = pytest.mark.skipif(POUNCE is None, reason="pounce-solver is not installed")
pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-ins are shell scripts")


def script(path, body):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f'#!/bin/sh\n[ "$1" = -v ] && echo Ipopt 3.13.2 && exit\n{body}\n')
    path.chmod(0o755)
    return path


def smooth_problem():
    """Separable: its minimum is at a = 1, b = 2, c = pi, d = 4, e = 0.5."""
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var("abcde", bounds=(0.1, 5))
    m.row = pyo.Constraint(expr=x["d"] * x["e"] == 2)
    m.cost = pyo.Objective(
        expr=pyo.exp(x["a"])
        - np.e * x["a"]
        + x["b"]
        - 2 * pyo.log(x["b"])
        + pyo.cos(x["c"])
        + x["d"]
        - 4 * pyo.sqrt(x["d"])
    )
    reading = read_model(m)
    return reading.gdp.body, {var.index(): column for var, column in reading.variables}


def solve_locally(path, clock=None):
    problem, columns = smooth_problem()
    solver = pickle.loads(pickle.dumps(find_executable(path)))(problem, clock or Clock())
    with np.errstate(all="ignore"):
        x = solver.solve(problem.lower, problem.upper, np.full(problem.size, 2.0))
    return None if x is None else [x[columns[name]] for name in "abcde"]


@needs_pounce
def test_an_executable_finds_a_local_optimum():
    assert solve_locally(POUNCE) == pytest.approx([1, 2, np.pi, 4, 0.5], abs=1e-4)


@needs_pounce
def test_a_solve_sends_its_local_problems_to_the_executable(monkeypatch):
    points, solve = [], ExternalIpopt.solve

    def recording(*arguments):
        points.append(solve(*arguments))
        return points[-1]

    monkeypatch.setattr(ExternalIpopt, "solve", recording)
    result = loa.solve(loa.example("duran_grossmann_2"), method="loa", inner="local", ipopt=POUNCE)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(73.035313, rel=1e-4)
    assert any(point is not None for point in points)


def test_the_search_covers_path_and_then_the_idaes_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    with pytest.raises(LoaError, match="idaes get-extensions"):
        find_executable("executable")
    from_idaes = script(tmp_path / "bin" / "ipopt", f'echo "$LD_LIBRARY_PATH" > {tmp_path}/seen')
    assert find_executable("executable").version == "3.13.2"
    solve_locally("executable")
    assert (tmp_path / "seen").read_text().startswith(str(from_idaes.parent))
    on_path = script(tmp_path / "path" / "ipopt", "")
    assert find_executable("executable").path == str(on_path)


def test_a_program_that_cannot_start_is_reported(tmp_path):
    broken = script(tmp_path / "ipopt", "")
    broken.write_text("#!/bin/sh\necho libgfortran is missing >&2\nexit 127\n")
    with pytest.raises(LoaError, match="libgfortran is missing"):
        find_executable(broken)


@pytest.mark.parametrize("body", ["exit 1", "printf 'x\\n\\nOptions\\n3\\n1' > local.sol"])
def test_a_failed_run_gives_no_point(tmp_path, body):
    assert solve_locally(script(tmp_path / "ipopt", body)) is None


def test_a_hanging_program_ends_with_the_clock(tmp_path):
    with pytest.raises(Stop):
        solve_locally(script(tmp_path / "ipopt", "exec sleep 600"), Clock(0.3))
