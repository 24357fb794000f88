import math
import os
import sysconfig

import pyomo.environ as pyo
import pytest
from pyomo.common import Executable
from pyomo.contrib.solver.solvers.asl_sol_reader import parse_asl_sol_file
from pyomo.opt import ReaderFactory, ResultsFormat

import loa
from loa import Result, Status, StoppedBy
from loa.cli import main
from loa.cli.ampl_options import read_options
from loa.formats.nl.reader import load_nl
from loa.formats.sol import write_sol


@pytest.fixture
def asl_loa(monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    Executable("loa").rehash()
    return pyo.SolverFactory("asl:loa")


@pytest.fixture
def stub(tmp_path):
    loa.example("fb1").write(str(tmp_path / "fb1.nl"))
    return tmp_path / "fb1"


def test_pyomo_calls_loa_as_an_ampl_solver(asl_loa):
    model = loa.example("ex1221")
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    results = asl_loa.solve(model, options={"gap": 1e-6, "method": "branch"})
    assert results.solver.termination_condition == "optimal"
    assert pyo.value(model.cost) == pytest.approx(7.667180, rel=1e-5)
    assert [round(unit.binary_indicator_var.value) for unit in model.unit.values()] == [0, 1, 1]


def test_pyomo_is_told_of_an_infeasible_model(asl_loa):
    model = loa.example("fb1")
    model.too_much = pyo.Constraint(expr=model.x * model.y >= 5)
    results = asl_loa.solve(model, load_solutions=False)
    assert results.solver.termination_condition == "infeasible"


def test_a_stub_without_extension_gets_its_sol_file(stub):
    assert main([str(stub), "-AMPL"]) == 0
    message, _, rest = stub.with_suffix(".sol").read_text().partition("\n\n")
    *layout, x, y, last = rest.splitlines()
    assert "optimal" in message
    assert layout == ["Options", "3", "1", "1", "0", "2", "0", "2", "2"]
    assert (float(x), float(y)) == pytest.approx((2.5, 1.6), abs=1e-3)
    assert last == "objno 0 0"


def test_the_command_line_overrides_the_environment(stub, monkeypatch):
    monkeypatch.setenv("loa_options", 'gap = 0.5 time_limit 9 method="branch" tee=0')
    seen, solve = {}, loa.solve
    monkeypatch.setattr(
        "loa.cli.ampl.solve", lambda m, **given: seen.update(given) or solve(m, **given)
    )
    assert main([f"{stub}.nl", "-AMPL", "gap=1e-3"]) == 0
    assert seen == {"gap": 1e-3, "time_limit": 9, "method": "branch", "tee": False}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('method="branch"', {"method": "branch"}),
        ("method='branch'", {"method": "branch"}),
        ('time_limit="60"', {"time_limit": 60}),
        ("time_limit 60", {"time_limit": 60}),
        ('ipopt="/my tools/a = b #2/ipopt"', {"ipopt": "/my tools/a = b #2/ipopt"}),
        ('ipopt = "/my tools/ipopt" tee 1', {"ipopt": "/my tools/ipopt", "tee": True}),
        (r'ipopt="C:\new tools\ipopt.exe"', {"ipopt": r"C:\new tools\ipopt.exe"}),
        ("ipopt=/o'brien/#2/ipopt", {"ipopt": "/o'brien/#2/ipopt"}),
        ("ipopt='/o''brien/ipopt'", {"ipopt": "/o'brien/ipopt"}),
        ('"ipopt=/my tools/ipopt"', {"ipopt": "/my tools/ipopt"}),
        ("gap 0.1 # was 0.5", {"gap": 0.1}),
        ("work_limit=2.5", {"work_limit": 2.5}),
        ("seed 3", {"seed": 3}),
        ("timelimit=5", {"time_limit": 5}),
        ("TimeLim=5", {"time_limit": 5}),
        ("MIPGap=0.01", {"gap": 0.01}),
        ("mipgapabs=2", {"abs_gap": 2}),
        ("threads=2", {"workers": 2}),
        ("threads=0", {}),
    ],
)
def test_an_option_means_the_same_as_an_argument_and_in_the_environment(text, options):
    assert read_options(text, []) == options
    assert read_options("", [text]) == options


def test_a_value_with_spaces_as_pyomo_passes_it():
    assert read_options('ipopt="/a b/c" gap=0.1', ["ipopt=/a b/c", "mipgap=0.2"]) == {
        "ipopt": "/a b/c",
        "gap": 0.2,
    }


def test_quoted_options_and_the_usual_spellings_reach_a_solve(stub):
    assert main([str(stub), "-AMPL", 'method="branch"', "timelimit=0", "threads=1"]) == 0
    assert stub.with_suffix(".sol").read_text().endswith("\nobjno 0 472\n")


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("colour=red", "colour"),
        ("gap", "no value"),
        ('method=""', "no value"),
        ('method="branch', "closing quotation mark"),
    ],
)
def test_a_bad_option_is_an_error(stub, capsys, word, message):
    assert main([str(stub), "-AMPL", word]) == 1
    assert message in capsys.readouterr().err
    assert not stub.with_suffix(".sol").exists()


def read_by_pyomo(stub, result):
    """What the older and the newer reader make of the result's .sol file."""
    path = stub.with_suffix(".sol")
    write_sol(path, load_nl(stub.with_suffix(".nl")), result)
    with path.open() as file:
        return ReaderFactory(ResultsFormat.sol)(str(path)).solver, parse_asl_sol_file(file)


# From AMPL's table of solve_result_num: with a point, and without.
CODES = {
    "interrupt": (401, 471),
    "time_limit": (402, 472),
    "work_limit": (409, 479),
    "numerics": (420, 550),
    "method": (400, 470),
    "missing_bound": (400, 470),
}


@pytest.mark.parametrize("reason", [reason for reason in StoppedBy if reason != StoppedBy.GAP])
@pytest.mark.parametrize(("status", "objective"), [(Status.FEASIBLE, 0.0), (Status.UNKNOWN, None)])
def test_an_unproven_result_never_reads_as_a_proof(stub, reason, status, objective):
    older, newer = read_by_pyomo(stub, Result(status, reason, objective, -math.inf, math.inf))
    assert older.termination_condition in ("maxIterations", "internalSolverError")
    assert older.id == newer.solve_code == CODES[reason][objective is None]
    assert len(newer.primals) == (0 if objective is None else 2)


@pytest.mark.parametrize(
    ("status", "objective", "code"),
    [("optimal", 0, 0), ("infeasible", None, 200), ("unbounded", 0, 300), ("unbounded", None, 350)],
)
def test_a_proof_says_whether_it_comes_with_a_point(stub, status, objective, code):
    older, newer = read_by_pyomo(stub, Result(Status(status), StoppedBy.GAP, objective, 0.0, 0.0))
    assert (older.termination_condition, newer.solve_code) == (status, code)


def test_no_note_can_break_the_file(stub):
    notes = ["Options", "Two\n\nOptions\nlines.", "Rivière."]
    result = Result(Status.OPTIMAL, StoppedBy.GAP, 0.0, 0.0, 0.0, notes=notes)
    older, newer = read_by_pyomo(stub, result)
    assert (older.termination_condition, len(newer.primals)) == ("optimal", 2)
    assert newer.message.splitlines()[1:] == [
        "Note: Options",
        "Note: Two Options lines.",
        r"Note: Rivi\xe8re.",
    ]
