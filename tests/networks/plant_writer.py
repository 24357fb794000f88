"""Writes a starter as an engineer might have: in other units, and laid out in other ways."""

import csv
from dataclasses import dataclass, field

import openpyxl
from openpyxl.styles import Font
from support.network_check import starter

from loa.networks.units.spellings import listed

# Sizes from NIST Special Publication 811, appendix B, and for gases from pV = RT (CODATA 2018).
LB, FT, GAL, BTU, ATM, R = 0.45359237, 0.3048, 3.785411784e-3, 1055.056, 101325, 8314.462618
NM3, SM3, SCF = ATM / R / 273.15, ATM / R / 288.15, FT**3 * ATM / R / ((60 + 459.67) / 1.8)
MASS = {"kg": 1, "g": 1e-3, "mg": 1e-6, "ug": 1e-9, "ng": 1e-12, "t": 1e3, "kt": 1e6, "Mt": 1e9,
        "lb": LB, "klb": 1e3 * LB, "MMlb": 1e6 * LB, "grain": 64.79891e-6, "short_ton": 907.18474,
        "long_ton": 1016.0469088}  # fmt: skip
VOLUME = {"L": 1e-3, "uL": 1e-9, "mL": 1e-6, "dL": 1e-4, "hL": 0.1, "kL": 1, "ML": 1e3, "GL": 1e6,
          "gal": GAL, "kgal": 1e3 * GAL, "MG": 1e6 * GAL, "imp_gal": 4.54609e-3,
          "bbl": 0.158987294928, "kbbl": 158.987294928, "MMbbl": 158987.294928, "cf": FT**3,
          "ccf": 2.8316846592, "acre_ft": 1233.48183754752}  # fmt: skip
GAS = {"kmol": 1, "mol": 1e-3, "lbmol": LB, "Nm3": NM3, "kNm3": 1e3 * NM3, "MNm3": 1e6 * NM3,
       "Sm3": SM3, "kSm3": 1e3 * SM3, "MSm3": 1e6 * SM3, "scf": SCF, "Mscf": 1e3 * SCF,
       "MMscf": 1e6 * SCF}  # fmt: skip
ENERGY = {"J": 1, "kJ": 1e3, "MJ": 1e6, "GJ": 1e9, "TJ": 1e12, "PJ": 1e15, "Wh": 3600, "kWh": 3.6e6,
          "MWh": 3.6e9, "GWh": 3.6e12, "cal": 4.184, "kcal": 4184, "Mcal": 4.184e6,
          "Gcal": 4.184e9, "Btu": BTU, "kBtu": 1e3 * BTU, "therm": 1e5 * BTU,
          "MMBtu": 1e6 * BTU}  # fmt: skip
POWER = {"W": 3600, "kW": 3.6e6, "MW": 3.6e9, "GW": 3.6e12}  # J/h
RATES = {"tph": "t/h", "tpd": "t/d", "tpa": "t/yr", "ktpa": "kt/yr", "Mtpa": "Mt/yr", "pph": "lb/h",
         "kpph": "klb/h", "lps": "L/s", "lpm": "L/min", "lph": "L/h", "CMH": "kL/h", "CMD": "kL/d",
         "KLD": "kL/d", "MLD": "ML/d", "gpm": "gal/min", "gph": "gal/h", "gpd": "gal/d",
         "MGD": "MG/d", "Igpm": "imp_gal/min", "cfs": "cf/s", "cfm": "cf/min", "AFY": "acre_ft/yr",
         "bph": "bbl/h", "bpd": "bbl/d", "kbpd": "kbbl/d", "scfm": "scf/min", "scfh": "scf/h",
         "scfd": "scf/d", "Mscfh": "Mscf/h", "Mscfd": "Mscf/d", "MMscfh": "MMscf/h",
         "MMscfd": "MMscf/d", "MMscmd": "MSm3/d"}  # fmt: skip
SHARES = {"fraction": 1, "percent": 0.01, "permille": 1e-3, "ppm": 1e-6, "ppb": 1e-9}
BY_MASS = {"wt_fraction": 1, "wt_percent": 0.01, "ppmw": 1e-6, "ppbw": 1e-9}
BY_MOLE = {"mol_fraction": 1, "mol_percent": 0.01}
BY_VOLUME = {"vol_fraction": 1, "vol_percent": 0.01, "ppmv": 1e-6}
MONEY = {"$": 1, "USD": 1, "k$": 1e3, "$k": 1e3, "thousand $": 1e3, "$MM": 1e6, "MUSD": 1e6}
# These are refused in some of the places where a random choice would put them.
_IN_DOUBT = ("mg", "Mt", "ml", "MG", "Mg")
_BULK = {name: size for name, size in MASS.items() if name not in _IN_DOUBT}
_WATER = (
    _BULK | {name: 1e3 * size for name, size in VOLUME.items()} | {"m³": 1e3, "ft3": 1e3 * FT**3}
)


def times(hours):
    return {"s": 1 / 3600, "min": 1 / 60, "h": 1, "d": 24, "week": 168, "month": hours / 12,
            "yr": hours}  # fmt: skip


class Units:
    """Draws a unit for a column, with its size in the starter's own unit."""

    def __init__(self, draw, kind):
        self.draw, self.kind = draw, kind
        self.times = times(8000 if kind == "water" else 8760)
        self.amounts, self.amount, self.period = {
            "water": (_WATER, 1e3, 1),
            "pooling": (_BULK, 1e3, 24),
            "fuel-gas": (GAS, 1e3 * NM3, 1),
        }[kind]

    def one(self, sizes):
        name = self.draw.choice(list(sizes))
        aliases = listed()[name].aliases if name in listed() else ()
        word = self.draw.choice([name, *(a for a in aliases if a not in _IN_DOUBT)])
        return word.replace("_", " "), sizes[name]

    def per(self, above, below):
        (top, size), (bottom, by) = self.one(above), self.one(below)
        return top + self.draw.choice(["/", "/", " / ", " per "]) + bottom, size / by

    def rate(self, amounts):
        pairs = {name: text.split("/") for name, text in RATES.items()}
        short = {n: amounts[a] / self.times[t] for n, (a, t) in pairs.items() if a in amounts}
        return self.one(short) if self.draw.random() < 0.4 else self.per(amounts, self.times)

    def of(self, header):
        """None for a column that is left without a unit."""
        column, is_water = header.split()[0], self.kind == "water"
        if column in ("flow", "min_flow", "max_flow"):
            (text, size), own = self.rate(self.amounts), self.amount / self.period
        elif column in ("price", "cost", "operating_cost"):
            (text, size), own = self.per(MONEY, self.amounts), 1 / self.amount
        elif column in ("fixed_cost", "investment") and is_water:
            (text, size), own = self.one(MONEY), 1
        elif column == "fixed_cost":
            (text, size), own = self.per(MONEY, self.times), 1 / self.period
        elif column == "load":
            (text, size), own = self.rate(_BULK), 1
        elif column in ("concentration", "max_inlet"):
            mixed = self.per(_BULK | {"mg": 1e-6}, {"L": 1, "m3": 1e3, "kg": 1, "gal": 1e3 * GAL})
            (text, size), own = self.draw.choice([mixed, self.one(SHARES | BY_MASS)]), 1e-6
        elif column == "removal" or header.endswith("sulfur"):
            (text, size), own = self.one(SHARES | BY_MASS), 0.01
        elif column == "composition":
            (text, size), own = self.one(SHARES | BY_MOLE | BY_VOLUME), 0.01
        elif column == "heating_value" or column.endswith("wobbe"):
            (text, size), own = self.per(ENERGY, GAS), 1e6 / NM3
        elif column == "demand":
            text, size = self.draw.choice([self.per(ENERGY, self.times), self.one(POWER)])
            own = 1e9
        else:
            return None
        return text, size / own


@dataclass
class Table:
    headers: list
    rows: list
    above: list = field(default_factory=list)
    below: list = field(default_factory=list)
    struck: tuple = ()  # a row and a column

    def lines(self):
        return [*self.above, self.headers, *self.rows, *self.below]


@dataclass
class Shown:
    """A number with a format."""

    value: float
    format: str


def plain_tables(kind):
    data = starter(kind)
    settings = [[name, ", ".join(value) if isinstance(value, list) else value]
                for name, value in data.items()
                if not (isinstance(value, list) and isinstance(value[0], dict))]  # fmt: skip
    tables = {"settings": Table(["setting", "value"], settings)}
    for name in [name for name in data if name not in dict(settings)]:
        flat = [dict(item for pair in row.items() for item in _spread(*pair)) for row in data[name]]
        headers = list(dict.fromkeys(header for row in flat for header in row))
        tables[name] = Table(headers, [[row.get(h) for h in headers] for row in flat])
    return tables


def _spread(column, cell):
    if isinstance(cell, dict):
        return [(f"{column} {key}", value) for key, value in cell.items()]
    return [(column, cell)]


def restyled_tables(kind, draw, is_workbook):
    tables, units = plain_tables(kind), Units(draw, kind)
    for table in list(tables.values())[1:]:
        order = draw.sample(range(len(table.headers)), len(table.headers))
        table.headers, *table.rows = ([line[k] for k in order] for line in table.lines())
        place = draw.choice(["header", "above", "below", "cell", *["format"] * is_workbook])
        unit_row = [_convert(table, k, units, place, draw) for k in range(len(order))]
        if any(unit_row) and place == "above":
            table.above.append(unit_row)
        elif any(unit_row):
            table.rows.insert(0, unit_row)
        if draw.random() < 0.3:
            table.above[:0] = [["Site survey, May 2024"], []]
        if draw.random() < 0.3:
            table.below += [[], ["* as measured in May"]]
    return tables


def _convert(table, k, units, place, draw):
    """Returns the unit if it goes in a row of its own."""
    header = table.headers[k]
    if (unit := units.of(header)) is None:
        return None
    text, size = unit
    values = [None if row[k] is None else row[k] / size for row in table.rows]
    if max(value or 0 for value in values) >= 1e14:  # near the largest number that a cell may hold
        return _convert(table, k, units, place, draw)
    for row, value in zip(table.rows, values, strict=True):
        bound = "<" if header.startswith("max_") and draw.random() < 0.3 else ""
        if value is not None and place == "cell":
            value = f"{bound}{value:.14e} {text}"
        elif value is not None and place == "format":
            value = Shown(value, f'"{bound}"0.00" {text}"')
        row[k] = value
    if place == "header":
        name = draw.choice([header, header.upper(), header.replace("_", " ").title()])
        table.headers[k] = draw.choice(["{} ({})", "{} [{}]", "{}, {}"]).format(name, text)
    return text if place in ("above", "below") else None


def save_workbook(tables, path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        for number, line in enumerate(table.lines(), 1):
            for column, content in enumerate(line, 1):
                cell = sheet.cell(number, column, getattr(content, "value", content))
                if isinstance(content, Shown):
                    cell.number_format = content.format
                if (number, column) == table.struck:
                    cell.font = Font(strike=True)
    book.save(path := path / "plant.xlsx")
    return path


def save_folder(tables, path, draw):
    delimiter, mark = draw.choice([(",", "."), (";", ","), ("\t", ".")])
    encoding = draw.choice(["utf-8", "utf-8-sig", "utf-16"])
    for name, table in tables.items():
        with (path / f"{name}.csv").open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(
                [f"{x:.14e}".replace(".", mark) if isinstance(x, float) else x for x in line]
                for line in table.lines()
            )
    return path
