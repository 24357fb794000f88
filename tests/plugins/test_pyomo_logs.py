"""Each solve's log holds its own lines, and standard output is never swapped."""

import io
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

import loa

SOLVERS = ["loa", "loa_ipopt", "loa_highs"]
# The digits of each optimum, as every solver prints them.
DIGITS = {1.2345: "1.234", 6.7895: "6.789"}


def model_with_optimum(value):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 10))
    m.row = pyo.Constraint(expr=m.x[0] + m.x[1] >= value)
    m.cost = pyo.Objective(expr=m.x[0] + 2 * m.x[1])
    return m


@pytest.mark.parametrize("name", SOLVERS)
def test_solves_in_two_threads_keep_their_logs_apart(name, tmp_path, capfd):
    stdout, together = sys.stdout, threading.Barrier(2, timeout=60)

    def solve(value):
        for turn in range(5):
            model, solver = model_with_optimum(value), pyo.SolverFactory(name)
            together.wait()
            solver.solve(model, logfile=tmp_path / f"{value}-{turn}.log")

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(solve, DIGITS))
    assert sys.stdout is stdout
    assert capfd.readouterr().out == ""
    for value, digits in DIGITS.items():
        for turn in range(5):
            log = (tmp_path / f"{value}-{turn}.log").read_text()
            assert [seen for seen in DIGITS.values() if seen in log] == [digits]


@pytest.mark.parametrize("name", SOLVERS)
def test_a_print_during_a_solve_stays_out_of_its_log(name, capsys):
    class Noisy(io.StringIO):
        def write(self, text):
            assert sys.stdout is stdout
            print("elsewhere")
            return super().write(text)

    stdout, log = sys.stdout, Noisy()
    results = NewFactory(name).solve(model_with_optimum(1.2345), tee=log)
    assert "1.234" in log.getvalue()
    assert log.getvalue() == results.solver_log
    assert set(capsys.readouterr().out.split()) == {"elsewhere"}


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("tee", [True, False])
def test_the_log_is_always_kept_and_shown_on_request(name, tee, capfd):
    results = NewFactory(name).solve(model_with_optimum(1.2345), tee=tee)
    assert "1.234" in results.solver_log
    assert capfd.readouterr().out == (results.solver_log if tee else "")


def test_a_plain_solve_prints_again_after_a_logged_one_has_failed(tmp_path, capsys):
    with pytest.raises(loa.LoaError):
        pyo.SolverFactory("loa").solve(model_with_optimum(1), logfile=tmp_path / "log", gap=-1)
    loa.solve(model_with_optimum(1.2345), tee=True)
    assert "1.234" in capsys.readouterr().out


def test_the_headings_of_alternatives_go_to_the_log(capsys):
    options = {"alternatives": 2}
    NewFactory("loa").solve(
        loa.example("motivating"), tee=(log := io.StringIO()), solver_options=options
    )
    assert "Alternative 2" in log.getvalue()
    assert capsys.readouterr().out == ""
