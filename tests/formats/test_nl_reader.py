import math
import random
import struct

import pyomo.environ as pyo
import pytest

from loa import LoaError
from loa.formats.nl.reader import read_nl

# Maximise d + x2 with d = 2 x0 + x0 x1, x0^2 + x1 + 3 <= 8, 1 <= x1 + x2 <= 4, and x2 binary.
HEADER = """3 1 1 0\t# a sample
 3 2 1 1 0
 1 1
 0 0
 2 2 2
 0 0 {arithmetic} 1
 1 0 0 0 0
 4 3
 0 0
 0 0 1 0 0
"""
RECORDS = [
    ("S", 0, 1, "priority"), ("", 2, 7),
    ("V", 3, 1, 0), ("", 0, 2.0), ("o", 2), ("v", 0), ("v", 1),
    ("C", 0), ("o", 54), ("", 3), ("o", 5), ("v", 0), ("n", 2.0), ("s", 1), ("l", 2),
    ("C", 1), ("n", 0.0),
    ("O", 0, 1), ("v", 3),
    ("d", 1), ("", 0, 0.5),
    ("x", 2), ("", 0, 1.5), ("", 1, 0.5),
    ("r",), ("1", 8.0), ("0", 1.0, 4.0),
    ("b",), ("0", 0.0, 3.0), ("0", 0.0, 1.0), ("0", 0.0, 1.0),
    ("k", 2), ("", 1), ("", 3),
    ("J", 0, 2), ("", 0, 0.0), ("", 1, 1.0),
    ("J", 1, 2), ("", 1, 1.0), ("", 2, 1.0),
    ("G", 0, 3), ("", 0, 0.0), ("", 1, 0.0), ("", 2, 1.0),
]  # fmt: skip


def as_text():
    lines = (
        key + " " * key.isdigit() + " ".join(map(str, fields)) + "\t# remark\n"
        for key, *fields in RECORDS
    )
    return ("g" + HEADER.format(arithmetic=0) + "".join(lines)).encode()


def as_binary(order="<"):
    data = ("b" + HEADER.format(arithmetic=1 if order == "<" else 2)).encode()
    for key, *fields in RECORDS:
        data += key.encode()
        for field in fields:
            if isinstance(field, str):
                data += struct.pack(order + "i", len(field)) + field.encode()
            else:
                code = "d" if isinstance(field, float) else "h" if key == "s" else "i"
                data += struct.pack(order + code, field)
    return data


ENCODINGS = {
    "text": as_text(),
    "windows": as_text().replace(b"\n", b"\r\n"),
    "little-endian": as_binary("<"),
    "big-endian": as_binary(">"),
}


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "model.nl").write_bytes(data)
        return read_nl(tmp_path / "model.nl")

    return read


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_encoding_gives_the_same_model(read, encoding):
    m = read(ENCODINGS[encoding])
    assert [x.value for x in m.x.values()] == [1.5, 0.5, None]
    assert [x.bounds for x in m.x.values()] == [(0, 3), (0, 1), (0, 1)]
    assert [x.is_binary() for x in m.x.values()] == [False, False, True]
    assert m.priority[m.x[2]] == 7
    m.x[2] = 1
    assert [(c.lb, c(), c.ub) for c in m.c.values()] == [(None, 5.75, 8), (1, 1.5, 4)]
    assert m.objective.sense == pyo.maximize
    assert m.objective() == 4.75


def test_another_reader_accepts_the_binary_sample(tmp_path):
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    (tmp_path / "model.nl").write_bytes(as_binary())
    scip.readProblem(str(tmp_path / "model.nl"))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(7, abs=1e-4)  # at (2, 1, 1)


def varied_model():
    m = pyo.ConcreteModel()
    m.flow = pyo.Var([(1, "a"), (2, "b c")], bounds=(0.5, 4), initialize=1.25)
    m.in_both = pyo.Var(domain=pyo.Integers, bounds=(1, 9), initialize=2)
    m.in_row = pyo.Var(domain=pyo.Integers, bounds=(-3, None), initialize=3)
    m.in_cost = pyo.Var(domain=pyo.Binary, initialize=1)
    m.smooth_cost = pyo.Var(bounds=(None, 7), initialize=0.3)
    m.count = pyo.Var(domain=pyo.NonNegativeIntegers, initialize=5)
    m.open = pyo.Var(domain=pyo.Binary, initialize=0)
    m.part = pyo.Block()
    m.part.free = pyo.Var(initialize=-2.5)
    a, b = m.flow.values()
    m.shared = pyo.Expression(expr=3 * a + a * b + 1)
    m.rows = pyo.ConstraintList()
    m.rows.add(pyo.exp(a) / b - pyo.log(m.shared) + m.count <= 30)
    m.rows.add(pyo.sqrt(m.shared) * m.in_both + abs(m.in_row) - m.part.free >= 1)
    m.rows.add(pyo.sin(a) + pyo.cos(b) + pyo.log10(a) + a**b + 2**a + m.open == 2)
    m.rows.add((-1, m.count - 2 * m.part.free, 40))
    m.cost = pyo.Objective(expr=m.shared + m.in_both**2 + m.in_cost * m.smooth_cost + 4)
    return m


def test_a_model_written_by_pyomo_comes_back_with_its_names(tmp_path):
    original = varied_model()
    original.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    copy = read_nl(tmp_path / "m.nl")

    def variables(m):
        items = m.component_data_objects(pyo.Var)
        return {x.name.strip("'"): (x.bounds, x.is_integer(), x.value) for x in items}

    assert variables(copy) == variables(original)
    assert copy.cost() == pytest.approx(original.cost())
    for k, row in original.rows.items():
        assert copy.rows[k].lslack() == pytest.approx(row.lslack())
        assert copy.rows[k].uslack() == pytest.approx(row.uslack())
    assert len(list(copy.component_objects(pyo.Expression))) >= 1


def test_ordered_sets_keep_their_type_and_order(tmp_path):
    m = pyo.ConcreteModel()
    m.x = pyo.Var("abcde", bounds=(0, 1))
    m.one = pyo.SOSConstraint(rule=lambda m: ([m.x["a"], m.x["b"]], [1, 2]), sos=1)
    m.two = pyo.SOSConstraint(rule=lambda m: ([m.x[k] for k in "cde"], [9, 0, 4]), sos=2)
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    m.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    sets = read_nl(tmp_path / "m.nl").component_data_objects(pyo.SOSConstraint)
    assert {s.level: "".join(x.index() for x in s.get_variables()) for s in sets} == {
        1: "ab",
        2: "dec",
    }


def test_names_that_pyomo_reserves_are_usable(read, tmp_path):
    (tmp_path / "model.col").write_text("name\nf['a',1]\nf\n")
    m = read(as_text())
    assert [x.name for x in m.component_data_objects(pyo.Var)] == ["name_", "f[a,1]", "f_"]


def test_too_few_names_are_refused(read, tmp_path):
    (tmp_path / "model.col").write_text("a\nb\n")
    with pytest.raises(LoaError, match=r"model\.col"):
        read(as_text())


def test_deep_nesting_does_not_recurse(read):
    depth = 50_001
    m = read(as_text().replace(b"v3\t", b"o41\n" * depth + b"v0\t"))
    node, seen = m.objective.expr.args[-1], 0
    while node.is_expression_type():
        node, seen = node.args[0], seen + 1
    assert seen == depth


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"g3", b"<3", "line 1: this is not an .nl file"),
        (b" 3 2 1 1 0", b" 3000000000 2 1 1 0", "line 2: the header claims a size of 3000000000"),
        (b" 3 2 1 1 0", b" 3 -2 1 1 0", "line 2: the header claims"),
        (b" 3 2 1 1 0", b" 3 2 1 1 0 1", "line 2: logical constraints"),
        (b"o2\t", b"f0 2\t", "line 15: function 0 is used before it is declared"),
        (b" 1 0 0 0 0", b" 2 0 0 0 0", "line 7: these counts of integer variables"),
        (b"o2\t", b"o4\t", r"line 15: the operator o4 \(mod\) is not supported"),
        (b"o2\t", b"o999\t", "line 15: the operator o999"),
        (b"v1\t", b"v3\t", "line 17: variable 3 is used before it is defined"),
        (b"v1\t", b"v4\t", "line 17: there is no variable 4"),
        (b"n2.0", b"nnan", "line 23: expected a finite number"),
        (b"n2.0", b"n2.0 7", "line 23: unexpected '7'"),
        (b"n0.0", b"o43\nn-1", "line 28: the expression that ends here has no real value"),
        (b"n0.0", b"o3\nn1\nn0", "line 29: the expression that ends here has no real value"),
        (b"x2\t", b"x2000000000\t", "line 32: 2000000000 entries"),
    ],
)
def test_a_bad_file_is_refused_with_its_position(read, old, new, message):
    with pytest.raises(LoaError, match=message):
        read(as_text().replace(old, new, 1))


@pytest.mark.parametrize("encoding", ["text", "little-endian"])
def test_a_file_cut_at_any_byte_is_refused(read, encoding):
    data = ENCODINGS[encoding]
    for length in range(len(data)):
        with pytest.raises(LoaError, match=r"model\.nl, (line|byte) \d+"):
            read(data[:length])


def mutated(data, draw):
    pieces = [b"-1", b"0", b"1", b"3", b"99999999999", b"1e999", b"nan", b"\n", b"o", b"\xff", b""]
    for _ in range(draw.randint(1, 2)):
        at = draw.randrange(len(data))
        lines = data.split(b"\n")
        match draw.randrange(4):
            case 0:
                data = data[:at] + bytes([draw.randrange(256)]) + data[at + 1 :]
            case 1:
                data = data[:at] + draw.choice(pieces) + data[at + draw.randrange(3) :]
            case 2:
                lines[draw.randrange(len(lines))] = draw.choice(lines)
                data = b"\n".join(lines)
            case 3:
                data = data[:at] + data[draw.randrange(len(data)) :]
    return data


@pytest.mark.parametrize("seed", range(3))
def test_fuzzed_files_give_a_model_or_a_loa_error(read, tmp_path, seed):
    varied_model().write(str(tmp_path / "varied.nl"))
    samples = [as_text(), as_binary(), (tmp_path / "varied.nl").read_bytes()]
    draw, refused, attempts = random.Random(seed), 0, 700
    for _ in range(attempts):
        try:
            model = read(mutated(samples[seed % 3], draw))
        except LoaError as error:
            assert "model.nl" in str(error)
            refused += 1
        else:
            bounds = (b for x in model.component_data_objects(pyo.Var) for b in x.bounds)
            assert all(bound is None or math.isfinite(bound) for bound in bounds)
    assert 0 < refused < attempts
