"""SCIP's .nl files, whose headers count coefficients that they do not list."""

import math

import pyomo.environ as pyo
import pytest

import loa
from loa import LoaError

scip = pytest.importorskip("pyscipopt")


def written(model, folder, binary=False):
    model.hideOutput()
    model.setParam("reading/nlreader/binary", binary)
    model.writeProblem(str(folder / "model.nl"), verbose=False)
    return folder / "model.nl"


def rows(x, y, n, b, z, f):
    """The left sides of rows `... <= 9`, in SCIP's functions or in Python's."""
    return [
        x * y + 3 * x - 2 * z,
        f.exp(x) / y + f.log(y) * f.sqrt(x) + n,
        abs(x - y) + f.sin(x) * f.cos(y) + x**2.5 + y**-2 + n * n,
        x + 2 * b - z,
        3 * n + y,
    ]


def varied_model(with_objective=True):
    m = scip.Model()
    x, y = m.addVar("x", lb=0.5, ub=4), m.addVar("y", lb=1, ub=3)
    n, b, z = m.addVar("n", "I", lb=-2, ub=5), m.addVar("b", "B"), m.addVar("z", lb=None)
    for row in rows(x, y, n, b, z, scip):
        m.addCons(row <= 9)
    if with_objective:
        m.setObjective(2 * x - b + 7, "maximize")
    return m


def test_a_model_with_no_linear_row_is_solved(tmp_path):
    m = scip.Model()
    x, y = m.addVar("x", ub=4), m.addVar("y", ub=4)
    m.addCons(x * y <= 2)
    m.setObjective(x + y, "maximize")
    assert loa.solve(loa.read(written(m, tmp_path))).objective == pytest.approx(4 + 2 / 4, 1e-4)


@pytest.mark.parametrize("binary", [False, True])
def test_the_model_means_what_scip_was_given(tmp_path, binary):
    m = loa.read(written(varied_model(), tmp_path, binary))
    point = {"x": 1.3, "y": 2.1, "n": 2, "b": 1, "z": -0.7}
    for name, value in point.items():
        m.component(name).set_value(value)
    slacks = [row.uslack() for row in m.component_data_objects(pyo.Constraint)]
    assert slacks == pytest.approx([9 - side for side in rows(**point, f=math)])
    assert [name for name in point if m.component(name).is_integer()] == ["n", "b"]
    assert (m.n.bounds, m.z.bounds) == ((-2, 5), (None, None))
    (objective,) = m.component_data_objects(pyo.Objective)
    assert (objective(), objective.sense) == (pytest.approx(8.6), pyo.maximize)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("with_objective", [False, True])
def test_a_file_cut_at_any_byte_is_refused(tmp_path, binary, with_objective):
    path = written(varied_model(with_objective), tmp_path, binary)
    data = path.read_bytes()
    assert loa.read(path).nconstraints() == 5
    for length in range(len(data)):
        path.write_bytes(data[:length])
        with pytest.raises(LoaError, match=r"model\.nl, (line|byte) \d+"):
            loa.read(path)


def test_a_file_that_lost_a_linear_row_is_refused(tmp_path):
    path = written(varied_model(), tmp_path)
    text = path.read_text()
    path.write_text(text[: text.index("J3")] + text[text.index("J4") :])
    with pytest.raises(LoaError, match="constraint coefficients"):
        loa.read(path)


def test_a_cut_file_of_another_writer_does_not_pass_for_one_of_scip(tmp_path):
    # The nonlinear part names every variable, so only the lost J segment holds the 3.
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 4))
    m.row = pyo.Constraint(expr=m.x[0] * m.x[1] + 3 * m.x[0] <= 2)
    m.write(str(path := tmp_path / "model.nl"))
    text = path.read_text()
    for segment in ("\nk1", "\nJ0"):
        path.write_text(text[: text.index(segment) + 1])
        with pytest.raises(LoaError, match="constraint coefficients"):
            loa.read(path)
