"""A table's header, which may take several rows: groups of columns, their keys and their units."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from loa.networks.files.grid import Grid, filled, is_comment
from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import Columns
from loa.networks.units.grammar import looks_like_unit

_LABELS = ("name", "from", "to")
_UNITS = ("unit", "units", "uom")  # what a row of units says under `name`
_MOST_ROWS_BELOW = 2
_MOST_COLUMNS = 40


@dataclass(frozen=True)
class Header:
    texts: dict[int, str]  # by column, with the rows joined
    span: range  # of the grid's lines


def read_header(grid: Grid, start: int, columns: Columns) -> Header:
    texts, first, end = _texts(grid, start), start, start + 1
    units: dict[int, str] = {}
    if first and _gives_units(texts, above := _texts(grid, first - 1)):
        units, first = above, first - 1
    groups = dict(texts)
    if first:
        above = _texts(grid, first - 1)
        keyed = [k for k, text in texts.items() if columns.is_key(text) and not columns.knows(text)]
        joined = {k: f"{_at_or_left_of(above, k)} {texts[k]}".strip() for k in keyed}
        # A name may be broken over the two rows, as `Maximum` over `flow`.
        pairs = {k: f"{above[k]} {texts[k]}" for k in above.keys() & texts.keys()}
        pairs = {k: re.sub(r"(?i)^(max|min)(imum|\.)", r"\1", text) for k, text in pairs.items()}
        joined |= {k: text for k, text in pairs.items() if columns.knows(text)}
        if any(map(columns.knows, joined.values())):
            texts, first = texts | joined, first - 1
            groups = {k: text for k, text in texts.items() if k in above or k not in joined}
    while end < min(len(grid.lines), start + 1 + _MOST_ROWS_BELOW):
        below = filled(grid.lines[end][1])
        if not _continues(texts, below):
            break
        texts, end = _joined(texts, groups, below, columns), end + 1
    texts = _joined(texts, groups, units, columns)
    return Header(dict(sorted(texts.items())), range(first, end))


def _texts(grid: Grid, line: int) -> dict[int, str]:
    return {k: cells.tidy(str(cell)) for k, cell in filled(grid.lines[line][1]).items()}


def _at_or_left_of(texts: dict[int, str], column: int) -> str:
    """A heading stands over the columns up to the next one, whether or not it is merged."""
    return texts.get(max((k for k in texts if k <= column), default=-1), "")


def _gives_units(texts: dict[int, str], above: dict[int, str]) -> bool:
    """A title begins over the names, or further left. A row of units does not."""
    values = {k for k, text in texts.items() if cells.column_name(text) not in ("note", *_LABELS)}
    others = (text for k, text in above.items() if k not in values)
    return _is_caption(others) and any(looks_like_unit(above[k]) for k in values & above.keys())


def _is_caption(labels: Iterable[str]) -> bool:
    return all(cells.is_dash(x) or cells.keyword(x).strip("()[]:") in _UNITS for x in labels)


def _continues(texts: dict[int, str], below: dict[int, Any]) -> bool:
    """A row of words that names nothing is a part of the header."""
    if not all(map(_is_word, below.values())):
        return False
    labels = [
        below[k] for k, text in texts.items() if k in below and cells.keyword(text) in _LABELS
    ]
    has_more = any(cells.column_name(texts.get(k, "")) not in ("note", *_LABELS) for k in below)
    return has_more and _is_caption(labels) and not is_comment(next(iter(below.values())))


def _is_word(cell: Any) -> bool:
    """A unit is one, even if it begins with a number, as `1000 m3/d` does."""
    return isinstance(cell, str) and (looks_like_unit(cell) or not quantities.looks_numeric(cell))


def _joined(
    texts: dict[int, str], groups: dict[int, str], below: dict[int, Any], columns: Columns
) -> dict[int, str]:
    joined, word = dict(texts), ""
    for k in sorted(texts.keys() | below.keys()):
        # A unit that is written once holds for its whole group of columns.
        word = cells.tidy(below[k]) if k in below else "" if k in groups else word
        text = texts.get(k) or _at_or_left_of(groups, k)
        if not word or cells.is_dash(word) or cells.column_name(text) in ("note", *_LABELS):
            continue
        is_plain = columns.is_key(word) or columns.knows(f"{text} {word}") or word[0] in "(["
        joined[k] = f"{text} {word}" if is_plain else f"{text} ({word})"
    return joined


def is_transposed(grid: Grid, columns: Columns) -> bool:
    """Whether the names of the columns stand down the first one, and not across any row."""
    rows = [[str(cell) for cell in filled(row).values()] for _, row in grid.lines[:_MOST_COLUMNS]]
    down = {row[0] for row in rows if len(row) > 1 and columns.knows(row[0])}
    return len(down) > 1 and not any(any(map(columns.knows, row[1:])) for row in rows)
