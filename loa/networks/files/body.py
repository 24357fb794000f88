"""The rows below a header: which are data, and which are footnotes, totals or hidden."""

import math
import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from typing import Any

from loa.networks.files.grid import Grid, header_width, is_comment
from loa.networks.files.header import read_header
from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import Column, Columns
from loa.networks.tables.quantities import looks_numeric
from loa.networks.tables.schema import LABELS, SECOND_TABLE, Findings, Remark
from loa.networks.tables.sheet import Sheet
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
# No node has one of these names, even in a table that holds only names.
_HEADING = re.compile(
    r".*:|[-=_*~<>]{2}.*|draft|end|confidential|preliminary|provisional|tb[cd]|todo|rev\W*\w"
    r"|(.* )?(utilities|others|misc(ellaneous)?|existing|proposed|section"
    r"|(source|sink|user|unit|outlet|discharge|mixer|header|pool|tank|product)s)"
)
# A sink, pool or mixer with such a name needs no numbers.
_VESSEL = re.compile(
    r"(?!.*\bto )(.* )?(drain|sewer|outfall|pond|lagoon|flare|tank|pool|header|drum|mixer|blender"
    r"|overflow|discharge|disposal|effluent|waste ?water|river|lake|sea|ocean|wwtp|etp|potw)"
    r"( \S{1,2}| \S*\d\S*)?"
)


class Body:
    """Collects a table's rows. `named` holds the names that other tables refer to."""

    def __init__(
        self,
        grid: Grid,
        columns: Columns,
        mark: str | None,
        named: Collection[str],
        found: Findings,
    ) -> None:
        self._grid, self._named, self._findings = grid, named, found
        self._sheet = Sheet(columns, grid.place, mark, is_laid_out=True)
        self._header = header = read_header(grid, columns)
        self._columns = {k: columns.read(text) for k, text in header.texts.items()}
        self._body = [number for number in grid.lines if number > header.rows[-1]]
        self._rows: dict[int, dict[Column, Any]] = {}
        self._sums: Counter[Column] = Counter()  # of the rows so far
        self._subtotals: Counter[Column] = Counter()  # the sums at the last row of totals
        self._apart = {below for above, below in pairwise(self._body) if below > above + 1}
        if len(self._apart) == len(self._body) - 1 > 1:  # then an empty row sets nothing apart
            self._apart = set()
        self._styled = set() if grid.emphasised.issuperset(self._body) else grid.emphasised

    def read(self) -> Sheet:
        grid, header, sheet = self._grid, self._header, self._sheet
        for number in grid.lines:
            if number < header.rows[0]:
                self._skip_title(number)
        for number in header.rows:  # what no header took up, such as `Costs (k$)` over a group
            texts, taken = grid.texts(number), "\n".join(header.texts.values())
            self._keep(number, {k: text for k, text in texts.items() if text not in taken})
        self._read_rows()
        for number, k, text in grid.comments:
            remark = Remark(grid.table, grid.row_place(number), text, header.texts.get(k))
            self._findings.remarks.append(remark)
        self._review_headings()
        self._review_looks()
        sheet.headers = [(grid.row_place(grid.header_row), c) for c in self._columns.values()]
        sheet.rows = [(grid.row_place(number), row) for number, row in self._rows.items()]
        if not sheet.rows:
            self._findings.note(grid.place, "it has a header, but no rows")
        return sheet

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

    def _fault(self, number: int, text: str, header: object = None) -> None:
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
            self._findings.remarks += [Remark(self._grid.table, self._grid.row_place(number), text)]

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
        line, columns = self._grid.lines[number], self._columns
        first = cells.tidy(str(line[min(line)]))
        row = {columns[k]: cell for k, cell in line.items() if k in columns}
        numbers = {c: x for c in row if c.name != "name" and (x := self._number(row[c]))}
        # `#2 fuel oil` is a name, and `# 2 boiler` may be one.
        is_marked = re.match(r"#(?!\d)", first) and first not in self._named
        if is_comment(line) and (len(line) == 1 or (is_marked and not first[2:3].isdigit())):
            self._skip(number, "what is marked as a remark")
        elif len(line) == 1 and self._is_remark(number, line[min(line)], next(iter(row), None)):
            self._skip(number, "what it took for a remark")
            self._keep(number, self._grid.texts(number))
        elif self._is_total(number, row, numbers):
            self._skip(number, "what it took for totals")
            self._subtotals = self._sums.copy()
        elif is_marked:
            advice = "Remove the #, or begin it with '# ' and a word to have the row skipped."
            self._fault(number, f"'{first}' may be a name, or a row that does not count. {advice}")
        else:
            for k in sorted(line.keys() - columns.keys()):
                place = f"{self._grid.row_place(number)}, column {k + 1}"
                fault = "has no header above it. Name the column, or clear the cell."
                self._findings.fault(place, f"{cells.shown(line[k])} {fault}")
            self._rows[number] = row
            self._sums.update(numbers)

    def _is_remark(self, number: int, cell: Any, column: Column | None) -> bool:
        """Of a text that is alone in its row."""
        if not isinstance(cell, str) or looks_numeric(cell) or cells.tidy(cell) in self._named:
            return False
        text, under = cells.tidy(cell).casefold(), column and column.name
        words = len(text.split())
        if under == "setting" and words < 4 and text[0].isalnum():
            return False
        is_sentence = number in self._apart and _is_prose(text)
        may_be_data = words < 3 or (under in ("name", "note", "value") and not is_sentence)
        return bool(_FOOTNOTE.match(text)) or not may_be_data

    def _review_headings(self) -> None:
        """A name with no values is a node with no limits, so the file must show that it is one."""
        rows, last = self._rows, max(self._rows, default=0)
        filled = [_name(row) for row in rows.values() if {c.name for c in row} - {"name", "note"}]
        if self._grid.table == "treatments":  # their values may stand in `technologies`
            filled += [name for name in map(_name, rows.values()) if name in self._named]
        for number, row in rows.items():
            name = _name(row)
            if not name or name in self._named or {c.name for c in row} - {"name", "note", ""}:
                continue
            is_heading = number in self._styled or _HEADING.fullmatch(name.casefold())
            is_remark = number in self._apart or _is_prose(name.casefold())
            is_node = not filled or _needs_no_values(name, self._grid.table, filled, number == last)
            if is_heading or (len(row) == 1 and (is_remark or not is_node)):
                advice = "Begin a remark with '# '. For a name, put '-' in one of its cells."
                doubt = "may be a remark, a heading, or a name with no limits."
                self._fault(number, f"{cells.shown(name)} {doubt} {advice}", "name")

    def _is_total(self, number: int, row: dict[Column, Any], numbers: dict[Column, float]) -> bool:
        name = _name(row)
        says_so, is_styled = _TOTAL.search(name.casefold()), number in self._styled
        if name in self._named or not (says_so or is_styled or number == self._body[-1]):
            return False
        sums = sum(self._is_sum(*item) for item in numbers.items())
        is_labelled = any(column.name in LABELS for column in row)
        if len(self._rows) < 2:  # then any row that repeats a number has a sum
            sums *= sums == len(numbers) and bool(_TOTAL.fullmatch(name.casefold()))
        if sums and (says_so or (sums == len(numbers) and not is_labelled)):
            return True
        is_whole = sums > 1 or (sums and (is_styled or _WHOLE.fullmatch(name.casefold())))
        if says_so or (name and is_whole and sums == len(numbers)):
            advice = f"Delete the row, or else {'rename it' if says_so else 'move it to the top'}."
            doubt = "looks like a row of totals, but may be a node."
            self._fault(number, f"'{name}' {doubt} {advice}", "name")
        return False

    def _is_sum(self, column: Column, number: float) -> bool:
        """Of all the rows above, or of those since the last subtotal, and perhaps rounded."""
        sums = self._sums[column], self._sums[column] - self._subtotals[column]
        return any(math.isclose(total, number, rel_tol=5e-3) for total in sums)

    def _number(self, cell: Any) -> float:
        try:
            return quantities.read(cell, self._sheet.decimal_mark, "")[0]
        except ValueError:
            return 0.0

    def _review_looks(self) -> None:
        """People hide a row both to drop it and to tidy the view. The rest only tidy the view."""
        grid, headers = self._grid, self._header.texts
        counted = [k for k, column in self._columns.items() if column.name not in ("", "note")]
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


def _name(row: dict[Column, Any]) -> str:
    return next((cells.tidy(str(cell)) for c, cell in row.items() if c.name == "name"), "")


def _needs_no_values(name: str, table: str, others: list[str], is_last: bool) -> bool:
    """A heading has a capital, and is not in the last row. Other names tell how nodes look."""
    is_word, stem = " " not in name, re.sub(r"\d+$", "", name)
    if is_word and name.islower():
        return True
    if is_last and stem not in ("", name) and stem in (re.sub(r"\d+$", "", x) for x in others):
        return True
    is_set_off = name.isalpha() and not (name.isupper() and len(name) < 5)
    if name.isdigit() or (is_set_off and all(map(str.islower, others))):
        return False
    is_vessel = table in ("sinks", "pools", "mixers") and _VESSEL.fullmatch(name.casefold())
    return bool(is_vessel) or (is_word and is_last)


def _is_prose(text: str) -> bool:
    words = len(text.split())
    return words > 4 or (words > 1 and bool(_PROSE.search(text)))
