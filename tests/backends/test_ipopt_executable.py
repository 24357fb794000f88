"""The executable route, on POUNCE: a port of Ipopt that pip can install."""

import math
import os
import pickle
import shutil
import sys
import sysconfig

import numpy as np
import pyomo.environ as pyo
import pytest
from support.operators import OPERATORS

import loa
from loa import LoaError
from loa.backends.ipopt_executable import ExternalIpopt, find_executable
from loa.deadline import Deadline, Stop
from loa.errors import SubsolverError
from loa.meter import Meter
from loa.problem.gdp import Draft
from loa.problem.linear import Linear
from loa.reading.lifting.lifter import Lifter
from loa.reading.reader import read_model

POUNCE = shutil.which("pounce", path=sysconfig.get_path("scripts"))
needs_pounce = pytest.mark.skipif(POUNCE is None, reason="pounce-solver is not installed")
pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-ins are shell scripts")


def script(path, body):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f'#!/bin/sh\n[ "$1" = -v ] && echo Ipopt 3.13.2 && exit\n{body}\n')
    path.chmod(0o755)
    return path


# Ipopt 3.13.2 takes only some options as arguments or in `ipopt_options`, and knows none of
# those that came with 3.14. POUNCE does the solving.
OLD_IPOPT = """
import os, pathlib, sys

KEYWORDS = {"print_level", "option_file_name", "tol", "max_iter", "max_cpu_time", "mu_strategy",
            "constr_viol_tol", "acceptable_tol", "acceptable_dual_inf_tol", "bound_relax_factor"}
if sys.argv[1] == "-v":
    print("Ipopt 3.13.2 (x86_64-pc-linux-gnu), ASL(20190605)")
    sys.exit()
given = dict(word.split("=") for word in sys.argv[3:] + os.getenv("ipopt_options", "").split())
for name in given.keys() - KEYWORDS:
    sys.exit(f'Unknown keyword "{name}"')
text = pathlib.Path(given.get("option_file_name", "ipopt.opt")).read_text()
for name in set(text.split()[::2]) - KEYWORDS - {"acceptable_iter", "sb"}:
    print(f'Read Option: "{name}". It is not a valid option.')
    sys.exit(155)
pathlib.Path(__file__).with_name("options_seen").write_text(text)
os.execv(POUNCE, [POUNCE, *sys.argv[1:]])
"""


@pytest.fixture
def old_ipopt(tmp_path):
    path = tmp_path / "ipopt"
    path.write_text(f"#!{sys.executable}\nPOUNCE = {POUNCE!r}\n{OLD_IPOPT}")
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


def solve_locally(path, meter=None):
    problem, columns = smooth_problem()
    solver = pickle.loads(pickle.dumps(find_executable(path)))(problem, meter or Meter())
    with np.errstate(all="ignore"):
        x = solver.solve(problem.lower, problem.upper, np.full(problem.size, 2.0))
    return None if x is None else [x[columns[name]] for name in "abcde"]


@needs_pounce
def test_an_executable_finds_a_local_optimum():
    assert solve_locally(POUNCE) == pytest.approx([1, 2, np.pi, 4, 0.5], abs=1e-4)


@needs_pounce
@pytest.mark.parametrize("operator", OPERATORS, ids=repr)
def test_every_operator_reaches_the_executable_as_the_same_function(operator):
    draft = Draft()
    x = draft.variable(0.25, 2.0, False, "x")
    (result,) = Lifter(draft).apply(operator, Linear.of(x))
    draft.require(Linear.of(x), 0.7, 0.7)
    problem = draft.finish().body
    with np.errstate(all="ignore"):
        solver = find_executable(POUNCE)(problem, Meter())
        point = solver.solve(problem.lower, problem.upper, np.ones(problem.size))
    assert point[result] == pytest.approx(operator.symbolic(0.7, math), abs=1e-5)


@needs_pounce
def test_ipopt_3_13_finds_it_too_whatever_options_lie_around(old_ipopt, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text("max_wall_time 5\n")
    monkeypatch.setenv("ipopt_options", "acceptable_iter=3")
    assert solve_locally(old_ipopt) == pytest.approx([1, 2, np.pi, 4, 0.5], abs=1e-4)
    assert "acceptable_iter 10" in (tmp_path / "options_seen").read_text()


@needs_pounce
def test_a_whole_solve_rests_on_ipopt_3_13(old_ipopt):
    model = loa.example("duran_grossmann_2")
    result = loa.solve(model, method="loa", inner="local", ipopt=old_ipopt)
    assert (result.status, result.notes) == ("optimal", [])
    assert result.objective == pytest.approx(73.035313, rel=1e-4)
    assert old_ipopt.with_name("options_seen").exists()


@needs_pounce
def test_an_infeasible_local_problem_is_no_fault_of_the_program():
    problem, columns = smooth_problem()
    upper = problem.upper.copy()
    upper[[columns["d"], columns["e"]]] = 1  # their product must be 2
    with np.errstate(all="ignore"):
        solver = find_executable(POUNCE)(problem, Meter())
        x = solver.solve(problem.lower, upper, np.ones(problem.size))
    assert x[columns["d"]] * x[columns["e"]] <= 1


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
    with pytest.raises(SubsolverError, match="gave no point"):
        solve_locally("executable")
    assert (tmp_path / "seen").read_text().startswith(str(from_idaes.parent))
    on_path = script(tmp_path / "path" / "ipopt", "")
    assert find_executable("executable").path == str(on_path)


def test_a_program_that_cannot_start_is_reported(tmp_path):
    broken = script(tmp_path / "ipopt", "")
    broken.write_text("#!/bin/sh\necho libgfortran is missing >&2\nexit 127\n")
    with pytest.raises(LoaError, match="libgfortran is missing"):
        find_executable(broken)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("echo Unknown keyword >&2; exit 1", "code 1 .*Unknown keyword"),
        ("echo MA27 not available", "code 0 .*MA27 not available"),
        ("kill -9 $$", "signal 9"),
        ("printf 'x\\n\\nOptions\\n3\\n1' > local.sol", "gave no point"),
    ],
)
def test_a_failed_run_says_why(tmp_path, body, reason):
    with pytest.raises(SubsolverError, match=reason):
        solve_locally(script(tmp_path / "ipopt", body))


def test_a_program_that_is_gone_says_so(tmp_path):
    problem, _ = smooth_problem()
    solver = find_executable(script(tmp_path / "ipopt", ""))(problem, Meter())
    (tmp_path / "ipopt").unlink()
    with pytest.raises(SubsolverError, match="could not start"), np.errstate(all="ignore"):
        solver.solve(problem.lower, problem.upper, np.ones(problem.size))


def test_a_hopeless_program_is_noted_and_dropped_for_one_run(tmp_path):
    calls = tmp_path / "calls"
    path = script(tmp_path / "ipopt", f"echo $$ >> {calls}; echo no libhsl in $$; exit 3")
    for runs in (1, 2):
        result = loa.solve(loa.example("duran_grossmann_3"), method="classic", ipopt=path)
        assert result.objective == pytest.approx(68.009741, rel=1e-4)
        first, last = result.notes
        assert str(path) in first and "code 3" in first and "no libhsl" in first
        assert "went on without it" in last
        assert len(calls.read_text().split()) == 3 * runs


@needs_pounce
def test_a_program_that_fails_now_and_then_is_kept(tmp_path):
    flag, meter = tmp_path / "failed", Meter()
    body = f'[ -e {flag} ] && rm {flag} && exec {POUNCE} "$@"\ntouch {flag}; exit 1'
    path = script(tmp_path / "ipopt", body)
    for _ in range(3):
        with pytest.raises(SubsolverError, match="code 1"):
            solve_locally(path, meter)
        assert solve_locally(path, meter) == pytest.approx([1, 2, np.pi, 4, 0.5], abs=1e-4)


def test_a_hanging_program_ends_with_the_clock(tmp_path):
    with pytest.raises(Stop):
        solve_locally(script(tmp_path / "ipopt", "exec sleep 600"), Meter(Deadline(0.3)))
