"""Workbooks as engineers lay them out. Each is read as meant, or refused with its cell."""

import zipfile

import openpyxl
import pytest
from pytest import approx

import loa
from loa.networks.files.reader import read_tables

PLAIN = {
    "settings": [["setting", "value"], ["version", 1], ["kind", "water"],
                 ["contaminants", "oil, salt"]],
    "sources": [["name", "max_flow", "price"], ["well", 100, 1.5]],
    "processes": [
        ["name", "flow", "load oil", "load salt", "max_inlet oil"],
        ["washer", 30, 3, 0.6, 0],
        ["scrubber", 40, 2, 2, 40],
    ],
    "treatments": [["name", "max_flow", "removal oil"], ["deoiler", 70, 95]],
    "sinks": [["name", "max_inlet oil", "max_inlet salt"], ["river", 15, None]],
}  # fmt: skip
HEADER, *ROWS = PLAIN["processes"]


@pytest.fixture
def saved(tmp_path):
    def save(change=lambda book: None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in (PLAIN | sheets).items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        change(book)
        book.save(tmp_path / "plant.xlsx")
        return tmp_path / "plant.xlsx"

    return save


def content(path):
    tables = read_tables(path).tables
    return {name: [row.model_dump() for row in rows] for name, rows in tables.items()}


def notes(path):
    return " ".join(read_tables(path).notes)


def refusal(path):
    with pytest.raises(loa.LoaError) as caught:
        loa.read(path)
    return str(caught.value)


@pytest.mark.parametrize(
    ("sheets", "note"),
    [
        ({"sinks": [*PLAIN["sinks"], [], ["Limits from the 2024 permit"]]}, "2024 permit"),
        ({"sinks": [*PLAIN["sinks"], ["* measured in May"]]}, "measured in May"),
        ({"processes": [HEADER, *ROWS, ["Total demand", 70, 5]]}, "Total demand"),
        ({"processes": [HEADER, *ROWS, [None, 70, 5, 2.6]]}, "totals"),
        ({"processes": [["Water users, unit 4"], [], HEADER, *ROWS]}, "above the header"),
        ({"sinks": [PLAIN["sinks"][0], ["river", 15, "-"]]}, "'-' for an empty cell"),
        ({"sinks": [PLAIN["sinks"][0], ["river", 15, "n/a"]]}, "'n/a' for an empty cell"),
        ({"sinks": [PLAIN["sinks"][0], ["river", 15, "no limit"]]}, "for an empty cell"),
        ({"processes": [["Tag", *HEADER], ["W-101", *ROWS[0]], ["S-2", *ROWS[1]]]}, "'Tag'"),
        ({"calc": [["x", "y"], [1, 2]]}, "sheet 'calc'"),
        ({"sources": [["name", "max_flow (t/d)", "price [$/m³]"], ["well", 2400, 1.5]]}, "t/d"),
        ({"sources": [["name", "max_flow, kg/h", "price"], ["well", 1e5, 1.5]]}, "kg/h"),
        ({"sources": [["name", "max_flow", "price"], ["well", "100 m3/h", "$1.5"]]}, ""),
        ({"sinks": [["name", "max_inlet oil (g/L)"], ["river", 0.015]]}, "g/L"),
        ({"sinks": [["name", "max_inlet oil (%)"], ["river", 0.0015]]}, "%"),
        (
            {"treatments": [["name", "max_flow", "removal oil (fraction)"], ["deoiler", 70, 0.95]]},
            "",
        ),
        ({"processes": [HEADER, [None, "m³/h", "kg/h", "kg/h", "mg/L"], *ROWS]}, ""),
        (
            {
                "processes": [
                    ["name", "flow", "load", None, "max_inlet"],
                    [None, None, "oil", "salt", "oil"],
                    [None, "t/h", "g/h", "g/h", "ppm"],
                    ["washer", 30, 3000, 600, 0],
                    ["scrubber", 40, 2000, 2000, 40],
                ]
            },
            "g/h",
        ),
    ],
)
def test_layouts_are_read_as_meant(saved, sheets, note):
    plain = content(saved())
    assert not notes(saved())
    assert content(saved(**sheets)) == plain
    assert note in notes(saved(**sheets))


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (
            {"treatments": [PLAIN["treatments"][0], ["deoiler", 70, 0.95]]},
            "row 2, column 'removal oil': 0.95",
        ),
        ({"processes": [HEADER]}, "sheet 'processes': it is empty"),
        ({"processes": [HEADER, *ROWS, ["Total", 75]]}, "row 4, column 'name': 'Total' looks like"),
        ({"sinks": [*PLAIN["sinks"], ["see the permit"]]}, "row 3, column 'name'"),
        ({"sources": [["name", "max_flow (blips/h)"], ["well", 1]]}, "'blips/h' is unknown"),
        ({"sources": [["name", "max_flow (kW)"], ["well", 1]]}, "'kW' cannot be converted to t/h"),
        ({"sources": [["name", "max_flwo"], ["well", 1]]}, "Did you mean 'max_flow'"),
        ({"sources": [["name", "capacity"], ["well", 1]]}, "column 'capacity'"),
        ({"conections": [["from", "to"], ["well", "washer"]]}, "Did you mean 'connections'"),
        (
            {
                "sources": [["name", "price (€/t)"], ["well", 1]],
                "sinks": [["name", "price ($/t)"], ["river", 1]],
            },
            "EUR",
        ),
    ],
)
def test_what_may_be_misread_is_refused_with_its_cell(saved, sheets, words):
    assert words in refusal(saved(**sheets))


def test_a_hidden_row_is_refused_and_a_hidden_column_noted(saved):
    def hide_row(book):
        book["processes"].row_dimensions[3].hidden = True

    def hide_column(book):
        book["processes"].column_dimensions["C"].hidden = True

    assert "sheet 'processes', row 3: it is hidden" in refusal(saved(hide_row))
    assert "hidden was read too: column 'load oil'" in notes(saved(hide_column))


def test_a_formula_that_was_never_calculated_is_not_zero(saved, tmp_path):
    path, stale = saved(sources=[["name", "price"], ["well", "=1+0.5"]]), tmp_path / "stale.xlsx"
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(stale, "w") as new:
        assert b"fullCalcOnLoad" in old.read("xl/workbook.xml")
        for name in old.namelist():  # as XlsxWriter stores a formula
            text = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, text.replace(b"<v></v>", b"<v>0</v>"))
    assert "row 2, column 'price': its formula was never calculated" in refusal(stale)


@pytest.mark.parametrize(
    ("encoding", "separator", "mark"),
    [("cp1252", ";", ","), ("utf-16", "\t", "."), ("utf-8-sig", ",", ".")],
)
def test_units_survive_any_way_of_saving(saved, tmp_path, encoding, separator, mark):
    sheets = PLAIN | {"processes": [HEADER, ["", "m³/h", "kg/h", "kg/h", "mg/L"], *ROWS]}
    (folder := tmp_path / "plant").mkdir()
    for name, rows in sheets.items():
        written = (
            [
                f'"{x}"' if isinstance(x, str) else str("" if x is None else x).replace(".", mark)
                for x in row
            ]
            for row in rows
        )
        (folder / f"{name}.csv").write_text("\n".join(map(separator.join, written)), encoding)
    assert content(folder) == content(saved())


def test_answers_keep_the_units_of_the_headers(saved):
    # The scrubber takes 40 * limit / 100 t/h of the washer's water in place of the well's.
    header = [*HEADER[:-1], "max_inlet oil (g/L)"]
    sheets = {"processes": [header, ROWS[0], [*ROWS[1][:-1], 0.04]], "treatments": [["name"]]}
    path = saved(**sheets, sinks=[["name"], ["river"]])
    row = loa.solve(loa.read(path)).to_pandas("marginals").loc["scrubber.max_inlet.oil"]
    assert (row["value"], row["unit"]) == (approx(0.04), "g/L")
    assert row["marginal"] == approx(-8000 * 1.5 * 400, rel=1e-4)
    (case,) = loa.sweep(path, {"scrubber.max_inlet.oil": [0.05]}).rows
    assert case["objective"] == approx(8000 * 1.5 * 50, rel=1e-4)
