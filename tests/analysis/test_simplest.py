"""The design with the fewest parts. The plain models' numbers are assumed."""

import json

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pytest import approx
from support.network_check import build, check_design
from support.published_water import wang_smith
from support.searches import watch_searches

import loa
from loa.cli import main
from loa.record import Statistic
from loa.report.design import design_tables


def boilers(sense=pyo.minimize):
    """Ten units of steam cost 30 from two small boilers, 31 from one, and 32 from the other."""
    m = pyo.ConcreteModel()
    data = {"a": (5, 10), "b": (5, 10), "c": (10, 22), "d": (10, 21)}
    m.steam, m.capital = pyo.Var(data, bounds=(0, 10)), pyo.Var(data, bounds=(0, 30))
    m.boiler = Disjunction(
        data,
        rule=lambda m, k: [
            [m.steam[k] <= data[k][0], m.capital[k] == data[k][1]],
            [m.steam[k] == 0, m.capital[k] == 0],
        ],
    )
    m.demand = pyo.Constraint(expr=sum(m.steam.values()) >= 10)
    cost = sum(m.capital.values()) + sum(m.steam.values())
    m.cost = pyo.Objective(expr=cost if sense == pyo.minimize else -cost, sense=sense)
    return m


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize(("share", "count", "cost"), [(0.01, 2, 30), (0.04, 1, 31), (0.5, 1, 31)])
def test_the_best_of_the_designs_with_the_fewest_units(sense, share, count, cost):
    simplest = loa.solve(boilers(sense), simplest=share).simplest
    assert isinstance(simplest, loa.Result) and simplest.status == "optimal"
    assert (simplest.parts.kind, simplest.parts.count, simplest.parts.proved) == (
        "units",
        count,
        True,
    )
    assert abs(simplest.objective) == approx(cost)


def test_the_model_keeps_the_optimum_until_the_simplest_is_loaded():
    model = boilers()
    names = [component.name for component in model.component_objects()]
    result = loa.solve(model, simplest=0.04)
    assert [component.name for component in model.component_objects()] == names
    assert pyo.value(model.cost) == approx(30) and "1 unit (proved the fewest)" in str(result)
    result.simplest.load()
    assert model.steam["d"].value == approx(10)
    assert result.simplest.values.keys() == result.values.keys()


def test_a_model_without_disjunctions_counts_its_binaries():
    m = pyo.ConcreteModel()
    m.y = pyo.Var(range(3), domain=pyo.Binary)
    m.cover = pyo.Constraint(expr=m.y[0] + m.y[1] + 2 * m.y[2] >= 2)
    m.cost = pyo.Objective(expr=10 * m.y[0] + 10 * m.y[1] + 21 * m.y[2])
    simplest = loa.solve(m, simplest=0.1).simplest
    assert (simplest.parts.count, simplest.objective) == (1, approx(21))


@pytest.mark.parametrize("most", [300, None])
def test_wang_and_smith_need_six_pipes(most):
    data = wang_smith()
    for row in (*data["sources"], *data["processes"]) if most else ():
        row["max_flow"] = most
    simplest = loa.solve(build(data), simplest=0.001, time_limit=120).simplest
    check_design(data, design_tables(simplest), simplest.objective)
    assert simplest.objective <= 90.09 + 1e-6
    assert len(simplest.to_pandas("flows")) == simplest.parts.count == 6 and simplest.parts.proved


def test_a_count_is_not_proved_unless_the_optimum_is():
    result = loa.solve(loa.example("k4"), simplest=0.001, time_limit=3)
    assert result.status == "feasible" and result.options["time_limit"] == 3
    assert (result.simplest.status, result.simplest.parts.proved) == ("feasible", False)
    assert "fewer may do" in str(result) and result.objective <= result.simplest.objective


def test_the_searches_share_a_work_limit(monkeypatch):
    used = (Statistic("root", work=4.0), Statistic("tree", work=6.0))
    searches = watch_searches(monkeypatch, statistics=used)
    result = loa.solve(boilers(), simplest=0.5, work_limit=90, seed=5)
    assert [options.work_limit for options in searches] == approx([60, 0.8 * 80, 70])
    assert {(options.time_limit, options.seed) for options in searches} == {(None, 5)}
    assert result.options["work_limit"] == 90
    table = result.to_pandas("statistics").set_index("part")
    assert (table.work.sum(), table.calls["simplest"], table.work["simplest"]) == (30, 2, 20)


def test_the_seconds_of_the_further_searches_have_their_own_row(monkeypatch):
    watch_searches(monkeypatch, seconds=1e-3, statistics=(Statistic("tree", seconds=1e-3),))
    result = loa.solve(boilers(), simplest=0.04)
    for design in (result, result.simplest):
        assert [row.part for row in design.statistics] == ["tree", "simplest"]
        assert sum(row.seconds for row in design.statistics) == approx(design.seconds)
    assert result.seconds > 2e-3


def test_no_design_has_no_simplest_one():
    model = boilers()
    model.demand.set_value(sum(model.steam.values()) >= 100)
    assert loa.solve(model, simplest=0.1).simplest is None
    with pytest.raises(loa.LoaError, match="Give a share"):
        loa.solve(model, simplest=-1)


def test_it_is_printed_and_saved(tmp_path, capfd):
    path = tmp_path / "result.json"
    assert main(["solve", "k1", "--simplest", "0.05", "--json", "--output", str(path)]) == 0
    printed, saved = json.loads(capfd.readouterr().out)["simplest"], loa.read_result(path).simplest
    assert printed["count"] == saved.parts.count == len(saved.to_pandas("flows"))
    assert printed["proved"] and printed["objective"] == saved.objective
