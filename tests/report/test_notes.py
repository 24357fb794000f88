"""`result.notes`: where they come from in a network's files, and where they are shown."""

import csv
import json
import math
import shutil
from pathlib import Path

import openpyxl
import pytest
from openpyxl.chart import BarChart

import loa
from loa import Result, Status, StoppedBy
from loa.cli import main

SAMPLES = Path(__file__).parents[1] / "samples"
NOTES = ["Give <flow> & rivière a bound.", "=A1 was skipped."]
OPEN = Result(Status.FEASIBLE, StoppedBy.MISSING_BOUND, 2.0, -math.inf, math.inf, notes=NOTES)
ESCAPED = "Give &lt;flow&gt; &amp; rivière a bound."
SINKS = "name,max_inlet oil\nrivière,24\n"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLES / "network_v1", tmp_path / "plant")


def notes_of(path):
    """The notes do not depend on the search, so it gets no time."""
    return loa.solve(loa.read(path), time_limit=0).notes


def test_the_summaries_and_the_report_show_them(tmp_path):
    assert all(note in str(OPEN) for note in NOTES)
    assert "feasible (a proof needs a bound" in str(OPEN) and "none proved" in str(OPEN)
    assert ESCAPED in OPEN._repr_html_()
    loa.write_report(OPEN, tmp_path / "page.html")
    assert ESCAPED in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("reason", StoppedBy)
def test_every_ending_has_its_wording(reason):
    text = str(Result(Status.UNKNOWN, reason, None, -math.inf, math.inf))
    assert ("unknown (" in text) == (reason != "gap")


def test_each_saved_form_holds_them(tmp_path):
    for suffix in ("json", "csv", "xlsx"):
        loa.save_result(OPEN, tmp_path / f"result.{suffix}")
    saved = loa.read_result(tmp_path / "result.json")
    assert (saved.notes, saved.stopped_by, saved.bound) == (NOTES, "missing_bound", -math.inf)
    with (tmp_path / "result.csv").open(encoding="utf-8-sig") as file:
        rows = [row["note"] for row in csv.DictReader(file) if row["table"] == "notes"]
    assert rows == [NOTES[0], f"'{NOTES[1]}"]
    sheet = openpyxl.load_workbook(tmp_path / "result.xlsx")["notes"]
    assert [cell.value for cell in sheet["A"]] == ["note", *NOTES]


def test_a_result_saved_without_them_has_none():
    assert loa.read_result(SAMPLES / "result_v1.json").notes == []


@pytest.mark.parametrize("name", ["plant.toml", "plant.xlsx", "plant"])
def test_a_starter_has_none(name, tmp_path):
    assert main(["new", "water", str(tmp_path / name)]) == 0
    assert notes_of(tmp_path / name) == []


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("sinks.csv", f"{SINKS}# lake closed\n", "remark: row 3 ('# lake closed')"),
        ("sinks.csv", f"Survey\n\n# lake,5\n{SINKS}", "row 1 ('Survey'), row 3 ('# lake, 5')"),
        ("sinks.csv", f"{SINKS}name,max_inlet oil\n", "repeats: row 3"),
        ("sinks.csv", SINKS + "# no\n" * 500, "row 12 ('# no') and 490 more"),
        ("sinks.csv", "name,Comment\nrivière,at most 24\n", "column 'Comment'"),
        ("settings.csv", "setting,value,note\nversion,1\nkind,water\ncontaminants,oil\n,,8 h\n",
         "row 5"),
        ("settings.csv", "setting,value,Remarks\nversion,1,new\nkind,water\ncontaminants,oil\n",
         "column 'Remarks'"),
        ("technologies.csv", "", "empty"),
        ("Info.csv", SINKS, "by its name"),
        ("survey.tsv", SINKS, "only .csv files"),
    ],
    ids=range(10),
)  # fmt: skip
def test_what_a_folder_skips_is_noted(name, text, words, folder):
    (folder / name).write_text(text, encoding="utf-8")
    (note,) = notes_of(folder)
    assert name in note and words in note


def test_what_a_workbook_skips_is_noted(tmp_path):
    workbook = openpyxl.load_workbook(SAMPLES / "network_v1.xlsx")
    workbook["sinks"]["A3"] = "# lake closed"
    workbook.create_sheet("Notes")["A1"] = "Measured in May"
    workbook.create_sheet("Sheet1")
    workbook.create_chartsheet("Plot").add_chart(BarChart())
    workbook.save(tmp_path / "plant.xlsx")
    sheets = [note.split("'")[1] for note in notes_of(tmp_path / "plant.xlsx")]
    assert sorted(sheets) == ["Notes", "Plot", "Sheet1", "sinks"]


def test_a_column_of_a_python_table_is_noted_too():
    sources = [{"name": "well", "flow": 1, "description": "salty"}]
    model = loa.water_network(contaminants=["oil"], sources=sources, sinks=[{"name": "river"}])
    (note,) = loa.solve(model).notes
    assert "table 'sources', column 'description'" in note


def test_a_guessed_encoding_is_noted_in_toml(tmp_path):
    text = (SAMPLES / "network_v1.toml").read_text(encoding="utf-8")
    (tmp_path / "plant.toml").write_bytes(text.encode("cp1252"))
    (note,) = notes_of(tmp_path / "plant.toml")
    assert "plant.toml" in note and "Windows-1252, with 'è'" in note


def test_the_command_gives_them_in_its_json(folder, capsys):
    (folder / "sinks.csv").write_bytes(SINKS.encode("cp1252"))
    assert main(["solve", str(folder), "--json"]) == 0
    (note,) = json.loads(capsys.readouterr().out)["notes"]
    assert "sinks.csv" in note and "Windows-1252" in note


def test_each_solve_of_a_model_gets_a_list_of_its_own(folder):
    (folder / "readme.csv").write_text("Measured in May\n")
    model = loa.read(folder)
    loa.solve(model).notes.append("Mine.")
    for again in (model, model.clone()):
        (note,) = loa.solve(again).notes
        assert "readme.csv" in note
