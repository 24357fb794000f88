"""The answer as text, as tables and as files, and the diagnosis of an infeasible network."""

import csv
import json
import math
import os
import shutil
from pathlib import Path

import openpyxl
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pytest import approx
from support.network_check import build, case, solve_and_check, starter

import loa
from loa import LoaError
from loa.formats.saved import check_output_path, read_result, save_result
from loa.report.design import design_tables, design_text

SAMPLES = Path(__file__).parents[1] / "samples"


def effluent(name="T", removal=80, limit=60, max_flow=10):
    return {
        "kind": "water",
        "contaminants": ["A"],
        "sources": [{"name": "W", "flow": 10, "concentration": {"A": 100}}],
        "treatments": [
            {"name": name, "max_flow": max_flow, "removal": {"A": removal}, "operating_cost": 1}
        ],
        "sinks": [{"name": "D", "max_inlet": {"A": limit}}],
    }


def plain_model():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 9))
    model.size = pyo.Var(bounds=(0, 1))
    model.side = Disjunction(expr=[[model.x <= 2], [model.x == 7]])
    model.gain = pyo.Objective(expr=model.x - model.size, sense=pyo.maximize)
    return model


@pytest.fixture(scope="module")
def solved():
    return loa.solve(build(effluent(name="=A1")))


def test_the_tables_and_text_are_in_the_users_terms(solved):
    tables = design_tables(solved)
    flows = {(row["from"], row["to"]): row["flow"] for row in tables["flows"]}
    assert flows == approx({("W", "=A1"): 5, ("W", "D"): 5, ("=A1", "D"): 5})
    assert tables["costs"] == [{"item": "operation", "place": "=A1", "cost": approx(40000)}]
    discharge = tables["qualities"][-1]
    assert (discharge["place"], discharge["max"], discharge["at_limit"]) == ("D", 60, True)
    text = design_text(solved)
    for part in ("Flows (t/h)", "60* [<= 60]", "40,000.00"):
        assert part in text


def test_a_plain_model_shows_its_choices_and_nonzero_variables():
    text = design_text(loa.solve(plain_model()))
    assert "side_disjuncts[1]" in text and "x  7" in text
    assert "size" not in text and "indicator_var" not in text


def test_json_is_read_again_and_loads_into_a_model(tmp_path):
    result = loa.solve(plain_model(), alternatives=2)
    save_result(result, tmp_path / "out.json")
    model = plain_model()
    saved = read_result(tmp_path / "out.json", model)
    for name in ("status", "objective", "bound", "structure", "history", "values", "maximise"):
        assert getattr(saved, name) == getattr(result, name)
    assert [other.objective for other in saved.alternatives] == [
        other.objective for other in result.alternatives
    ]
    saved.load()
    assert model.x.value == approx(7)
    assert model.side.disjuncts[1].indicator_var.value
    with pytest.raises(LoaError, match="no variable"):
        read_result(tmp_path / "out.json", pyo.ConcreteModel()).load()


def test_an_infinite_bound_is_valid_json(tmp_path):
    model = plain_model()
    model.impossible = pyo.Constraint(expr=model.x >= 8)
    save_result(loa.solve(model), tmp_path / "out.json")
    json.loads((tmp_path / "out.json").read_text(), parse_constant=pytest.fail)
    saved = read_result(tmp_path / "out.json")
    assert (saved.status, saved.objective, saved.bound) == ("infeasible", None, -math.inf)


def test_the_version_1_sample_is_read(tmp_path):
    saved = read_result(SAMPLES / "result_v1.json")
    assert (saved.status, saved.objective) == ("optimal", approx(22500, 1e-4))
    assert "rivière" in design_text(saved)
    data = json.loads((SAMPLES / "result_v1.json").read_bytes())
    for change, message in [({"version": 2}, "has version 2"), ({"gap": "?"}, "damaged at 'gap'")]:
        (tmp_path / "other.json").write_text(json.dumps(data | change))
        with pytest.raises(LoaError, match=message):
            read_result(tmp_path / "other.json")


def test_a_name_like_a_formula_stays_text(solved, tmp_path):
    save_result(solved, tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert {row["to"] for row in rows if row["table"] == "flows"} == {"'=A1", "D"}
    assert {"format": "loa result", "version": "1"}.items() <= {
        (row["name"], row["value"]) for row in rows if row["table"] == "summary"
    }

    save_result(solved, tmp_path / "out.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert workbook.sheetnames == ["summary", "units", "flows", "qualities", "costs", "streams"]
    place, cost = workbook["costs"]["B2"], workbook["costs"]["C2"]
    assert (place.value, place.data_type, cost.value) == ("=A1", "s", approx(40000))


def test_a_failed_save_leaves_the_old_file(solved, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(LoaError, match="No space left"):
        save_result(solved, tmp_path / "out.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("out.txt", r"\.json, \.csv or \.xlsx"),
        ("missing/out.json", "no folder"),
        ("network_v1.xlsx", "would replace a network"),
        ("network_v1/out.csv", "would become a table"),
    ],
)
def test_bad_output_paths_are_refused(name, message, tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    with pytest.raises(LoaError, match=message):
        check_output_path(tmp_path / name)


def remedies(data):
    result = loa.solve(build(data), time_limit=60)
    assert result.status == "infeasible"
    rows = design_tables(result).get("remedies", [])
    return {(r["remedy"], r["place"], r["limit"]): r["needed"] for r in rows}, design_text(result)


def test_a_diagnosis_offers_a_quality_or_a_flow_to_change():
    # 4 t/h can be treated, which leaves 68 ppm. 60 ppm needs 5 t/h, or a fifth less waste water.
    found, text = remedies(effluent(max_flow=4))
    assert found == approx({(1, "D", "max_inlet A"): 68, (2, "W", "min_flow"): 8}, 2e-3)
    assert "from 60 to 68" in text and "table 'sinks', row 1" in text
    solve_and_check(effluent(max_flow=4, limit=found[1, "D", "max_inlet A"]))


def test_a_diagnosis_of_pooling():
    data = case("haverly1")
    data["products"][1] |= {"min_flow": 50, "max_quality": {"q1": 0.8}}
    assert remedies(data)[0] == approx({(1, "d2", "max_quality q1"): 1, (2, "d2", "min_flow"): 0})


def test_a_diagnosis_of_fuel_gas():
    data = starter("fuel-gas")
    data["sinks"][1]["max_flow"] = 10  # even feed gas, at 36.042, then gives only 360.42
    data["sources"][0] |= {"flow": 0}
    found, _ = remedies(data)
    assert found == approx({(1, "boilers", "demand"): 360.4}, 2e-3)


def test_a_diagnosis_says_when_the_fault_lies_elsewhere():
    model = build(effluent())
    model.flow["W", "T"].setub(1)
    assert "tables are feasible" in design_text(loa.solve(model))

    data = {
        "kind": "water",
        "contaminants": ["A"],
        "sources": [{"name": "W", "max_flow": 5}],
        "processes": [{"name": "P", "flow": 1}],
        "sinks": [{"name": "D"}],
        "connections": [{"from": "P", "to": "*", "allowed": False}],
    }
    found, text = remedies(data)
    assert not found and "reach a sink" in text
