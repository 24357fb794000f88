"""Each starter in random units and layouts, and with random damage."""

import functools
import random
import sys
import tempfile
from pathlib import Path

import pytest
from networks.plant_writer import Shown, plain_tables, restyled_tables, save_folder, save_workbook
from pytest import approx
from support.network_check import build, starter

import loa

KINDS = ["water", "pooling", "fuel-gas"]
# Each keeps a cell's meaning, or leaves it none. Another digit would be another plant.
CELL_DAMAGE = [
    "{}*", "{}¹", "{}²", "{} (1)", "{} a", "{}†", "{}?", "~{}", "ca. {}", "<{}", ">{}", "{0}-9{0}",
    "{0}/9{0}", "{0} to 9{0}", "{} ± 2", "{} (2024)", "{} 2024", "{} bar", "{} blips", "{} Mlb",
    "{} x 2", "({})", " {} ", "'{}", "TBD", "see note", "#REF!",
]  # fmt: skip
HEADER_DAMAGE = [
    "{}*", "{} (1)", "{}²", "{} (2024)", "{} (2024 USD)", "{} 2024", "{} (max)", "{} (Mlb/h)",
    "{} (bar/h)", "{} (ft/d)", "{} (000)", "design {}", "{} ?", "Figure", "Quota (kg/d)", " {} ",
]  # fmt: skip


@functools.cache
def optimum(kind):
    return loa.solve(build(starter(kind))).objective


def numbers(model):
    """A quality is in the first unit that is given for it, so it counts relative to its first."""
    found, first = {}, {}
    for table, rows in model.network.tables.tables.items():
        for index, row in enumerate(rows):
            for column, cell in row.model_dump().items():
                for key, value in cell.items() if isinstance(cell, dict) else [("", cell)]:
                    if isinstance(value, float):
                        is_open = "wobbe" in column or "quality" in column
                        unit = first.setdefault(key, value) if is_open else 1
                        found[table, index, column, key] = value / unit
    return found


def restyled(kind, seed, folder):
    draw = random.Random(seed)
    tables = restyled_tables(kind, draw, is_workbook := draw.random() < 0.6)
    return save_workbook(tables, folder) if is_workbook else save_folder(tables, folder, draw)


def damaged(kind, seed, folder):
    draw, tables = random.Random(seed), plain_tables(kind)
    table, row, k = draw.choice(
        [
            (table, row, k)
            for table in list(tables.values())[1:]
            for row in table.rows
            for k, cell in enumerate(row)
            if type(cell) in (int, float) and cell
        ]
    )
    header, cell = table.headers[k], row[k]
    match draw.choice(["cell", "cell", "header", "header", "slip", "format", "layout"]):
        case "cell":
            row[k] = draw.choice(CELL_DAMAGE).format(cell)
        case "header":
            table.headers[k] = draw.choice(HEADER_DAMAGE).format(header)
            if "(000)" in table.headers[k]:
                for line in table.rows:
                    line[k] = line[k] and line[k] / 1000
        case "slip":
            at = draw.randrange(len(header))
            table.headers[k] = header[:at] + header[at + 1 :]
        case "format":
            row[k] = Shown(
                cell, draw.choice(['0"*"', '0.0" bar/h"', "#,##0.00", '"~"0', "0.0E+00"])
            )
        case _ if draw.random() < 0.5:
            table.rows.append(
                ["old" if h == "name" else c for h, c in zip(table.headers, row, strict=True)]
            )
            table.struck = len(table.rows) + 1, k + 1
        case _:
            table.headers, *table.rows = map(list, zip(*table.lines(), strict=True))
    return save_workbook(tables, folder)


def check_restyled(kind, seed, folder, solve=True):
    model = loa.read(restyled(kind, seed, folder))
    assert numbers(model) == approx(numbers(build(starter(kind))), rel=1e-8)
    if solve:
        assert loa.solve(model, time_limit=60).objective == approx(optimum(kind), rel=2e-4)


def is_refused(kind, seed, folder):
    """If it is not, it has the starter's optimum."""
    try:
        model = loa.read(damaged(kind, seed, folder))
    except loa.LoaError as error:
        assert "plant.xlsx, sheet '" in str(error)
        return True
    if model.network.tables.tables != build(starter(kind)).network.tables.tables:
        assert loa.solve(model, time_limit=60).objective == approx(optimum(kind), rel=2e-4)
    return False


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("kind", KINDS)
def test_units_and_layouts_leave_the_optimum(kind, seed, tmp_path):
    check_restyled(kind, seed, tmp_path, solve=seed < 5)


@pytest.mark.parametrize("kind", KINDS)
def test_damage_leaves_the_optimum_or_is_refused(kind, tmp_path):
    assert {is_refused(kind, seed, tmp_path) for seed in range(50)} == {True, False}


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:])):
        for kind in KINDS:
            for check in (check_restyled, is_refused):
                with tempfile.TemporaryDirectory() as name:
                    try:
                        check(kind, seed, Path(name))
                    except (AssertionError, loa.LoaError) as error:
                        print(check.__name__, kind, seed, error)
