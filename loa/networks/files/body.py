"""The rows below a header: which are data, and which are footnotes, totals or hidden."""

import math
import re
from collections import defaultdict
from collections.abc import Collection
from typing import Any

from loa.networks.files.grid import Grid, filled, is_comment, row_label
from loa.networks.files.header import Header
from loa.networks.tables import cells
from loa.networks.tables.schema import Sheet

_TOTAL = re.compile(
    r"(^|\W)((sub|grand)?\W?tota(l|ls|le|al)|sum|summe|somme|suma|gesamt\w*|overall)(\W|$)"
    r"|^(all|\N{GREEK SMALL LETTER SIGMA})\b|^∑"
)
_FOOTNOTE = re.compile(r"[*†‡¹²³]+\s*\w|\(?\w\) |\[\w\] |(notes?|nb|sources?|ref)\s?:")
_PROSE = re.compile(
    r"\b(limits?|permit|data|values?|figures|see|from|per|are|is|all|measured|assumed|updated"
    r"|revised|checked|notes?)\b|[:=]|\w{4}\.$"
)
_REMARK, _SUMS = "what it took for a remark", "what it took for totals"


class Body:
    """Collects a table's rows. `named` holds the names that other tables refer to."""

    def __init__(
        self,
        grid: Grid,
        mark: str | None,
        named: Collection[str],
        faults: list[str],
        notes: list[str],
    ) -> None:
        self._grid, self._mark, self._named = grid, mark, named
        self._faults, self._notes = faults, notes
        self._skipped: dict[str, list[str]] = defaultdict(list)  # the rows, under each reason
        self._rows: list[tuple[int, dict[str, Any]]] = []
        self._last_total = 0  # how many rows stand above it

    def read(self, header: Header) -> Sheet:
        grid, lines = self._grid, self._grid.lines
        for number, row in lines[: header.span.start]:
            self._skip_title(number, list(filled(row).values()))
        printed = [_tidied(row) for _, row in lines[header.span.start : header.span.stop]]
        body = lines[header.span.stop :]
        gaps = [k and number > body[k - 1][0] + 1 for k, (number, _) in enumerate(body)]
        is_spaced = len(body) > 2 and all(gaps[1:])  # then an empty row sets nothing apart
        for (number, row), gap in zip(body, gaps, strict=True):
            if _tidied(row) in printed:  # as on a second page
                self._skipped["the header where it repeats"].append(f"row {number}")
            else:
                self._add(number, filled(row), header.texts, bool(gap) and not is_spaced)
        for why, rows in self._skipped.items():
            self._notes.append(f"{grid.place}: loa skipped {why}: {cells.listing(rows)}.")
        at = f"{grid.place}, row {lines[grid.header_at or 0][0]}"
        rows_read = [(f"{grid.place}, row {number}", row) for number, row in self._rows]
        return Sheet(
            grid.place, rows_read, self._mark, tuple((at, h) for h in header.texts.values())
        )

    def _skip_title(self, number: int, content: list[Any]) -> None:
        # A marked remark up here cannot be meant as data, and every starter has some.
        if len(content) > 1 or not is_comment(content[0]):
            self._skipped["what stands above the header"].append(row_label(number, content))
        if (
            len(content) > 1
            and any(map(cells.looks_numeric, content))
            and not is_comment(content[0])
        ):
            self._faults.append(
                f"{self._grid.place}, row {number}: it holds numbers but stands above the header. "
                "Move it below, or begin it with '# ' if it is a remark."
            )

    def _add(
        self, number: int, content: dict[int, Any], headers: dict[int, str], apart: bool
    ) -> None:
        place, label = f"{self._grid.place}, row {number}", row_label(number, content.values())
        values = {headers[k]: cell for k, cell in content.items() if k in headers}
        only = next(iter(content.values())) if len(content) == 1 else None
        if is_comment(only):
            self._skipped["what is marked as a remark"].append(label)
        elif self._is_remark(place, only, values, apart):
            self._skipped[_REMARK].append(label)
        elif self._is_total(place, values, is_last=number == self._grid.lines[-1][0]):
            self._skipped[_SUMS].append(label)
            self._last_total = len(self._rows)
        else:
            self._faults += [
                f"{place}, column {k + 1}: {cells.shown(cell)} has no header above it. "
                "Name the column, or clear the cell."
                for k, cell in content.items()
                if k not in headers
            ]
            self._rows.append((number, values))

    def _is_remark(self, place: str, cell: Any, values: dict[str, Any], apart: bool) -> bool:
        """A row of one text. As a name it would be a node with no limits, such as a drain."""
        if not isinstance(cell, str) or cells.looks_numeric(cell):
            return False
        text, header = cells.tidy(cell), next(iter(values), "")
        words, column = len(text.split()), cells.keyword(header)
        if text in self._named or (column == "setting" and words < 4 and text[0].isalnum()):
            return False
        if _FOOTNOTE.match(text.casefold()) or (apart and words > 2):
            return True
        if column != "name":
            return words > 2 and column not in ("note", "value")
        if words > 1 and (apart or words > 4 or _PROSE.search(text.casefold())):
            self._faults.append(
                f"{place}, column '{header}': {cells.shown(text)} may be a remark, or a name with "
                "no limits. Begin a remark with '# '. For a name, put '-' in one of its cells."
            )
        elif words > 1 or apart:
            self._notes.append(f"{place}: {cells.shown(text)} was read as a name with no limits.")
        return False

    def _is_total(self, place: str, values: dict[str, Any], is_last: bool) -> bool:
        header = next((h for h in values if cells.keyword(h) == "name"), None)
        name = "" if header is None else cells.tidy(str(values[header]))
        numbers = {h: x for h, cell in values.items() if h != header and (x := self._number(cell))}
        says_so = _TOTAL.search(name.casefold())
        if name in self._named or not (says_so or is_last):
            return False
        sums = [header for header, number in numbers.items() if self._is_sum(header, number)]
        is_all_sums = 0 < len(sums) == len(numbers) and len(self._rows) > 1
        is_labelled = any(cells.keyword(h) in ("name", "from", "to", "setting") for h in values)
        if (says_so and sums) or (is_all_sums and not is_labelled):
            return True
        if says_so and (is_last or " " not in name):
            self._faults.append(
                f"{place}, column '{header}': '{name}' looks like a row of totals, but is not the "
                "sum of the rows above. Delete the row, or rename it."
            )
        elif says_so or (is_all_sums and name):
            self._notes.append(
                f"{place}: '{name}' looks like a row of totals, but was read as data."
            )
        return False

    def _is_sum(self, header: str, number: float) -> bool:
        """Of all the rows above, or of those since the last subtotal, and perhaps rounded."""
        above = [self._number(row.get(header)) for _, row in self._rows]
        sums = sum(above), sum(above[self._last_total :])
        return any(math.isclose(total, number, rel_tol=5e-3) for total in sums)

    def _number(self, cell: Any) -> float:
        try:
            return cells.number(cell, self._mark)
        except ValueError:
            return 0.0


def _tidied(row: Any) -> dict[int, str]:
    return {k: cells.tidy(str(cell)) for k, cell in filled(row).items()}
