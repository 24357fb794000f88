"""The list of units, and the dimension of each column in blending networks."""

import subprocess
import sys

import pytest
from networks import plant_writer as sizes
from pytest import approx
from support.network_check import STARTERS, build, starter

import loa
from loa.networks.units.grammar import UnitError, parse, ratio
from loa.networks.units.spellings import DISPUTED, listed

# From NIST Special Publication 811, appendix B, like the sizes that `plant_writer` has.
SIZES = {
    "kg": sizes.MASS,
    "m3": sizes.VOLUME,
    "kmol": sizes.GAS,
    "h": sizes.times(8000),
    "J": sizes.ENERGY,
    "J/h": sizes.POWER,
    "fraction": sizes.SHARES,
    "wt fraction": sizes.BY_MASS,
    "mol fraction": sizes.BY_MOLE,
    "vol fraction": sizes.BY_VOLUME,
    "m": {"m": 1, "um": 1e-6, "mm": 1e-3, "cm": 0.01, "dm": 0.1, "dam": 10, "hm": 100, "km": 1e3,
          "inch": 0.0254, "ft": 0.3048, "yd": 0.9144},
    "kg/m/s2": {"Pa": 1, "mPa": 1e-3, "hPa": 100, "kPa": 1e3, "MPa": 1e6, "bar": 1e5,
                "atm": 101325, "psi": 6894.757293},
    "Pa s": {"cP": 1e-3},
    "m2/s": {"cSt": 1e-6},
}  # fmt: skip


def factor(given, wanted):
    return ratio(parse(given), parse(wanted), 8000)


def test_each_listed_unit_has_its_size_under_each_spelling():
    expected = {name: (base, size) for base, own in SIZES.items() for name, size in own.items()}
    expected |= {name: (rate, 1) for name, rate in sizes.RATES.items()}
    assert expected.keys() == listed().keys()
    for name, (base, size) in expected.items():
        for word in (name, *listed()[name].aliases):
            if word != "ml":  # a test below has it, and `Mt`, in their settings
                text = "MMt" if word == "Mt" else word.replace("_", " ")
                assert factor(text, base) == approx(size, rel=1e-9), word


@pytest.mark.parametrize(
    ("given", "wanted", "size"),
    [
        ("M3/HR", "L/h", 1000),
        ("m³·h⁻¹", "m^3/d", 24),
        ("cubic metres per day", "m**3 d-1", 1),
        ("10³ m³/d", "ML/d", 1),
        ("Kgs/hr.", "t/h", 1e-3),
        ("ml/min", "L/h", 0.06),
        ("Mt/yr", "t/h", 125),
        ("Mgal/d", "MGD", 1),
        ("MG/L", "g/m3", 1),
        ("g/100 g", "%", 1),
        ("% w/w", "ppmw", 1e4),
        ("MJ Nm-3", "GJ/kNm3", 1),
        ("Btu/scf", "MMBtu/MMSCF", 1),
        ("$/1,000 gal", "$/MG", 1000),
        ("¢/gal", "$/bbl", 0.42),
        *((money, "$", 1e3) for money in ("k$", "$k", "kEUR", "$000", "$'000", "1000 USD")),
        *((money, "$", 1e6) for money in ("$MM", "MM$", "M$", "M€", "£m", "USD million")),
    ],
)
def test_units_as_engineers_write_them(given, wanted, size):
    assert factor(given, wanted) == approx(size)


@pytest.mark.parametrize("text", ["1", "1000", "/30", "2024 ppm", "ppm 10", "ppm %", "mg/L*", "kn"])
def test_a_number_a_mark_or_a_year_is_no_unit(text):
    with pytest.raises(UnitError, match="is unknown"):
        factor(text, "ppm")


@pytest.mark.parametrize("word", DISPUTED)
def test_where_the_trades_disagree_both_spellings_are_offered(word):
    one, other = DISPUTED[word]
    with pytest.raises(UnitError, match="the trades disagree") as caught:
        factor(f"$/{word.rstrip('?')}", "$/t")
    assert f"'{one}' or '{other}'" in str(caught.value)
    assert factor(other, one) != 1


def test_pint_is_not_loaded_for_units_that_agree():
    script = f"""import pathlib, sys, loa
for path in pathlib.Path({str(STARTERS)!r}).iterdir():
    loa.read(path)
loa.water_network(contaminants="oil", sinks=[{{"name": "river", "price (k$/t)": 1}}],
                  sources=[{{"name": "well", "flow": "1 tonne/hr"}}])
sys.exit("pint" in sys.modules)"""
    subprocess.run([sys.executable, "-c", script], check=True)


def stated(kind, settings, **units):
    """The starter's tables, with a unit in some headers: `column` or `table__column`."""
    data = {key: value for key, value in starter(kind).items() if "_unit" not in key} | settings
    for table, rows in data.items():
        for row in rows if isinstance(rows, list) and isinstance(rows[0], dict) else ():
            for column in list(row):
                if unit := units.get(f"{table}__{column}", units.get(column)):
                    cell = row.pop(column)
                    for key, x in cell.items() if isinstance(cell, dict) else [("", cell)]:
                        row[f"{column} {key} ({unit})"] = x
    return build(data).network.tables.tables


DAILY, GAS = {"flow_unit": "t/d"}, {"flow_unit": "kNm3/h"}


@pytest.mark.parametrize(
    ("kind", "settings", "units", "cell", "value"),
    [
        ("pooling", DAILY, {"fixed_cost": "k$/d"}, "pools 1 fixed_cost", 60_000),
        ("pooling", DAILY, {"fixed_cost": "$/yr"}, "pools 1 fixed_cost", 60 / 365),
        ("pooling", {}, {"max_flow": "bph", "fixed_cost": "$/d"}, "pools 1 fixed_cost", 2.5),
        ("pooling", {"flow_unit": "kbpd"}, {"cost": "$/bbl", "price": "$/bbl"}, "sources 0 cost",
         6000),
        ("pooling", {"flow_unit": "lots"}, {"cost": "k$/lots", "price": "k$/lots"},
         "sources 0 cost", 6000),
        ("pooling", {}, {"max_flow": "Mlb/h", "price": "$/Mlb"}, "products 0 price", 11),
        ("pooling", {}, {"cost": "$/t", "price": "$/kg"}, "products 0 price", 11_000),
        ("fuel-gas", GAS, {"heating_value": "MJ/Nm3"}, "components 0 heating_value", 35.8),
        ("fuel-gas", GAS, {"heating_value": "MJ/Nm3", "demand": "MW"}, "components 0 heating_value",
         35.8 / 3.6),
    ],
)  # fmt: skip
def test_a_blending_column_converts_to_the_unit_of_the_flows(kind, settings, units, cell, value):
    table, row, column = cell.split()
    assert getattr(stated(kind, settings, **units)[table][int(row)], column) == approx(value)


@pytest.mark.parametrize(
    ("kind", "settings", "units", "words"),
    [
        ("pooling", {}, {"max_flow": "max"}, "does not fit this column"),
        ("pooling", {}, {"max_flow": "t/d, summer"}, "does not fit this column"),
        ("pooling", {}, {"max_flow": "%"}, "does not fit this column"),
        ("pooling", {}, {"cost": "$/d"}, "does not fit this column"),
        ("pooling", DAILY, {"cost": "$/bbl"}, r"cannot be converted to \$/t"),
        ("pooling", DAILY, {"fixed_cost": "$/t"}, r"cannot be converted to \$/d"),
        ("pooling", {"flow_unit": "lots"}, {"fixed_cost": "$/yr"}, "the unit of the flows"),
        ("pooling", {}, {"max_flow": "t/d", "pools__max_flow": "t/h"}, "may be in t/d or in t/h"),
        ("pooling", {}, {"max_flow": "kbbl/d", "price": "$/bbl"}, r"in \$/kbbl or in \$/bbl"),
        ("pooling", {"flow_unit": "kbpd"}, {"cost": "$/bbl"}, r"in \$/kbbl or in \$/bbl"),
        ("pooling", {}, {"quality": "wt%", "max_quality": "vol%"}, "the basis of the rest"),
        ("pooling", {}, {"quality": "°C", "max_quality": "°F"}, "is unknown"),
        ("fuel-gas", GAS, {"composition": "wt%"}, "the basis of the rest"),
        ("fuel-gas", GAS, {"heating_value": "MJ/kg"}, "can be converted only if"),
        ("fuel-gas", {}, {"heating_value": "MJ/Nm3", "demand": "MW"}, "can be converted only if"),
        ("fuel-gas", GAS, {"heating_value": "MJ/m3", "demand": "MW"}, "cannot be converted"),
        ("fuel-gas", GAS, {"demand": "t/h"}, "does not fit this column"),
        ("fuel-gas", {"flow_unit": "Nm3/h"}, {"demand": "MW"}, "which no fuel gas has"),
        ("water", {}, {"max_flow": "mg/d"}, "Write MG"),
        ("water", {}, {"max_inlet": "ppmv"}, "the basis of the rest"),
    ],
)
def test_a_unit_that_cannot_be_converted_is_never_ignored(kind, settings, units, words):
    with pytest.raises(loa.LoaError, match=words):
        stated(kind, settings, **units)


def test_a_bare_quality_among_percent_cells_may_be_a_fraction():
    data = starter("pooling")
    for row in data["sources"]:
        row["quality"]["sulfur"] = f"{row['quality']['sulfur']}%"
    with pytest.raises(
        loa.LoaError, match=r"column 'max_quality sulfur'.* in % or in another unit"
    ):
        build(data)
    for row in data["products"]:
        row["max_quality"]["sulfur"] = f"{row['max_quality']['sulfur']}%"
    assert build(data).network.tables.tables == build(starter("pooling")).network.tables.tables


@pytest.mark.parametrize(
    ("kind", "unit", "column", "key", "size"),
    [
        ("pooling", "wt%", "max_quality", "sulfur", 1e4),
        ("pooling", "%", "max_quality", "sulfur", 0.01),
        ("pooling", "ppm", "max_quality", "sulfur", 1e-4),
        ("fuel-gas", "MJ/Nm3", "max_wobbe", "", 1 / 3.6),
        ("fuel-gas", "MJ/Nm3", "max_wobbe", "", 25.4),
    ],
)
def test_a_bare_limit_takes_the_unit_of_the_sources_only_if_its_size_fits(
    kind, unit, column, key, size
):
    data = starter(kind)
    for row in data["sources"]:
        header = f"quality {key} ({unit})" if key else f"wobbe ({unit})"
        row[header] = row["quality"].pop(key) if key else row.pop("wobbe")
    assert build(data).network.tables.tables == build(starter(kind)).network.tables.tables
    for row in data["products" if key else "sinks"][:2]:
        row.pop("min_wobbe", None)
        (row[column] if key else row)[key or column] *= size
    with pytest.raises(loa.LoaError, match=f"row 1, column '{column}.* in {unit} or in another"):
        build(data)


def test_a_bare_price_is_for_one_unit_of_flow_if_its_size_fits():
    data = starter("pooling")
    for row in data["sources"]:
        row["cost ($/kg)"] = row.pop("cost") / 1000
    assert build(data).network.tables.tables == build(starter("pooling")).network.tables.tables


def test_a_currency_does_not_say_what_a_price_is_for():
    units = {"max_flow": "kbbl/d", "price": "$/bbl", "cost": "$"}
    with pytest.raises(loa.LoaError, match=r"column 'cost'.* in \$/kbbl or in \$/bbl"):
        stated("pooling", {}, **units)


def test_the_unit_of_the_flows_may_stand_among_the_settings_units(tmp_path):
    tables = sizes.plain_tables("pooling")
    tables["settings"].headers.append("unit")
    next(row for row in tables["settings"].rows if row[0] == "flow_unit").insert(1, None)
    assert (
        loa.read(sizes.save_workbook(tables, tmp_path)).network.tables.settings.flow_unit == "t/day"
    )


def test_one_unit_for_all_the_qualities_changes_no_number(tmp_path):
    tables = sizes.plain_tables("pooling")
    next(row for row in tables["settings"].rows if row[0] == "qualities")[0] += " (mg/kg)"
    sources = loa.read(sizes.save_workbook(tables, tmp_path)).network.tables.tables["sources"]
    assert sources[0].quality == {"sulfur": 3, "octane": 84}


def test_a_unit_in_only_some_cells_leaves_the_others_in_doubt():
    data = starter("pooling")
    data["products"][0]["max_quality"]["sulfur"] = "25000 ppm"
    with pytest.raises(loa.LoaError, match=r"row 2, column 'max_quality sulfur'.* in ppm or in"):
        build(data)


@pytest.mark.parametrize(("cell", "limits"), [("87 min", {"octane": 87}), ("no limit", {})])
def test_a_lower_limit_may_say_what_it_is(cell, limits):
    data = starter("pooling")
    data["products"][0]["min_quality"]["octane"] = cell
    assert build(data).network.tables.tables["products"][0].min_quality == limits


def test_a_heating_value_in_kilojoules_is_refused_in_the_usual_units_too():
    data = starter("fuel-gas")
    data["components"][0]["heating_value"] = 35_800
    with pytest.raises(loa.LoaError, match="which no fuel gas has"):
        build(data)


def test_a_gas_analysis_may_show_molar_masses_and_its_sum(tmp_path):
    tables = sizes.plain_tables("fuel-gas")
    for name, header, cell in (("components", "MW", 16), ("sources", "Total (%)", 100)):
        tables[name].headers.append(header)
        for row in tables[name].rows:
            row.append(cell)
    found = loa.read(sizes.save_workbook(tables, tmp_path)).network.tables.tables
    assert found == build(starter("fuel-gas")).network.tables.tables


@pytest.mark.parametrize(
    ("kind", "table", "header"),
    [("pooling", "pools", "Sulfur (wt%)"), ("fuel-gas", "components", "Include")],
)
def test_a_column_that_a_table_cannot_have_is_not_skipped(kind, table, header, tmp_path):
    tables = sizes.plain_tables(kind)
    tables[table].headers.append(header)
    tables[table].rows[0].append(1)
    with pytest.raises(loa.LoaError, match="there is no such column"):
        loa.read(sizes.save_workbook(tables, tmp_path))


@pytest.mark.parametrize(
    ("flow_unit", "note"),
    [("t/d", "kg/h"), ("t/d", "in bbl/d"), ("t/d", "cost in $/bbl"), ("", "kg/h"), ("t/d", "ppm")],
)
def test_a_unit_in_a_note_is_refused_in_a_blending_network(flow_unit, note):
    data = starter("pooling") | {"flow_unit": flow_unit}
    data["sources"][1]["note"] = note
    with pytest.raises(loa.LoaError, match="row 2, column 'note': it gives the unit"):
        build(data)


@pytest.mark.parametrize("note", ["t/d", "a crude of 3 % sulfur", "viscosity is given in mm2/s"])
def test_prose_in_a_note_leaves_a_blending_network_as_it_is(note):
    data = starter("pooling")
    data["sources"][0]["note"] = note
    naphtha = build(data).network.tables.tables["sources"][0]
    assert (naphtha.max_flow, naphtha.quality) == (300, {"sulfur": 3, "octane": 84})
