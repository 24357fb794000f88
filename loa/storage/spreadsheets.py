"""Write rows as CSV or as a workbook, so that a name such as =A1 stays text."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from loa.errors import import_extra

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Mapping[str, Any]]
    remarks: Sequence[str] = ()  # lines above the header

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, Any]]) -> "Table":
        return cls(list(dict.fromkeys(column for row in rows for column in row)), rows)

    def lines(self) -> Iterable[list[Any]]:
        yield from ([f"# {remark}"] for remark in self.remarks)
        yield list(self.header)
        yield from ([row.get(column) for column in self.header] for row in self.rows)


def csv_bytes(table: Table) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(cell) for cell in line] for line in table.lines())
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles accents


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, bool):
        return str(cell).lower()
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def workbook_bytes(tables: Mapping[str, Table]) -> bytes:
    openpyxl = import_extra("openpyxl", "excel")
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, table in tables.items():
        sheet = workbook.create_sheet(name)
        header_row = len(table.remarks) + 1
        widths = [8] * len(table.header)
        for number, line in enumerate(table.lines(), 1):
            for column, value in enumerate(line):
                if isinstance(value, float) and not math.isfinite(value):
                    value = str(value)
                cell = sheet.cell(number, column + 1)
                if isinstance(value, str):
                    cell.value = openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub("?", value)
                    cell.data_type = "s"
                    cell.quotePrefix = value.startswith(_FORMULA_STARTS)
                else:
                    cell.value = value
                if number == header_row:
                    cell.font = openpyxl.styles.Font(bold=True)
                if number >= header_row and value is not None:
                    widths[column] = max(widths[column], min(len(str(value)), 60))
        for column, width in enumerate(widths, 1):
            sheet.column_dimensions[openpyxl.utils.get_column_letter(column)].width = width + 2
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
