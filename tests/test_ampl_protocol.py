import math
import os
import sysconfig

import pyomo.environ as pyo
import pytest
from pyomo.common import Executable
from pyomo.opt import ReaderFactory, ResultsFormat

import loa
from loa import Result, Status, StoppedBy
from loa.cli import main
from loa.formats.nl import load_nl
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
    monkeypatch.setattr(loa, "solve", lambda m, **given: seen.update(given) or solve(m, **given))
    assert main([f"{stub}.nl", "-AMPL", "gap=1e-3"]) == 0
    assert seen == {"gap": 1e-3, "time_limit": 9, "method": "branch", "tee": False}


@pytest.mark.parametrize(("word", "message"), [("colour=red", "colour"), ("gap", "no value")])
def test_a_bad_option_is_an_error(stub, capsys, word, message):
    assert main([str(stub), "-AMPL", word]) == 1
    assert message in capsys.readouterr().err
    assert not stub.with_suffix(".sol").exists()


@pytest.mark.parametrize("reason", [reason for reason in StoppedBy if reason != StoppedBy.GAP])
@pytest.mark.parametrize(("status", "objective"), [(Status.FEASIBLE, 0.0), (Status.UNKNOWN, None)])
def test_an_unproven_result_never_reads_as_a_proof(stub, reason, status, objective):
    path = stub.with_suffix(".sol")
    result = Result(status, reason, objective, -math.inf, math.inf)
    write_sol(path, load_nl(stub.with_suffix(".nl")), result)
    ending = ReaderFactory(ResultsFormat.sol)(str(path)).solver.termination_condition
    assert ending in ("maxIterations", "internalSolverError")
