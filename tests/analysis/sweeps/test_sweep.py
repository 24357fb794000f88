"""Sweeps over Params and over a network's cells."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pytest import approx
from support.network_check import STARTERS, build
from support.published_water import wang_smith

import loa
from loa.cli import main

PLANT = """
version = 1
kind = "water"
contaminants = ["C"]
objective = "freshwater"
sources = [{ name = "fresh" }]
processes = [{ name = "op", load = { C = 2 }, max_inlet = { C = 0 }, max_outlet = { C = 100 } }]
sinks = [{ name = "drain" }]
"""


def make_or_buy():
    """The cost is min(price * demand, 10 + demand), up to a demand of 20. Numbers are assumed."""
    m = pyo.ConcreteModel()
    m.price = pyo.Param(initialize=1, mutable=True, within=pyo.NonNegativeReals)
    m.demand = pyo.Param(["north"], initialize=5, mutable=True)
    m.constant = pyo.Param(initialize=10)
    m.amount, m.cost = pyo.Var(bounds=(0, 20)), pyo.Var(bounds=(0, 500))
    m.met = pyo.Constraint(rule=lambda m: m.amount >= m.demand["north"])
    m.way = Disjunction(expr=[[m.cost == m.price * m.amount], [m.cost == m.constant + m.amount]])
    m.total = pyo.Objective(expr=m.cost)
    return m


def column(table, name):
    return [row[name] for row in table.rows]


def test_params_are_swept_on_copies(capsys):
    model = make_or_buy()
    table = loa.sweep(model, [(model.price, [1, 2, 4, 5])])
    assert column(table, "objective") == approx([5, 10, 15, 15])
    assert column(table, "design") == [1, 1, 2, 2]
    assert [bool(change) for change in column(table, "change")] == [False, False, True, False]
    assert model.price.value == 1 and model.amount.value is None
    assert table.results[1].to_pandas("marginals").loc["met", "marginal"] == approx(2)
    assert "[3/4] price=4: optimal, 15" in capsys.readouterr().err


@pytest.mark.parametrize("where", ["here", "workers", "executor"])
def test_several_inputs_give_every_combination(where):
    with ThreadPoolExecutor(2) as threads:
        options = {"here": {}, "workers": {"workers": 2}, "executor": {"executor": threads}}[where]
        table = loa.sweep(make_or_buy(), {"price": [1, 4], "demand[north]": [2, 5, 30]}, **options)
    assert column(table, "objective") == [approx(2), approx(5), None, approx(8), approx(15), None]
    assert table.to_pandas().loc[(4, 30), "status"] == "infeasible"
    table.results[3].load()
    assert pyo.value(table.results[3].model.total) == approx(8)


def test_a_case_starts_from_its_neighbour_and_keeps_its_pipes():
    table = loa.sweep(build(wang_smith()), {"op2.load.C": [7, 6, 5]})
    assert column(table, "objective") == approx([110, 100, 90], rel=1e-4)
    assert column(table, "design") == [1, 1, 1]
    first_points = [next(step.gub for step in r.history if step.gub) for r in table.results[1:]]
    assert first_points[0] <= 110.01 and first_points[1] <= 100.01


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"prize": [1]}, "Did you mean 'price'"),
        ({"constant": [1]}, "mutable=True"),
        ({"amount": [1]}, "Fix it"),
        ({"demand": [1]}, "is indexed"),
        ({"price": [1, -1]}, "cannot be -1"),
        ({"price": []}, "one or more"),
        ({"price": 3}, "list of values"),
        ({"price": range(200), "demand[north]": range(200)}, "40,000 cases"),
    ],
)
def test_a_bad_input_is_refused_before_any_solve(vary, message, capsys):
    with pytest.raises(loa.LoaError, match=message):
        loa.sweep(make_or_buy(), vary)
    assert not capsys.readouterr().err


def test_bad_cells_and_changed_networks_are_refused():
    model = build(wang_smith())
    with pytest.raises(loa.LoaError, match=r"Did you mean 'op2\.load\.C'"):
        loa.sweep(model, {"op2.laod.C": [1]})
    with pytest.raises(loa.LoaError, match=r"op2\.load\.C=-1.*negative"):
        loa.sweep(model, {"op2.load.C": [1, -1]})
    model.throughput["op1"].setub(25)
    with pytest.raises(loa.LoaError, match="would lose that"):
        loa.sweep(model, {"op2.load.C": [1]})


def test_the_command_takes_ranges_and_writes_its_files(tmp_path, capfd):
    (plant := tmp_path / "plant.toml").write_text(PLANT)
    vary = ["--vary", "op.load.C=0.1:0.3:0.1", "--vary", "op.max_outlet.C=50,100"]
    files = ["--csv", str(tmp_path / "a.csv"), "--plot", str(tmp_path / "a.png")]
    assert main(["sweep", str(plant), *vary, *files, "--json"]) == 0
    rows = json.loads(capfd.readouterr().out)
    assert [row["objective"] for row in rows] == approx([2, 1, 4, 2, 6, 3], rel=1e-4)
    assert rows[-1]["op.load.C"] == 0.3
    saved = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert float(saved[0]["objective"]) == approx(2, rel=1e-4)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("text", ["hours", "hours=a", "hours=1:3", "hours=3:1:1", "hours=1:3:0"])
def test_a_bad_range_is_explained(text, capsys):
    with pytest.raises(SystemExit):
        main(["sweep", str(STARTERS / "water.toml"), "--vary", text])
    assert "FROM:TO:STEP" in capsys.readouterr().err


def test_the_plot_marks_the_change_of_structure():
    (axes,) = loa.plot.sweep(loa.sweep(make_or_buy(), {"price": [1, 2, 4, 5]})).axes
    marks = [line for line in axes.lines if line.get_marker() == "|" and len(line.get_xdata())]
    assert [line.get_xdata()[0] for line in marks] == [3]
