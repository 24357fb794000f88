"""The rows below a header: which are data, and which are footnotes, totals or hidden."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection
from itertools import pairwise
from typing import Any

from loa.networks.files.grid import Grid, header_width, is_comment
from loa.networks.files.header import Header
from loa.networks.tables import cells, quantities
from loa.networks.tables.quantities import looks_numeric
from loa.networks.tables.schema import LABELS, SECOND_TABLE, Findings, Sheet
from loa.networks.units.grammar import looks_like_unit

_TOTAL = re.compile(
    r"(^|\W)((sub|grand)?\W?tota(l|ls|le|al)|sum|summe|somme|suma|gesamt\w*|overall)(\W|$)"
    r"|^(all|\N{GREEK SMALL LETTER SIGMA})\b(?!-)|^∑|^(average|avg|mean|median|m(ax|in)(imum)?)$"
)
_WHOLE = re.compile(r"((whole|entire) )?(site|plant|works)|balance|combined|together")
_FOOTNOTE = re.compile(r"[*†‡¹²³]+\s*\w|\(?\w\) |\[\w\] |(notes?|nb|sources?|ref)\s?:")
_PROSE = re.compile(
    r"\b(limits?|permit|data|values?|figures|see|from|per|are|is|all|measured|assumed|updated"
    r"|revised|checked|prepared|approved|issued|by|notes?)\b|[:=]|\w{4}\.$"
)
_STAMP = re.compile(r"draft|end|confidential|preliminary|provisional|notes?|(rev|v)?[\d\W]+")
# Such a name needs no numbers, in the tables of the things that it names.
_VESSEL = re.compile(
    r"(.* )?(drain|sewer|outfall|pond|lagoon|flare|tank|pool|header|drum|mixer|blender)"
    r"( \S{1,2}| \S*\d\S*)?"
)
_OUTLET = re.compile(r".* (overflow|discharge|disposal|effluent|river|lake|sea|ocean)")
_VESSEL_TABLES = ("sinks", "pools", "mixers")


class Body:
    """Collects a table's rows. `named` holds the names that other tables refer to."""

    def __init__(
        self, grid: Grid, header: Header, mark: str | None, named: Collection[str], found: Findings
    ) -> None:
        self._grid, self._header, self._mark, self._named = grid, header, mark, named
        self._findings, self._body = found, [n for n in grid.lines if n > header.rows[-1]]
        self._rows: dict[int, dict[str, Any]] = {}
        self._sums: Counter[str] = Counter()  # of the rows so far, by header
        self._subtotals: Counter[str] = Counter()  # the sums at the last row of totals
        used = {header.texts.get(k, "note") for number in self._body for k in grid.lines[number]}
        self._has_values = bool(set(map(cells.column_name, used)) - {"name", "note"})
        self._apart = {below for above, below in pairwise(self._body) if below > above + 1}
        if len(self._apart) == len(self._body) - 1 > 1:  # then an empty row sets nothing apart
            self._apart = set()
        self._styled = set() if grid.emphasised.issuperset(self._body) else grid.emphasised

    def read(self, knows: Callable[[str], object]) -> Sheet:
        """`knows` says whether a header is one of the table's own."""
        grid, header = self._grid, self._header
        for number in grid.lines:
            if number < header.rows[0]:
                self._skip_title(number)
        for number in header.rows:  # what no header took up, such as `Costs (k$)` over a group
            texts, taken = grid.texts(number), "\n".join(header.texts.values())
            self._keep(number, {k: text for k, text in texts.items() if text not in taken})
        self._read_rows()
        self._review_looks(knows)
        headers = [(grid.row_place(grid.header_row), text) for text in header.texts.values()]
        rows = [(grid.row_place(number), row) for number, row in self._rows.items()]
        return Sheet(grid.table, grid.place, rows, headers, self._mark, is_laid_out=True)

    def _read_rows(self) -> None:
        """They end at another header, or at the same one under another title."""
        grid, header, title = self._grid, self._header, 0
        printed = [grid.texts(number) for number in header.rows]
        above = [grid.texts(number) for number in grid.lines if number <= header.rows[-1]]
        for number in self._body:
            texts, line = grid.texts(number), grid.lines[number]
            is_header = header_width(line) > 1 and not any(map(looks_numeric, line.values()))
            if texts in printed and not title:  # as on a second page
                self._skip(number, "the header where it repeats")
            elif texts in printed or is_header:
                self._fault(title or number, SECOND_TABLE)
                return
            else:
                self._add(number)
            is_title = len(line) == 1 < len(header.texts) and not is_comment(line)
            title = number if is_title and texts not in above else 0

    def _fault(self, number: int, text: str, header: str | None = None) -> None:
        self._findings.fault(self._grid.row_place(number), text, header)

    def _skip(self, number: int, why: str) -> None:
        line = self._grid.lines[number].values()
        text = cells.tidy(", ".join(str(c) for c in line if not isinstance(c, cells.Unreadable)))
        row = f"row {number} ({cells.shown(text)})"
        self._findings.note(self._grid.place, f"loa skipped {why}: ", row)

    def _keep(self, number: int, remarks: dict[int, str]) -> None:
        """They are searched for units later. A unit alone is that of the column it stands in."""
        for k, text in remarks.items():
            if looks_like_unit(text):
                text = f"{self._header.texts.get(k, '').partition('(')[0]} {text}"
            self._findings.remarks.append((self._grid.table, self._grid.row_place(number), text))

    def _skip_title(self, number: int) -> None:
        line = self._grid.lines[number]
        # A marked remark up here cannot be meant as data, and every starter has some.
        if len(line) > 1 or not is_comment(line):
            self._skip(number, "what stands above the header")
        if not is_comment(line):
            self._keep(number, self._grid.texts(number))
            if len(line) > 1 and any(map(looks_numeric, line.values())):
                advice = "Move it below, or begin it with '# ' if it is a remark."
                self._fault(number, f"it holds numbers but stands above the header. {advice}")

    def _add(self, number: int) -> None:
        line, headers = self._grid.lines[number], self._header.texts
        first = cells.tidy(str(line[min(line)]))
        values = {headers[k]: cell for k, cell in line.items() if k in headers}
        numbers = {h: x for h, cell in values.items() if (x := self._number(h, cell))}
        # `#2 fuel oil` is a name, and `# 2 boiler` may be one.
        is_marked = re.match(r"#(?!\d)", first) and first not in self._named
        if is_comment(line) and (len(line) == 1 or (is_marked and not first[2:3].isdigit())):
            self._skip(number, "what is marked as a remark")
        elif len(line) == 1 and self._is_remark(number, line[min(line)], next(iter(values), "")):
            self._skip(number, "what it took for a remark")
            self._keep(number, self._grid.texts(number))
        elif self._is_total(number, values, numbers):
            self._skip(number, "what it took for totals")
            self._subtotals = self._sums.copy()
        elif is_marked:
            advice = "Remove the #, or begin it with '# ' and a word to have the row skipped."
            self._fault(number, f"'{first}' may be a name, or a row that does not count. {advice}")
        else:
            for k in sorted(line.keys() - headers.keys()):
                place = f"{self._grid.row_place(number)}, column {k + 1}"
                fault = "has no header above it. Name the column, or clear the cell."
                self._findings.fault(place, f"{cells.shown(line[k])} {fault}")
            self._rows[number] = values
            self._sums.update(numbers)

    def _is_remark(self, number: int, cell: Any, header: str) -> bool:
        """A row of one text. As a name it would be a node with no limits, such as a drain."""
        if not isinstance(cell, str) or looks_numeric(cell) or cells.tidy(cell) in self._named:
            return False
        text, column = cells.tidy(cell).casefold(), cells.keyword(header)
        words, is_apart = len(text.split()), number in self._apart
        if column == "setting" and words < 4 and text[0].isalnum():
            return False
        is_prose = words > 4 or (words > 1 and _PROSE.search(text))
        if _FOOTNOTE.match(text) or (is_apart and words > 2 and is_prose):
            return True
        if column != "name":
            return words > 2 and column not in ("note", "value")
        # Above other rows, even a tag such as `CDU` may be their heading.
        is_name = _OUTLET.fullmatch(text) if words > 1 else not _STAMP.fullmatch(text)
        is_last = is_name and number == self._body[-1]
        is_vessel = self._grid.table in _VESSEL_TABLES and _VESSEL.fullmatch(text)
        is_heading = is_apart or number in self._styled or text.endswith(":")
        if is_heading or is_prose or (self._has_values and not (is_last or is_vessel)):
            advice = "Begin a remark with '# '. For a name, put '-' in one of its cells."
            doubt = "may be a remark, a heading, or a name with no limits."
            self._fault(number, f"{cells.shown(cell)} {doubt} {advice}", header)
        return False

    def _is_total(self, number: int, values: dict[str, Any], numbers: dict[str, float]) -> bool:
        header = next((h for h in values if cells.keyword(h) == "name"), None)
        name = "" if header is None else cells.tidy(str(values[header]))
        says_so, is_styled = _TOTAL.search(name.casefold()), number in self._styled
        if name in self._named or not (says_so or is_styled or number == self._body[-1]):
            return False
        sums = sum(self._is_sum(*item) for item in numbers.items())
        is_labelled = any(cells.keyword(h) in LABELS for h in values)
        if len(self._rows) < 2:  # then any row that repeats a number has a sum
            sums *= sums == len(numbers) and bool(_TOTAL.fullmatch(name.casefold()))
        if sums and (says_so or (sums == len(numbers) and not is_labelled)):
            return True
        is_whole = sums > 1 or (sums and (is_styled or _WHOLE.fullmatch(name.casefold())))
        if says_so or (name and is_whole and sums == len(numbers)):
            advice = f"Delete the row, or else {'rename it' if says_so else 'move it to the top'}."
            doubt = "looks like a row of totals, but may be a node."
            self._fault(number, f"'{name}' {doubt} {advice}", header)
        return False

    def _is_sum(self, header: str, number: float) -> bool:
        """Of all the rows above, or of those since the last subtotal, and perhaps rounded."""
        sums = self._sums[header], self._sums[header] - self._subtotals[header]
        return any(math.isclose(total, number, rel_tol=5e-3) for total in sums)

    def _number(self, header: str, cell: Any) -> float:
        try:
            return quantities.read(cell, self._mark, "")[0] * (cells.keyword(header) != "name")
        except ValueError:
            return 0.0

    def _review_looks(self, knows: Callable[[str], object]) -> None:
        """People hide a row both to drop it and to tidy the view. The rest only tidy the view."""
        grid, headers = self._grid, self._header.texts
        counted = [k for k, h in headers.items() if knows(h) and cells.column_name(h) != "note"]
        for number in (*self._header.rows, *self._rows) if grid.struck else ():
            if struck := [headers[k] for k in counted if (number, k) in grid.struck]:
                advice = "Delete what does not count, or else remove the line through it."
                self._fault(number, f"it is struck out. {advice}", struck[0])
        hidden = sorted(grid.hidden_rows & self._rows.keys())
        for number in hidden:
            if number not in grid.filtered_rows:
                self._fault(number, "it is hidden. Show it if it counts, or else delete it.")
        unseen = ["the whole sheet"] * grid.is_hidden + [f"row {number}" for number in hidden]
        unseen += [f"column '{text}'" for k, text in headers.items() if k in grid.hidden_columns]
        if unseen:
            self._findings.note(grid.place, "what is hidden was read too: ", *unseen)
