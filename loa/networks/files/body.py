"""The rows below a header: which are data, and which are footnotes, totals or hidden."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection
from itertools import pairwise
from typing import Any

from loa.networks.files.grid import Grid, header_width, is_comment
from loa.networks.files.header import Header
from loa.networks.tables import cells, quantities
from loa.networks.tables.quantities import looks_numeric
from loa.networks.tables.schema import SECOND_TABLE, Sheet
from loa.networks.units.grammar import looks_like_unit

_TOTAL = re.compile(
    r"(^|\W)((sub|grand)?\W?tota(l|ls|le|al)|sum|summe|somme|suma|gesamt\w*|overall)(\W|$)"
    r"|^(all|\N{GREEK SMALL LETTER SIGMA})\b|^∑|^(average|avg|mean|median|m(ax|in)(imum)?)$"
)
_WHOLE = re.compile(r"((whole|entire) )?(site|plant|works)|balance|combined|together")
_FOOTNOTE = re.compile(r"[*†‡¹²³]+\s*\w|\(?\w\) |\[\w\] |(notes?|nb|sources?|ref)\s?:")
_PROSE = re.compile(
    r"\b(limits?|permit|data|values?|figures|see|from|per|are|is|all|measured|assumed|updated"
    r"|revised|checked|by|notes?)\b|[:=]|\w{4}\.$"
)
# Alone in its row, such a name is a node: a tag, or one thing that needs no numbers.
_NODE = re.compile(
    r"(?!END$)[A-Z]{2,4}|\S*\d\S*|(?i:(.* )?(drain|sewer|outfall|pond|lagoon|flare|tank|pool"
    r"|header|drum|mixer|blender)( \S{1,2}| \S*\d\S*)?)"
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
        self._faults, self._body = faults, [n for n in grid.lines if n > header.rows[-1]]
        self._skipped: dict[str, list[str]] = defaultdict(list)  # the rows, under each reason
        self._rows: dict[int, dict[str, Any]] = {}
        self._remarks: list[tuple[str, str]] = []
        self._last_total = 0  # how many rows stand above it
        used = {header.texts.get(k, "note") for number in self._body for k in grid.lines[number]}
        self._has_values = bool(set(map(cells.column_name, used)) - {"name", "note"})
        self._apart = {below for above, below in pairwise(self._body) if below > above + 1}
        if len(self._apart) == len(self._body) - 1 > 1:  # then an empty row sets nothing apart
            self._apart = set()
        self._styled = set() if grid.emphasised.issuperset(self._body) else grid.emphasised

    def read(self, knows: Callable[[str], object], notes: list[str]) -> Sheet:
        """`knows` says whether a header is one of the table's own."""
        grid, header = self._grid, self._header
        for number in grid.lines:
            if number < header.rows[0]:
                self._skip_title(number)
        for number in header.rows:  # what no header took up, such as `Costs (k$)` over a group
            texts, taken = grid.texts(number), "\n".join(header.texts.values())
            self._keep(number, {k: text for k, text in texts.items() if text not in taken})
        self._read_rows()
        for why, rows in self._skipped.items():
            notes.append(f"{grid.place}: loa skipped {why}: {cells.listing(rows)}.")
        self._review_looks(knows, notes)
        at = self._place(grid.header_row)
        headers = [(at, text) for text in header.texts.values()]
        read = [(self._place(number), row) for number, row in self._rows.items()]
        return Sheet(grid.place, read, headers, self._mark, self._remarks, is_laid_out=True)

    def _read_rows(self) -> None:
        """They end at another header, or at the same one under another title."""
        grid, header, title = self._grid, self._header, 0
        printed = [grid.texts(number) for number in header.rows]
        above = [grid.texts(number) for number in grid.lines if number <= header.rows[-1]]
        for number in self._body:
            texts, line = grid.texts(number), grid.lines[number]
            is_header = header_width(line) > 1 and not any(map(looks_numeric, line.values()))
            if texts in printed and not title:  # as on a second page
                self._skipped["the header where it repeats"].append(f"row {number}")
            elif texts in printed or is_header:
                self._fault(title or number, None, SECOND_TABLE)
                return
            else:
                self._add(number)
            is_title = len(line) == 1 < len(header.texts) and not is_comment(line)
            title = number if is_title and texts not in above else 0

    def _place(self, number: int) -> str:
        return f"{self._grid.place}, row {number}"

    def _fault(self, number: int, header: str | int | None, text: str) -> None:
        column = "" if header is None else f", column {header!r}"
        self._faults.append(f"{self._place(number)}{column}: {text}")

    def _skip(self, number: int, why: str) -> None:
        line = self._grid.lines[number].values()
        text = cells.tidy(", ".join(str(c) for c in line if not isinstance(c, cells.Unreadable)))
        self._skipped[why].append(f"row {number} ({cells.shown(text)})")

    def _keep(self, number: int, remarks: dict[int, str]) -> None:
        """They are searched for units later. A unit alone is that of the column it stands in."""
        for k, text in remarks.items():
            column = (
                self._header.texts.get(k, "").partition("(")[0] if looks_like_unit(text) else ""
            )
            self._remarks.append((self._place(number), f"{column} {text}".strip()))

    def _skip_title(self, number: int) -> None:
        line = self._grid.lines[number]
        # A marked remark up here cannot be meant as data, and every starter has some.
        if len(line) > 1 or not is_comment(line):
            self._skip(number, "what stands above the header")
        if not is_comment(line):
            self._keep(number, self._grid.texts(number))
            if len(line) > 1 and any(map(looks_numeric, line.values())):
                advice = "Move it below, or begin it with '# ' if it is a remark."
                self._fault(number, None, f"it holds numbers but stands above the header. {advice}")

    def _add(self, number: int) -> None:
        line, headers = self._grid.lines[number], self._header.texts
        first = cells.tidy(str(line[min(line)]))
        values = {headers[k]: cell for k, cell in line.items() if k in headers}
        is_marked = first.startswith("#") and not _NUMBERED.match(first)
        if is_comment(line) and (is_marked or len(line) == 1):
            self._skip(number, "what is marked as a remark")
        elif len(line) == 1 and self._is_remark(number, line[min(line)], next(iter(values), "")):
            self._skip(number, "what it took for a remark")
            self._keep(number, self._grid.texts(number))
        elif self._is_total(number, values):
            self._skip(number, "what it took for totals")
            self._last_total = len(self._rows)
        elif is_marked and first not in self._named:
            advice = "Remove the #, or put a space after it to have the row skipped."
            self._fault(
                number, None, f"'{first}' may be a name, or a row that does not count. {advice}"
            )
        else:
            for k in sorted(line.keys() - headers.keys()):
                advice = "Name the column, or clear the cell."
                self._fault(
                    number, k + 1, f"{cells.shown(line[k])} has no header above it. {advice}"
                )
            self._rows[number] = values

    def _is_remark(self, number: int, cell: Any, header: str) -> bool:
        """A row of one text. As a name it would be a node with no limits, such as a drain."""
        if not isinstance(cell, str) or looks_numeric(cell):
            return False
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
        is_last_word = words == 1 and number == self._body[-1] and not text.isupper()
        is_odd = self._has_values and not (is_last_word or _NODE.fullmatch(text))
        if is_heading or is_prose or is_odd:
            advice = "Begin a remark with '# '. For a name, put '-' in one of its cells."
            doubt = "may be a remark, or a name with no limits."
            self._fault(number, header, f"{cells.shown(text)} {doubt} {advice}")
        return False

    def _is_total(self, number: int, values: dict[str, Any]) -> bool:
        header = next((h for h in values if cells.keyword(h) == "name"), None)
        name = "" if header is None else cells.tidy(str(values[header]))
        says_so = _TOTAL.search(name.casefold())
        is_styled = number in self._styled
        if name in self._named or not (says_so or is_styled or number == self._body[-1]):
            return False
        numbers = {h: x for h, cell in values.items() if h != header and (x := self._number(cell))}
        sums = sum(self._is_sum(*item) for item in numbers.items())
        is_labelled = any(cells.keyword(h) in ("name", "from", "to", "setting") for h in values)
        if len(self._rows) < 2:  # then any row that repeats a number has a sum
            sums *= sums == len(numbers) and bool(_TOTAL.fullmatch(name.casefold()))
        if sums and (says_so or (sums == len(numbers) and not is_labelled)):
            return True
        is_whole = sums > 1 or (sums and (is_styled or _WHOLE.fullmatch(name.casefold())))
        if says_so or (name and is_whole and sums == len(numbers)):
            advice = f"Delete the row, or else {'rename it' if says_so else 'move it to the top'}."
            doubt = "looks like a row of totals, but may be a node."
            self._fault(number, header, f"'{name}' {doubt} {advice}")
        return False

    def _is_sum(self, header: str, number: float) -> bool:
        """Of all the rows above, or of those since the last subtotal, and perhaps rounded."""
        above = [self._number(row.get(header)) for row in self._rows.values()]
        sums = sum(above), sum(above[self._last_total :])
        return any(math.isclose(total, number, rel_tol=5e-3) for total in sums)

    def _number(self, cell: Any) -> float:
        try:
            return quantities.read(cell, self._mark, "")[0]
        except ValueError:
            return 0.0

    def _review_looks(self, knows: Callable[[str], object], notes: list[str]) -> None:
        """People hide a row both to drop it and to tidy the view. The rest only tidy the view."""
        grid, headers = self._grid, self._header.texts
        counted = {k for k, h in headers.items() if knows(h) and cells.column_name(h) != "note"}
        for number in (*self._header.rows, *self._rows):
            if struck := [headers[k] for k in sorted(counted) if (number, k) in grid.struck]:
                advice = "Delete what does not count, or else remove the line through it."
                self._fault(number, struck[0], f"it is struck out. {advice}")
        hidden = sorted(grid.hidden_rows & self._rows.keys())
        for number in hidden:
            if number not in grid.filtered_rows:
                self._fault(number, None, "it is hidden. Show it if it counts, or else delete it.")
        unseen = [f"row {number}" for number in hidden]
        unseen += [f"column '{text}'" for k, text in headers.items() if k in grid.hidden_columns]
        if unseen or grid.is_hidden:
            what = cells.listing(unseen) or "the whole sheet"
            notes.append(f"{grid.place}: what is hidden was read too: {what}.")
