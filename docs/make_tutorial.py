"""Writes the tutorial's workbook and its pictures. The plant's numbers are assumed."""

from pathlib import Path

import openpyxl
from openpyxl.styles import Font

import loa

DOCS = Path(__file__).parent
_ = None
SHEETS = {
    "settings": [
        ["setting", "value"],
        ["version", 1],
        ["kind", "water"],
        ["title", "Riverside works"],
        ["contaminants", "oil, salt"],
        ["source_to_sink", "no"],
        ["source_to_treatment", "no"],
    ],
    "sources": [
        ["name", "price ($/m³)", "concentration salt (mg/L)"],
        ["town", 1.2, 100],
    ],
    "processes": [
        ["Tag", "name", "flow", "loss", "load", _, "max_inlet", _, "max_outlet"],
        [_, _, _, _, "oil", "salt", "oil", "salt", "salt"],
        [_, _, "m³/h", "t/d", "kg/h", "kg/h", "mg/L", "mg/L", "mg/L"],
        ["W-101", "washer", 30, "-", 3, 3, 0, 150, "-"],
        ["S-201", "scrubber", 40, "-", 2, 12, 40, 300, "-"],
        ["E-301", "cooling tower", 25, 480, "-", "-", 5, 400, 2000],
        [_, "Total", 95, 480, 5, 15],
    ],
    "treatments": [
        ["name", "existing", "optional", "max_flow", "max_inlet salt", "removal oil (%)",
         "removal salt (%)", "recovery (%)", "fixed_cost", "investment", "operating_cost ($/m³)"],
        ["deoiler", "yes", "no", 60, _, 95, _, _, _, 12000, 0.08],
        ["RO", "no", "yes", 40, 1000, _, 98, 75, 200000, 30000, 0.3],
    ],
    "sinks": [
        ["name", "max_inlet oil (mg/L)", "max_inlet salt (mg/L)", "price ($/m³)"],
        ["river", 15, 2000, 0.3],
        [],
        ["Limits from the current permit"],
    ],
    "connections": [["from", "to", "operating_cost ($/m³)"], ["*", "*", 0.005]],
}  # fmt: skip


def write_workbook(path: Path) -> None:
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, rows in SHEETS.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for column in sheet.columns:
            column[0].font = Font(bold=True)
            width = max(len(str(cell.value or "")) for cell in column) + 3
            sheet.column_dimensions[column[0].column_letter].width = width
    book.save(path)


if __name__ == "__main__":
    write_workbook(DOCS / "plant.xlsx")
    model = loa.read(DOCS / "plant.xlsx")
    loa.plot.flowsheet(loa.solve(model)).savefig(DOCS / "plant.png", dpi=110)
    prices = loa.sweep(model, {"town.price": [k / 10 for k in range(1, 9)]})
    loa.plot.sweep(prices).savefig(DOCS / "plant_sweep.png", dpi=100)
