"""Workbooks as engineers lay them out. Each is read as meant, or refused with its cell."""

import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill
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


def limit(cell):
    return {"sinks": [PLAIN["sinks"][0], ["river", cell]]}


def price(cell, header="price"):
    return {"sources": [["name", "max_flow", header], ["well", 100, cell]]}


def beside(header, *column, table="sources"):
    return {table: [[*row, x] for row, x in zip(PLAIN[table], [header, *column], strict=True)]}


def processes(above=(), below=()):
    return {"processes": [*above, HEADER, *ROWS, *below]}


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
        *(
            ({"sinks": [PLAIN["sinks"][0], ["river", 15, word]]}, f"'{word}' for an empty cell")
            for word in ("-", "n/a", "none", "no limit")
        ),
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
        *((limit(cell), "") for cell in ("<15", "≤ 15 mg/L", "max. 15", "15 ppm max", "0.0015%")),
        *((price(cell), "") for cell in ("$1.50/m3", "1,50 €", "USD 1.5", "150 ct/m3", "1.5/t")),
        (price("$1500", "price ($/ML)"), "$/ML"),
        (price("$1.5k", "price ($/ML)"), ""),
        ({"sources": [[None, "t/d", "$/kg"], PLAIN["sources"][0], ["well", 2400, 0.0015]]}, "t/d"),
        (processes(below=[["# old washer", 30, 3]]), "marked as a remark"),
        (processes([["Flows in t/h, loads in kg/h. A plant of 200 kt/yr"]]), "above the header"),
        ({"sources": [[None, "Maximum"], ["name", "flow", "price"], ["well", 100, 1.5]]}, ""),
        ({"sources": [PLAIN["sources"][0], [None, "1000 m3/d"], ["well", 2.4, 1.5]]}, "1000 m3/d"),
        (
            {
                "processes": [
                    [None, None, "load", None, "max_inlet"],
                    ["name", "flow", "oil", "salt", "oil"],
                    [None, "t/h", "g/h", None, "ppm"],
                    ["washer", 30, 3000, 600, 0],
                    ["scrubber", 40, 2000, 2000, 40],
                ]
            },
            "'load oil', 'load salt'",
        ),
        (beside("Year built", 1990), "'Year built'"),
        (beside("Footprint (m2)", 40, table="treatments"), "'Footprint (m2)'"),
        (beside("Outlet temp (°C)", 80, 60, table="processes"), "'Outlet temp (°C)'"),
        (beside("Area", "washer", "yard", table="processes"), "'Area'"),
        (beside("Data source", "meter", "vendor", table="processes"), "'Data source'"),
        (processes([["For internal use only"]], [[], ["Prepared for the owner"]]), "the owner"),
        ({"settings": [*PLAIN["settings"][:3], ["contaminants (mg/L)", "oil, salt"]]}, ""),
        (beside("Density (kg/m3)", 998), "'Density (kg/m3)'"),
        (beside("Pressure (bar)", 3), "'Pressure (bar)'"),
        (beside("Last tariff ($/m3)", 1.2), "'Last tariff ($/m3)'"),
        (beside("measured flow", 28, 41, table="processes"), "'measured flow'"),
        ({"sources (old)": PLAIN["sources"]}, "sheet 'sources (old)'"),
        *(
            (beside(header, 4), f"'{header}'")
            for header in ("Turbidity (NTU)", "Commissioned", "Pipe size (in)", "Tank size (m3)")
        ),
        (beside("Service", "washing", "cooling", table="processes"), "'Service'"),
        (beside("Data status", "metered", "guessed", table="processes"), "'Data status'"),
        (beside("Status", "Running", "running", table="processes"), "'Status'"),
        ({"sources": [["name", "Max. flow", "price"], ["well", 100, 1.5]]}, ""),
        ({"processes": [["Name", "Flow rate", "Oil load", "Salt load", HEADER[4]], *ROWS]}, ""),
        (beside("Unit", "m3/h", "t/h", table="processes"), "'Unit'"),
        ({"sinks": [["name", "max_inlet oil", "max_flow"], ["river", 15, "none"]]}, "'none'"),
        ({"Notes": [["Flows were converted from m3/d"], ["The pump is rated in gpm"]]}, "'Notes'"),
        (
            {"sinks": [["Flows in t/d"], ["name", "max_inlet oil"], ["river", 15]]},
            "above the header",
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
        ({"sources": [["name", "capacity"], ["well", 1]]}, "column 'capacity'"),
        (
            {
                "sources": [["name", "price (€/t)"], ["well", 1]],
                "sinks": [["name", "price ($/t)"], ["river", 1]],
            },
            "EUR",
        ),
        *(
            (limit(f"15{mark}"), f"in '15{mark}', the unit '{mark.strip()}' is unknown")
            for mark in ("*", "²", " (1)", " ppm²")
        ),
        *((limit(cell), "is a range") for cell in ("15/30", "10-15", "10 to 15", "15 ± 2")),
        *((limit(cell), "may mean zero") for cell in ("Nil", "zero")),
        (limit(">15"), "use a column that begins 'min_'"),
        (price("<1.5"), "use a column that begins 'max_'"),
        (price(1.5, "price (2024 USD/t)"), "'2024 USD/t' is unknown"),
        (price(1.5, "price ($/Mgal)"), "Write 'kgal' or 'MMgal'"),
        (price("$1.5", "price (cents/m3)"), "may be in cents"),
        (price(1.5, "price ($/yr)"), "cannot be converted to $/t"),
        (price(1.5, "Tariff ($/m3)"), "may count. Use one of: price."),
        (price("1.5*", "Tariff ($/m3)"), "may count. Use one of: price."),
        (price("$1.5/m3", "Tariff"), "may count. Use one of: price."),
        (price(1.5, "Tariff"), "column 'Tariff'"),
        (beside("Quota (Nm3/h)", 50), "column 'Quota (Nm3/h)'"),
        ({"settings": [*PLAIN["settings"], ["annualise", 10]]}, "write '10 %'"),
        (beside("Available", "no"), "column 'Available'"),
        (beside("Basis", "m3/d"), "column 'Basis': it gives the unit 'm3/d'"),
        (beside("Status", "running", "shut down", table="processes"), "which rows count"),
        (processes([["All flows in m3/d"]]), "row 1: it gives the unit 'm3/d'"),
        (processes([["Water users (Mlb/hr)"]]), "row 1: it gives the unit 'Mlb/hr'"),
        (processes([["Area 200 users (m3/d)"]]), "row 1: it gives the unit 'm3/d'"),
        (processes([["Water users", "kg/h"]]), "as in 'flow (kg/h)'"),
        (
            {
                "treatments": [
                    [None, "removal", "Costs (k$)"],
                    ["name", "oil", "investment"],
                    ["deoiler", 95, 12],
                ]
            },
            "row 1: it gives the unit 'k$'",
        ),
        (processes([["Flows in kg/h"]]), "as in 'flow (kg/h)'"),
        (processes(below=[[], ["* loads in pounds per day"]]), "row 5: it gives the unit"),
        ({"settings": [["Prices in thousands"], *PLAIN["settings"]]}, "'price' has none"),
        ({"settings": [*PLAIN["settings"], ["annualise (years)", 8]]}, "cannot be converted"),
        (processes(below=[["Average", 35, 2.5]]), "'Average' looks like"),
        (processes(below=[["Works", 70, 5]]), "'Works' looks like"),
        (processes(below=[["#old washer", 30, 3]]), "row 4: '#old washer' may be"),
        ({"sinks": [*PLAIN["sinks"], ["Area 200"], ["lake", 5]]}, "'Area 200' may be a remark"),
        ({"sinks": [*PLAIN["sinks"], [], ["Emergency storm drain"]]}, "may be a remark"),
        (processes(below=[[], ["Sinks"], *PLAIN["sinks"]]), "row 5: a second table"),
        (processes(below=[["Planned"], HEADER, ["rinser", 5]]), "row 4: a second table"),
        ({"sinks": [["name", "flow", None, "name"], ["river", 70, None, "x"]]}, "a second table"),
        ({"processes": list(zip(HEADER, *ROWS, strict=True))}, "is transposed"),
        ({"processes": [["Item", "washer"], ["flow", 30], ["load oil", 3]]}, "is transposed"),
        ({"Pipes": [["from", "to"], ["well", "washer"]]}, "Did you mean 'connections'"),
        ({"sources 2": [["name", "price"], ["pond", 0.2]]}, "Did you mean 'sources'"),
        *((price(cell, "Tariff"), "column 'Tariff'") for cell in ("~1.5", "1.5-2", "1.5 (est.)")),
        *((price(1.5, header), header) for header in ("Year 1 tariff", "Line rating")),
        ({"sources": [["name", "Allocation (m3)"], ["well", 100]]}, "Use one of: max_flow."),
        (beside("Condition", "good", "mothballed", table="processes"), "which rows count"),
        ({"sinks": [PLAIN["sinks"][0], ["Discharges"], ["river", 15]]}, "'Discharges' may be"),
        *(({"sinks": [*PLAIN["sinks"], [word]]}, f"'{word}' may be") for word in ("DRAFT", "END")),
        ({"sources": [PLAIN["sources"][0], ["Fresh water"], ["well", 9]]}, "'Fresh water' may be"),
        (processes(below=[["Balance", 70]]), "'Balance' looks like"),
        ({"Notes": [["All flows are in m3/d"]]}, "sheet 'Notes', row 1: it gives the unit 'm3/d'"),
        ({"Units": [["Load", "kg/d"]]}, "sheet 'Units', row 1: it gives the unit 'kg/d'"),
        ({"settings": [*PLAIN["settings"], ["title", "Site, flows in gpm"]]}, "the unit 'gpm'"),
        ({"sinks": [["All flows in m3/d"], *PLAIN["sinks"]]}, "but 'flow' has none"),
        ({"sources": [["Prices in $/kgal"], *price("$5.7")["sources"]]}, "but 'price' has none"),
        ({"sources": [["name", "flow"], ["well (m3/d)", 9]]}, "row 2: it gives the unit 'm3/d'"),
        (
            {"settings": [*PLAIN["settings"][:3], ["contaminants (g/L)", "oil, salt"]]},
            "as in 'max_inlet oil (g/L)'",
        ),
        *(
            ({"sources": [PLAIN["sources"][0], [tag], ["well", 9]]}, f"'{tag}' may be a remark")
            for tag in ("CDU", "U-200", "Pond")
        ),
        *(({"sinks": [*PLAIN["sinks"], [x]]}, f"'{x}' may be") for x in ("Confidential", "Rev.3")),
        (processes(below=[["# 2 boiler", 30, 3]]), "row 4: '# 2 boiler' may be"),
        (beside("Discharges to", "deoiler"), "column 'Discharges to': 'deoiler' may set a limit"),
        (beside("Grade", "potable only"), "column 'Grade': 'potable only' may set a limit"),
        (beside("Season", "summer", "winter", table="processes"), "which rows count"),
        (beside("Phase", "Existing", table="treatments"), "may stand for the column 'existing'"),
        (processes(below=[["rinser (mothballed)", 5]]), "row 4: 'rinser (mothballed)' may set"),
        ({"sinks": [*PLAIN["sinks"], ["* river: at most 60 m3/h"]]}, "row 3: '* river: at most"),
        ({"Forbidden": [[None, "washer"], ["scrubber", "x"]]}, "Did you mean 'connections'"),
    ],
)
def test_what_may_be_misread_is_refused_with_its_cell(saved, sheets, words):
    assert words in refusal(saved(**sheets))


@pytest.mark.parametrize(
    ("number_format", "header", "number"),
    [
        ('0.00" $/kg"', "price", 0.0015),
        ('"$"0.00\\/\\k\\g', "price ($/t)", 0.0015),
        ('_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)', "price ($/kg)", 0.0015),
        ("#,##0.00\\ [$€-407]", "price", 1.5),
        ("[$R-1C09] #,##0.00", "price", 1.5),
        ('#,##0.00 "kr."', "price", 1.5),
        ('"$"0.0000,"k"', "price", 1.5),
        ('0.0000" k$"', "price", 0.0015),
    ],
)
def test_a_number_is_in_the_unit_that_its_format_shows(saved, number_format, header, number):
    def change(book):
        book["sources"]["C2"].number_format = number_format

    assert content(saved(change, **price(number, header))) == content(saved())


def test_a_format_that_shows_thousands_leaves_a_unit_of_thousands_in_doubt(saved):
    def change(book):
        book["sources"]["C2"].number_format = "#,##0,"

    assert "its format shows thousands" in refusal(saved(change, **price(1500, "price (k$/t)")))


@pytest.mark.parametrize(
    ("sheet", "cell", "words"),
    [
        ("processes", "A3", "row 3, column 'name'"),
        ("processes", "C2", "row 2, column 'load oil'"),
        ("processes", "E1", "row 1, column 'max_inlet oil'"),
        ("settings", "B4", "row 4, column 'value'"),
    ],
)
def test_what_is_struck_out_is_refused(saved, sheet, cell, words):
    def strike(book):
        book[sheet][cell].font = Font(strike=True)

    assert f"{words}: it is struck out" in refusal(saved(strike))


def test_a_part_of_a_text_may_be_struck_out_but_only_in_a_remark(saved):
    text = CellRichText(TextBlock(InlineFont(strike=True), "1"), "5")
    assert "it is struck out" in refusal(saved(**limit(text)))
    assert content(saved(**beside("note", text)))["sources"][0]["note"] == "15"


def test_a_lone_word_is_a_name_unless_it_looks_like_a_heading(saved):
    def bold(book):
        book["sinks"]["A3"].font = Font(bold=True)

    sinks = [*PLAIN["sinks"], ["drain"]]
    assert [row["name"] for row in content(saved(sinks=sinks))["sinks"]] == ["river", "drain"]
    assert "'drain' may be a remark" in refusal(saved(bold, sinks=sinks))


@pytest.mark.parametrize("name", ["storm drain", "Evaporation pond 2"])
def test_a_lone_outlet_is_a_node_in_any_row(saved, name):
    sinks = content(saved(sinks=[PLAIN["sinks"][0], [name], ["river", 15]]))["sinks"]
    assert [row["name"] for row in sinks] == [name, "river"]


@pytest.mark.parametrize("name", ["WWTP", "D-101", "emergency overflow"])
def test_the_last_row_is_no_heading(saved, name):
    assert content(saved(sinks=[*PLAIN["sinks"], [name]]))["sinks"][1]["name"] == name


@pytest.mark.parametrize("name", ["All-purpose washer", "rinser (line 2)", "#2 washer"])
def test_a_name_may_resemble_a_total_or_a_remark(saved, name):
    assert content(saved(**processes(below=[[name, 5]])))["processes"][2]["name"] == name


@pytest.mark.parametrize(
    "treatments",
    [
        [["name", "removal oil", "removal salt"], ["deoiler", 95, 0.5]],
        [["name", "removal salt"], ["osmosis", 95], ["deoiler", 0.5]],
        [["name", "removal salt (%)"], ["deoiler", 0.5]],
    ],
)
def test_a_small_removal_is_in_percent_if_its_header_or_another_removal_is(saved, treatments):
    assert content(saved(treatments=treatments))["treatments"][-1]["removal"]["salt"] == 0.5
    assert "0.5 looks like a fraction" in notes(saved(treatments=treatments))


def test_none_replaces_a_units_removal_and_leaves_the_other_ways_open(saved):
    header = ["unit", "name", "removal oil", "outlet oil", "area"]
    rows = [["deoiler", "bypass", "none", None, "none"], ["deoiler", "filter", "none", 5]]
    bypass, fixed = content(saved(technologies=[header, *rows]))["technologies"]
    assert (bypass["removal"], bypass["area"]) == ({"oil": 0}, None)
    assert (fixed["removal"], fixed["outlet"]) == ({}, {"oil": 5})


def test_no_limit_overrules_the_limit_of_a_more_general_row(saved):
    # The washer needs 30 t/h of the well's water, and no other is clean enough.
    pipes = [["from", "to", "max_flow"], ["well", "*", 25], ["well", "washer", "no limit"]]
    assert loa.solve(loa.read(saved(connections=pipes)), time_limit=60).status == "optimal"


def test_a_format_whose_unit_depends_on_the_number_is_refused(saved):
    def change(book):
        book["sources"]["B2"].number_format = '[<1]0.00" t/d";0" t/h"'

    assert "column 'max_flow': its format shows a unit that depends" in refusal(saved(change))


def test_a_sheet_marked_as_a_remark_is_not_read_at_all(saved):
    def change(book):
        book["#log"]["XFD1"] = "All flows in m3/d"

    assert "sheet '#log': by its name" in notes(saved(change, **{"#log": []}))


def test_a_filtered_row_counts(saved):
    def change(book):
        sheet = book["processes"]
        sheet.auto_filter.ref, sheet.row_dimensions[3].hidden = "A1:E3", True
        sheet.auto_filter.add_filter_column(0, ["washer"])

    assert "hidden was read too: row 3" in notes(saved(change))
    assert content(saved(change)) == content(saved())


def test_a_bold_row_of_sums_is_no_node(saved):
    def bold(book):
        book["processes"]["A4"].font = Font(bold=True)

    path = saved(bold, **processes(below=[["North side", 70], ["rinser", 5]]))
    assert "'North side' looks like a row of totals" in refusal(path)


def test_nil_is_zero_where_an_empty_cell_would_take_another_value(saved):
    pipes = [["from", "to", "fixed_cost"], ["*", "*", 20], ["well", "washer", "nil"]]
    row = read_tables(saved(connections=pipes)).tables["connections"][1]
    assert row.model_dump(exclude_unset=True)["fixed_cost"] == 0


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


UNITS_IN_NOTES = [
    "kg/h", "in gpm", "(m3/d)", "NB: gpm!", "Flow is in L/s", "vendor's figure, given in m³/day",
    "30 kg/h", "design flow 30gpm", "per day", "in gallons", "Mlb/h", "in 1000 m3/d", "Nm3/h",
    "gpm, not converted", "load in lb/d", "salt in g/h", "unit=gpm", "in thousands",
    "flow is per day",
]  # fmt: skip
PROSE = [
    "t/h", "m3/h", "flow in t/h, load in kg/h", "oil 3 kg/h", "pump rated 100 gpm",
    "was 500 kg/h in 2019", "converted from gpm", "meter reads gpm; converted by JS", "min", "MT",
    "runs 5 days per week", "sampled twice per day", "ppm", "sends 20 % to the yard", "# gpm",
    "flow is read once a week", "t/h not t/d", "30 % margin", "days per week vary", "40% recycled",
    "billed in EUR", "line velocity in m/s is low", "must never run dry", "Day", "2 m from the dam",
]  # fmt: skip


@pytest.mark.parametrize("note", UNITS_IN_NOTES)
def test_a_unit_in_a_note_is_not_ignored(saved, note):
    message = refusal(saved(**beside("Notes", note, None, table="processes")))
    assert "sheet 'processes', row 2, column 'Notes': it gives the unit" in message
    assert "Put the unit after the number" in message


@pytest.mark.parametrize("note", PROSE)
def test_a_note_that_changes_no_number_is_read(saved, note):
    washer, _ = content(saved(**beside("Notes", note, None, table="processes")))["processes"]
    assert (washer["max_flow"], washer["load"], washer["note"]) == (
        30,
        {"oil": 3, "salt": 0.6},
        note,
    )


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (
            {"sources": [["name", "flow (t/h)", "note"], ["well", 500, "kg/h"]]},
            "'kg/h', but 'flow' is in t/h",
        ),
        (beside("Comment", "price per kgal"), "but 'price' has none"),
        (beside("Comment", "per kgal"), "but 'price' has none"),
        (beside("Data source", "survey, in gpm"), "column 'Data source': it gives the unit 'gpm'"),
        (beside("Load unit", "t/h", "t/h", table="processes"), "but 'load oil' has none"),
        (beside("Currency", "EUR") | {"sinks": [["name", "price"], ["river", "$1"]]},
         "it gives the unit 'EUR'"),
        (beside("All flows in gpm", None), "column 'All flows in gpm': it gives the unit 'gpm'"),
        ({"sinks": [["name", "note"], ["river", "All flows in m3/d"]]}, "but 'flow' has none"),
        (
            {"settings": [["setting", "value", "note"], *PLAIN["settings"][1:],
                          ["hours", 330, "days"]]},
            "row 5, column 'note': it gives the unit 'days'",
        ),
    ],
)  # fmt: skip
def test_any_text_beside_a_number_may_give_its_unit(saved, sheets, words):
    assert words in refusal(saved(**sheets))


def test_a_cells_own_unit_settles_what_a_note_leaves_in_doubt(saved):
    sources = [["name", "max_flow", "note"], ["well", "500 kg/h", "the meter reads in gpm"]]
    assert content(saved(sources=sources))["sources"][0]["max_flow"] == 0.5


@pytest.mark.parametrize(
    ("table", "before", "word"),
    [
        *(("sinks", 1, word) for word in ("Sewer", "SEWER", "To sewer", "Utilities")),
        *(("sinks", 2, word) for word in ("Sewer", "Utilities", "TODO", 2024)),
        *((table, 9, "Offsites") for table in ("sources", "processes", "treatments")),
    ],
)
def test_a_heading_or_a_stray_word_is_no_node(saved, table, before, word):
    rows = [*PLAIN[table][:before], [word], *PLAIN[table][before:]]
    place = f"sheet '{table}', row {rows.index([word]) + 1}, column 'name'"
    assert f"{place}: '{word}' may be a remark, a heading" in refusal(saved(**{table: rows}))


@pytest.mark.parametrize("row", [["Utilities"], ["-- east --"], ["Other outlets", "see the plan"]])
def test_a_heading_is_no_node_in_a_table_of_names(saved, row):
    assert f"'{row[0]}' may be" in refusal(saved(sinks=[["name", "note"], row, ["Rhine"]]))


def test_a_treatment_unit_with_no_values_anywhere_may_be_a_heading(saved):
    technologies = [["unit", "name", "removal oil"], ["deoiler", "settler", 70]]
    path = saved(treatments=[["name"], ["Primary"], ["deoiler"]], technologies=technologies)
    assert "row 2, column 'name': 'Primary' may be" in refusal(path)


def test_a_shaded_name_with_no_values_may_be_a_heading(saved):
    def shade(book):
        book["sinks"]["A2"].fill = PatternFill("solid", fgColor="DDDDDD")

    assert "'East' may be" in refusal(saved(shade, sinks=[["name"], ["East"], ["Rhine"]]))


@pytest.mark.parametrize(
    "sheets",
    [
        {"sinks": [*PLAIN["sinks"], ["Sewer", "-"]]},
        {
            "sinks": [*PLAIN["sinks"], ["Sewer"]],
            "connections": [["from", "to"], ["washer", "Sewer"]],
        },
        {"sinks": [["name"], ["Rhine"], ["Sewer"]]},
        {"sinks": [["name", "max_flow"], ["drain"], ["river", 5]]},
        {"sinks": [["name", "max_flow"], ["Sewer"], ["River", 5], ["Rhine"]]},
        {"sinks": [["name", "max_flow"], ["point 1", 5], ["point 2"]]},
        {"sinks": [["name", "max_flow", "note"], ["Sewer", None, "takes anything"], ["river", 5]]},
    ],
)
def test_a_name_with_no_values_is_a_node_where_the_file_shows_it(saved, sheets):
    names = [row["name"] for row in content(saved(**sheets))["sinks"]]
    assert names == [row[0] for row in sheets["sinks"][1:]]


@pytest.mark.parametrize(("cell", "place"), [("C2", "row 2"), ("C1", "row 1")])
def test_a_comment_on_a_cell_may_give_its_unit(saved, cell, place):
    def comment(text):
        return lambda book: setattr(book["processes"][cell], "comment", Comment(text, "JS"))

    assert f"{place}, column 'load oil': it gives" in refusal(saved(comment("JS:\nin lb/d")))
    assert content(saved(comment("JS:\nmeasured in May, in kg/h"))) == content(saved())


def test_a_connection_may_write_a_name_in_another_case(saved):
    (pipe,) = content(saved(connections=[["From", "To", "Allowed?"], ["Well", "RIVER", "no"]]))[
        "connections"
    ]
    assert (pipe["origin"], pipe["destination"], pipe["allowed"]) == ("well", "river", False)
