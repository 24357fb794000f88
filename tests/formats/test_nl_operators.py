"""The operators, imported functions and complementarity rows of .nl files."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

import loa


def written(folder, objective, bounds, before="", row=None):
    """A file in x and y, with an objective in prefix notation, and perhaps a row y - 1."""
    rows = int(row is not None)
    lines = ["g3 1 1 0", f"2 {rows} 1 0 0", "0 1", "0 0", "0 2 0", "0 0 0 1", "0 0 0 0 0"]
    lines += [f"{rows} 0", "0 0", "0 0 0 0 0", before, "O0 0"]
    lines += [token.replace("_", " ") for token in objective.split()]
    lines += ["b", *(f"0 {low} {high}" for low, high in bounds)]
    lines += ["C0", "n-1", "r", row, "J0 1", "1 1"] if rows else []
    (path := folder / "model.nl").write_text("\n".join(lines) + "\n")
    return path


def least(path):
    result = loa.solve(loa.read(path), gap=1e-7, time_limit=60)
    assert result.status == "optimal"
    return result.objective


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("o11 3 v0 v1 n7", -2),
        ("o12 3 v0 o16 v0 v1", 0.5),
        ("o6 v0 v1", 0),
        ("o13 o2 v1 n3", 1),
        ("o14 o2 v1 n3", 2),
        ("o35 o22 v0 n1 n4 v0", 1),
        ("o35 o30 v0 n0.5 n4 v0", 0.5),
        ("o35 o21 o28 v0 n1 o23 v0 v1 v1 n9", 1),
        ("o35 o34 o20 o29 v0 n-1 o24 v1 n1 v0 n9", -2),
        ("o35 o21 o29 v0 n0 o29 o43 v0 n-9 n5 v0", -2),  # the logarithm waits for its guard
        ("o35 o22 n1 n2 v1 v0", 0.5),
        ("o2 v0 o28 v1 n0.5", -2),
    ],
)
def test_kinks_and_jumps(tmp_path, objective, value):
    assert least(written(tmp_path, objective, [(-2, 2), (0.5, 3)])) == pytest.approx(
        value, abs=1e-6
    )


@pytest.mark.parametrize(
    ("code", "name"),
    {37: "tanh", 38: "tan", 40: "sinh", 45: "cosh", 47: "atanh", 49: "atan", 50: "asinh",
     51: "asin", 52: "acosh", 53: "acos"}.items(),
)  # fmt: skip
def test_smooth_functions(tmp_path, code, name):
    ends = (1.2, 1.7) if name == "acosh" else (0.2, 0.7)
    path = written(tmp_path, f"o{code} v0", [ends, (0, 0)])
    assert least(path) == pytest.approx(min(map(getattr(math, name), ends)), abs=1e-6)


@pytest.mark.parametrize("x", [(-3, -2), (-1, -0.5), (0, 0), (0.5, 3)])
@pytest.mark.parametrize("y", [(-2, -1), (0, 0), (1, 2)])
def test_atan2_in_each_part_of_the_plane(tmp_path, x, y):
    angle = min(math.atan2(b, a) for a in x for b in y)
    assert least(written(tmp_path, "o48 v1 v0", [x, y])) == pytest.approx(angle, abs=1e-5)


def test_imported_functions_are_known_by_name(tmp_path):
    box, declared = [(-8, 1), (3, 5)], "F0 1 -1 cbrt\nF1 0 2 gsl_hypot\nF2 1 -1 enthalpy"
    assert least(written(tmp_path, "o0 f0_1 v0 f1_2 v1 n4", box, declared)) == pytest.approx(3)
    with pytest.raises(loa.LoaError, match="function 'enthalpy' is not supported"):
        loa.read(written(tmp_path, "f2_1 v0", box, declared))


@pytest.mark.parametrize(("sides", "value"), [(1, -3), (2, -5), (3, -5), (0, -1)])
def test_a_row_complements_the_bounds_that_it_names(tmp_path, sides, value):
    """y > 1 needs x = 0 at its lower bound, and y < 1 needs x = 2 at its upper one."""
    cost = "o11 2 o1 v0 v1 o2 n5 o1 v1 o3 v0 n2"  # min(x - y, 5 (y - x / 2))
    path = written(tmp_path, cost, [(0, 2), (0, 3)], row=f"5 {sides} 1")
    assert least(path) == pytest.approx(value, abs=1e-6)


def test_complementarity_as_pyomo_writes_it(tmp_path):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    m.pair = Complementarity(expr=complements(m.x >= 0, 6 - m.y >= 0))
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2 + (m.y - 4) ** 2)
    pyo.TransformationFactory("mpec.nl").apply_to(m)
    m.write(str(tmp_path / "pair.nl"))
    assert least(tmp_path / "pair.nl") == pytest.approx(4, abs=1e-5)
