"""The rows below a header: which are data, and which are footnotes, totals or hidden."""

import math
import re
from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise
from typing import Any

from loa.networks.files.grid import Grid, Line, filled, header_width, is_comment, row_label
from loa.networks.files.header import Header
from loa.networks.tables import cells, quantities
from loa.networks.tables.schema import Sheet

_TOTAL = re.compile(
    r"(^|\W)((sub|grand)?\W?tota(l|ls|le|al)|sum|summe|somme|suma|gesamt\w*|overall)(\W|$)"
    r"|^(all|\N{GREEK SMALL LETTER SIGMA})\b|^∑|^(average|avg|mean|median|m(ax|in)(imum)?)$"
)
_WHOLE = re.compile(r"((whole|entire) )?(site|plant|works)|combined|together")
_FOOTNOTE = re.compile(r"[*†‡¹²³]+\s*\w|\(?\w\) |\[\w\] |(notes?|nb|sources?|ref)\s?:")
_PROSE = re.compile(
    r"\b(limits?|permit|data|values?|figures|see|from|per|are|is|all|measured|assumed|updated"
    r"|revised|checked|by|notes?)\b|[:=]|\w{4}\.$"
)
_NUMBERED = re.compile(r"# ?\d")  # a name such as #2 fuel oil


class Body:
    """Collects a table's rows. `named` holds the names that other tables refer to."""

    def __init__(
        self,
        grid: Grid,
        header: Header,
        mark: str | None,
        named: Collection[str],
        faults: list[str],
    ) -> None:
        self._grid, self._header, self._mark, self._named = grid, header, mark, named
        self._faults, self._body = faults, grid.lines[header.span.stop :]
        self._skipped: dict[str, list[str]] = defaultdict(list)  # the rows, under each reason
        self._rows: list[tuple[str, dict[str, Any]]] = []
        self._remarks: list[tuple[str, str]] = []
        self._last_total = 0  # how many rows stand above it
        used = {header.texts.get(k, "note") for _, row in self._body for k in filled(row)}
        self._has_values = bool(set(map(cells.column_name, used)) - {"name", "note"})
        numbers = [number for number, _ in self._body]
        self._apart = {below for above, below in pairwise(numbers) if below > above + 1}
        if len(self._apart) == len(numbers) - 1 > 1:  # then an empty row sets nothing apart
            self._apart = set()
        self._styled = set() if grid.emphasised.issuperset(numbers) else grid.emphasised

    def read(self, notes: list[str]) -> Sheet:
        grid, span = self._grid, self._header.span
        for number, row in grid.lines[: span.start]:
            self._skip_title(number, list(filled(row).values()))
        above = [_tidied(row) for _, row in grid.lines[: span.stop]]
        titles, printed = above[: span.start], above[span.start :]
        end = _second_table(self._body, printed, titles)
        for number, row in self._body:
            if number == end:
                self._faults.append(
                    f"{grid.place}, row {end}: a second table begins here. Give each table a sheet "
                    "or file of its own, under its name."
                )
                break
            if _tidied(row) in printed:  # as on a second page
                self._skipped["the header where it repeats"].append(f"row {number}")
            else:
                self._add(number, filled(row))
        for why, rows in self._skipped.items():
            notes.append(f"{grid.place}: loa skipped {why}: {cells.listing(rows)}.")
        at = f"{grid.place}, row {grid.lines[grid.header_at or 0][0]}"
        headers = tuple((at, text) for text in self._header.texts.values())
        return Sheet(grid.place, self._rows, self._mark, headers, tuple(self._remarks))

    def _skip_title(self, number: int, content: list[Any]) -> None:
        # A marked remark up here cannot be meant as data, and every starter has some.
        if len(content) > 1 or not is_comment(content[0]):
            self._skipped["what stands above the header"].append(row_label(number, content))
        if not is_comment(content[0]):
            place = f"{self._grid.place}, row {number}"
            self._remarks += [(place, str(cell)) for cell in content]
            if len(content) > 1 and any(map(quantities.looks_numeric, content)):
                self._faults.append(
                    f"{place}: it holds numbers but stands above the header. "
                    "Move it below, or begin it with '# ' if it is a remark."
                )

    def _add(self, number: int, content: dict[int, Any]) -> None:
        place, label = f"{self._grid.place}, row {number}", row_label(number, content.values())
        headers, first = self._header.texts, cells.tidy(str(next(iter(content.values()))))
        values = {headers[k]: cell for k, cell in content.items() if k in headers}
        is_marked = first.startswith("#") and not _NUMBERED.match(first)
        if is_comment(first) and (is_marked or len(content) == 1):
            self._skipped["what is marked as a remark"].append(label)
        elif len(content) == 1 and self._is_remark(number, *next(iter(content.items()))):
            self._skipped["what it took for a remark"].append(label)
            self._remarks.append((place, first))
        elif self._is_total(place, values, is_last=number == self._body[-1][0]):
            self._skipped["what it took for totals"].append(label)
            self._last_total = len(self._rows)
        elif is_marked and first not in self._named:
            self._faults.append(
                f"{place}: '{first}' may be a name, or a row that does not count. "
                "Remove the #, or put a space after it to have the row skipped."
            )
        else:
            self._faults += [
                f"{place}, column {k + 1}: {cells.shown(cell)} has no header above it. "
                "Name the column, or clear the cell."
                for k, cell in content.items()
                if k not in headers
            ]
            self._rows.append((place, values))

    def _is_remark(self, number: int, position: int, cell: Any) -> bool:
        """A row of one text. As a name it would be a node with no limits, such as a drain."""
        if not isinstance(cell, str) or quantities.looks_numeric(cell):
            return False
        header = self._header.texts.get(position, "")
        text, column, is_apart = cells.tidy(cell), cells.keyword(header), number in self._apart
        words = len(text.split())
        if text in self._named or (column == "setting" and words < 4 and text[0].isalnum()):
            return False
        is_prose = words > 4 or (words > 1 and _PROSE.search(text.casefold()))
        if _FOOTNOTE.match(text.casefold()) or (is_apart and words > 2 and is_prose):
            return True
        if column != "name":
            return words > 2 and column not in ("note", "value")
        is_heading = is_apart or number in self._styled or text.endswith(":")
        if is_heading or is_prose or (words > 1 and self._has_values):
            self._faults.append(
                f"{self._grid.place}, row {number}, column '{header}': {cells.shown(text)} may be "
                "a remark, or a name with no limits. Begin a remark with '# '. For a name, put '-' "
                "in one of its cells."
            )
        return False

    def _is_total(self, place: str, values: dict[str, Any], is_last: bool) -> bool:
        header = next((h for h in values if cells.keyword(h) == "name"), None)
        name = "" if header is None else cells.tidy(str(values[header]))
        says_so = _TOTAL.search(name.casefold())
        if name in self._named or not (says_so or is_last):
            return False
        numbers = {h: x for h, cell in values.items() if h != header and (x := self._number(cell))}
        sums = sum(self._is_sum(*item) for item in numbers.items())
        is_labelled = any(cells.keyword(h) in ("name", "from", "to", "setting") for h in values)
        if len(self._rows) < 2:  # then any row that repeats a number has a sum
            sums *= sums == len(numbers) and bool(_TOTAL.fullmatch(name.casefold()))
        if sums and (says_so or (sums == len(numbers) and not is_labelled)):
            return True
        is_whole = sums > 1 or (sums and _WHOLE.fullmatch(name.casefold()))
        if says_so or (name and is_whole and sums == len(numbers)):
            self._faults.append(
                f"{place}, column '{header}': '{name}' looks like a row of totals, but may be a "
                f"node. Delete the row, or else {'rename it' if says_so else 'move it up'}."
            )
        return False

    def _is_sum(self, header: str, number: float) -> bool:
        """Of all the rows above, or of those since the last subtotal, and perhaps rounded."""
        above = [self._number(row.get(header)) for _, row in self._rows]
        sums = sum(above), sum(above[self._last_total :])
        return any(math.isclose(total, number, rel_tol=5e-3) for total in sums)

    def _number(self, cell: Any) -> float:
        try:
            return quantities.read(cell, self._mark, "")[0]
        except ValueError:
            return 0.0


def _second_table(body: list[Line], printed: list[Any], titles: list[Any]) -> int | None:
    """The row of another header, or of the same one under another title."""
    title = None
    for number, row in body:
        texts = _tidied(row)
        if texts in printed:
            if title:
                return title
        elif header_width(row) > 1 and not any(map(quantities.looks_numeric, filled(row).values())):
            return title or number
        is_title = len(texts) == 1 and texts not in titles and not is_comment(*texts.values())
        title = number if is_title and any(len(header) > 1 for header in printed) else None
    return None


def _tidied(row: Any) -> dict[int, str]:
    return {k: cells.tidy(str(cell)) for k, cell in filled(row).items()}
