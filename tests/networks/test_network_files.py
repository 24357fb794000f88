"""Network files as people save them, and the faults in them."""

import csv
import datetime
import io
import shutil
import unicodedata
import zipfile
from pathlib import Path

import openpyxl
import pytest
from pytest import approx
from support.network_check import STARTERS, check_design, starter

import loa
from loa import LoaError
from loa.cli import main
from loa.networks.files.reader import read_tables
from loa.networks.files.writer import write_network
from loa.report.design import design_tables

SAMPLES = Path(__file__).parents[1] / "samples"
TOML = (SAMPLES / "network_v1.toml").read_text(encoding="utf-8")


def content(path):
    network = read_tables(path)
    tables = {name: [row.model_dump() for row in rows] for name, rows in network.tables.items()}
    return network.settings.model_dump(), tables


def faults(path):
    with pytest.raises(LoaError) as caught:
        loa.read(path)
    return str(caught.value)


@pytest.fixture(scope="module")
def clean():
    return content(SAMPLES / "network_v1.toml")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLES / "network_v1", tmp_path / "plant")


def rewrite(folder, change=lambda rows: rows, encoding="utf-8", prefix="", **dialect):
    for path in folder.iterdir():
        rows = list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
        text = io.StringIO()
        csv.writer(text, **dialect).writerows(change(rows))
        path.write_bytes((prefix + text.getvalue()).encode(encoding))


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def edited_workbook(tmp_path, change):
    workbook = openpyxl.load_workbook(SAMPLES / "network_v1.xlsx")
    change(workbook)
    workbook.save(tmp_path / "plant.xlsx")
    return tmp_path / "plant.xlsx"


def each_cell(change):
    return lambda rows: [[change(cell) for cell in row] for row in rows]


@pytest.mark.parametrize("name", ["network_v1.toml", "network_v1.xlsx", "network_v1"])
def test_version_1_samples_solve(name):
    # 12.5 t/h of freshwater, and the 10 t/h that take the outlet from 100 to 24 ppm.
    assert loa.solve(loa.read(SAMPLES / name)).objective == approx(1500 * (12.5 + 10 * 0.25), 1e-4)


@pytest.mark.parametrize("kind", ["water", "pooling", "fuel-gas"])
def test_a_starter_is_the_same_in_each_form_and_solves(kind, tmp_path):
    paths = [tmp_path / name for name in ("plant.toml", "plant.xlsx", "plant")]
    for path in paths:
        assert main(["new", kind, str(path)]) == 0
        assert content(path) == content(STARTERS / f"{kind}.toml")
    assert sorted(tmp_path.iterdir()) == sorted(paths)
    result = loa.solve(loa.read(paths[1]), time_limit=60)
    assert result.status == "optimal"
    check_design(starter(kind), design_tables(result), result.objective)


@pytest.mark.parametrize("name", ["plant.toml", "plant.xlsx", "plant"])
def test_new_never_overwrites(name, tmp_path, capsys):
    (tmp_path / name).write_text("mine")
    assert main(["new", "water", str(tmp_path / name)]) == 1
    assert "exists already" in capsys.readouterr().err
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize("name", ["plant.json", "missing/plant.toml"])
def test_new_refuses_what_it_cannot_write(name, tmp_path):
    with pytest.raises(LoaError, match="Cannot write"):
        write_network(TOML, tmp_path / name)


CSV_FORMS = {
    "utf-16 without a mark": {"encoding": "utf-16-be"},
    "old line ends": {"lineterminator": "\r"},
    "all quoted": {"quoting": csv.QUOTE_ALL},
    "decimal commas": {"delimiter": ";", "change": each_cell(lambda c: c.replace(".", ","))},
    "quoted decimal commas": {"change": each_cell(lambda c: c.replace(".", ","))},
    "separator hint": {"delimiter": ";", "prefix": "sep=;\r\n"},
    "stray spaces": {"change": each_cell(lambda c: f" {c}\N{NO-BREAK SPACE}")},
    "decomposed accents": {"change": each_cell(lambda c: unicodedata.normalize("NFD", c))},
    "percent signs": {"change": each_cell(lambda c: "95 %" if c == "95" else c)},
    "thousands": {"change": each_cell(lambda c: "1,500.00" if c == "1500" else c)},
    "headers": {"change": lambda r: [[c.upper().replace("_", "  ") for c in r[0]], *r[1:]]},
    "title": {"change": lambda rows: [["Site survey, 2024"], [], *rows]},
    "empty rows": {"change": lambda rows: [r for row in rows for r in (row, [], [""] * 9)]},
    "column order": {"change": lambda rows: [["", *row[::-1]] for row in rows]},
    "remarks": {"change": lambda r: [[*r[0], "Remarks"], *([*row, "ok"] for row in r[1:])]},
}


@pytest.mark.parametrize("form", CSV_FORMS)
def test_csv_as_people_save_it(form, folder, clean):
    rewrite(folder, **CSV_FORMS[form])
    found = content(folder)
    for row in (row for rows in found[1].values() for row in rows):
        row["note"] = ""
    assert found == clean


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_as_people_save_it(encoding, tmp_path, clean, caplog):
    path = tmp_path / "PLANT.TOML"
    text = TOML.replace("12.5", '"12.5"').replace("max_inlet", "Max_Inlet").replace("\n", "\r\n")
    path.write_bytes(text.encode(encoding))
    assert content(path) == clean
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("name", ["£", "é", "µ", "m³", "°C", "Süd \N{EN DASH} ½"])
def test_a_few_letters_are_enough_to_tell_the_encoding(name, encoding, folder):
    (folder / "treatments.csv").write_text(f"name\n{name}\n", encoding=encoding)
    assert content(folder)[1]["treatments"][0]["name"] == name


@pytest.mark.parametrize(
    ("row", "limits"),
    [
        ("rivière, -   , $-   ", {"oil": 0}),
        ("rivière, 24.00 , -   € ", {"oil": 24}),
        ("rivière, -, -", {}),
        ("rivière   , -     , 0", {}),
    ],
)
def test_an_accounting_zero_is_not_a_dash(row, limits, folder):
    (folder / "sinks.csv").write_text(f"name,max_inlet oil,price\n{row}\n", encoding="utf-8")
    (sink,) = content(folder)[1]["sinks"]
    assert (sink["max_inlet"], sink["price"]) == (limits, 0)


@pytest.mark.parametrize(
    "text",
    [
        "name , max_inlet oil , price\nrivière , - , 0\n",
        "name   ,max_inlet oil,price\nrivière,         -   ,0\n",
    ],
)
def test_a_dash_in_a_table_that_is_padded_throughout_is_empty(text, folder):
    (folder / "sinks.csv").write_text(text, encoding="utf-8")
    assert content(folder)[1]["sinks"][0]["max_inlet"] == {}


def test_a_small_removal_in_toml_is_in_percent(tmp_path):
    (tmp_path / "plant.toml").write_text(TOML.replace("= 95", "= 0.95"), encoding="utf-8")
    assert content(tmp_path / "plant.toml")[1]["treatments"][0]["removal"] == {"oil": 0.95}


def test_a_table_in_another_kind_of_file_is_not_left_out(folder):
    (folder / "treatments.csv").rename(folder / "treatments.tsv")
    assert "treatments.tsv: only .csv files are read. Save it as" in faults(folder)


def test_a_workbook_as_people_save_it(tmp_path, clean):
    def change(workbook):
        workbook["processes"]["B2"] = " 12,5 "
        workbook["treatments"]["C2"] = 0.95
        workbook["treatments"]["C2"].number_format = "0%"
        for sheet in workbook:
            sheet.insert_rows(1, 2)
            sheet["A1"] = "Site survey"
            sheet.merge_cells("A1:C1")
        workbook["sinks"].title = "Sinks "
        workbook.create_sheet("Notes")["A1"] = "Measured in May"
        workbook.create_sheet("Sheet1")

    assert content(edited_workbook(tmp_path, change)) == clean


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    def change(workbook):
        workbook["sinks"]["A3"] = "lake"
        workbook["sinks"].merge_cells("B2:B3")

    sinks = content(edited_workbook(tmp_path, change))[1]["sinks"]
    assert [row["max_inlet"] for row in sinks] == [{"oil": 24}] * 2


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("=10+2.5", "formula has no stored result"),
        ("#REF!", "the error #REF!"),
        (datetime.datetime(2024, 5, 12), "is not a number"),
        (True, "is not a number"),
        ("1.250", "ambiguous"),
    ],
)
def test_a_cell_without_a_clear_number_is_refused(value, message, tmp_path):
    path = edited_workbook(tmp_path, lambda book: book["processes"].__setitem__("B2", value))
    assert "plant.xlsx, sheet 'processes', row 2, column 'flow': " in faults(path)
    assert message in faults(path)


def test_an_ambiguous_number_is_settled_by_its_file_or_refused(folder):
    (folder / "sinks.csv").write_text("name;max_inlet oil\nrivière;1,250\n", encoding="utf-8")
    assert "'1,250' is ambiguous: it may be 1.25 or 1250" in faults(folder)
    edit(folder / "sinks.csv", "1,250\n", "1,250\nlake;0,5\n")
    assert content(folder)[1]["sinks"][0]["max_inlet"] == {"oil": 1.25}


def test_all_faults_are_listed_together_with_their_places(folder):
    edit(folder / "settings.csv", "hours", "huors")
    edit(folder / "sources.csv", "price", "prize")
    edit(folder / "processes.csv", "12.5,1.25", "-12.5,NaN")
    edit(folder / "treatments.csv", ",95,", ",950,")
    edit(folder / "sinks.csv", "24\n", "24\nWasher,5\n")
    edit(folder / "connections.csv", "well", "wel")
    message = faults(folder)
    assert "has 7 faults" in message
    for fault in [
        "settings.csv, row 5, setting 'huors': there is no such setting. Did you mean 'hours'?",
        "sources.csv, row 1, column 'prize': there is no such column. Did you mean 'price'?",
        "processes.csv, row 2, column 'flow': -12.5 is negative",
        "processes.csv, row 2, column 'load oil': 'NaN' is not a number",
        "treatments.csv, row 2, column 'removal oil': 950 is too large. Give at most 100.",
        "sinks.csv, row 3, column 'name': 'Washer' repeats the name in",
        "connections.csv, row 2, column 'from': 'wel' is unknown. Did you mean 'well'?",
    ]:
        assert fault in message


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("sinks", "name,max_inlet oil\nrivière,24,7\n", "row 2, column 3: '7' has no header"),
        ("sinks", "name,max_inlet oil,Max inlet OIL\nrivière,24,7\n", "given twice"),
        ("sinks", "name,flow,flow\nrivière,24,7\n", "given twice"),
        ("sinks", "name,max_inlet soil\nrivière,24\n", "none of the contaminants"),
        ("sinks", "lake,5\nname,max_inlet oil\nrivière,24\n", "row 1: it holds numbers"),
        ("sinks", "name,max_inlet oil\nrivière,24\nTotal,30\n", "looks like a row of totals"),
        ("sinks", 'name,flow,note\nrivière,1,"deep\nlake,2,\n', "quotation mark"),
        ("sinks", "rivière,24\n", "no header row"),
        ("sinks", "name,flow,max_flow\nrivière,1,2\n", "excludes min_flow and max_flow"),
        ("sinks", "name,min_flow,max_flow\nrivière,3,2\n", "3 exceeds max_flow, 2"),
        ("sinks", "name,max_inlet oil\nrivière, - \n", "may mean zero"),
        ("sinks", "name\0\0\0\n", "not text in a known encoding"),
        ("sinks", "name\n", "'sinks' is missing or empty"),
        ("sinks", "name,flow\n,3\n", "column 'name': a value is required"),
        ("treatmnets", "name\nfilter 2\n", "Did you mean 'treatments'"),
        ("technologies", "unit,name\nwasher,x\n", "'washer' is not in the table 'treatments'"),
        ("connections", "from,to\nrivière,well\n", "no connection from sinks to sources"),
        ("connections", "from,to\nwell,*\nwell,*\n", "the connection repeats"),
        ("connections", "from,to,allowed\nwell,*,maybe\n", "neither true nor false"),
        ("settings", "setting,value\nversion,2\nkind,water\n", "version '2' is unknown"),
        ("settings", "setting,value\nversion,1\nkind,steam\n", "'steam' is unknown"),
    ],
)
def test_nothing_is_silently_ignored(file, text, message, folder):
    (folder / f"{file}.csv").write_text(text, encoding="utf-8")
    assert message in faults(folder)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12.5", "nan", "table 'processes', row 1, column 'flow': NaN is not a number"),
        ("12.5", "inf", "For no limit, leave the value out"),
        ("12.5", '"__import__(1)"', "is not a number"),
        ("12.5", "", "not valid TOML"),
        ("12.5", "[" * 5000, "too deeply"),
        ("load = { oil = 1.25 }", "load = 1.25", "Give a value for each, as in 'load oil'"),
        ("version = 1", "", "setting 'version': a value is required"),
        ("sinks = [", "sinks = [3,", "3 is no row"),
        ("sinks = [", "sink = [", "Did you mean 'sinks'"),
    ],
    ids=range(9),
)
def test_faults_in_toml(old, new, message, tmp_path):
    (tmp_path / "plant.toml").write_text(TOML.replace(old, new), encoding="utf-8")
    assert message in faults(tmp_path / "plant.toml")


def test_oversized_input_is_refused_at_a_stated_limit(tmp_path, folder):
    for path in (tmp_path / "big.toml", tmp_path / "big.xlsx", folder / "sinks.csv"):
        path.write_bytes(b"#" * 5_000_001)
        assert "the limit for a network is 5 MB" in faults(
            folder if path.parent == folder else path
        )

    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 20_000_001)
    assert "when unpacked: the limit for a network is 20 MB" in faults(tmp_path / "packed.xlsx")

    wide = edited_workbook(tmp_path, lambda book: book["sinks"].__setitem__("XFD9", 1))
    assert "the limit is 1,000 columns" in faults(wide)

    processes = [{"name": f"P{i}", "flow": 1} for i in range(400)]
    with pytest.raises(LoaError, match="the limit is 100,000"):
        ends = {"sources": [{"name": "W"}], "sinks": [{"name": "D"}]}
        loa.water_network(contaminants=["A"], processes=processes, **ends)


def test_a_damaged_workbook_is_refused(tmp_path):
    (tmp_path / "plant.xlsx").write_text(TOML, encoding="utf-8")
    assert "not a readable workbook" in faults(tmp_path / "plant.xlsx")
