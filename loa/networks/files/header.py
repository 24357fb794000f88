"""A table's header, which may take several rows: groups of columns, their keys and their units."""

from dataclasses import dataclass
from typing import Any

from loa.networks.files.grid import Grid, filled, is_comment
from loa.networks.tables import cells
from loa.networks.tables.columns import Columns

_LABELS = ("name", "from", "to")
_UNITS = ("unit", "units", "uom")  # what a row of units says under `name`
_MOST_ROWS_BELOW = 2


@dataclass(frozen=True)
class Header:
    texts: dict[int, str]  # by column, with the rows joined
    span: range  # of the grid's lines


def read_header(grid: Grid, start: int, columns: Columns) -> Header:
    texts, first, end = _texts(grid, start), start, start + 1
    keyed = [k for k, text in texts.items() if columns.is_key(text) and not columns.knows(text)]
    if keyed and start:
        groups = _texts(grid, start - 1)
        joined = {k: f"{_at_or_left_of(groups, k)} {texts[k]}".strip() for k in keyed}
        if any(map(columns.knows, joined.values())):
            texts, first = texts | joined, start - 1
    groups = dict(texts)
    while end < min(len(grid.lines), start + 1 + _MOST_ROWS_BELOW):
        below = filled(grid.lines[end][1])
        if not _continues(texts, below):
            break
        texts, end = _joined(texts, groups, below, columns), end + 1
    return Header(dict(sorted(texts.items())), range(first, end))


def _texts(grid: Grid, line: int) -> dict[int, str]:
    return {k: cells.tidy(str(cell)) for k, cell in filled(grid.lines[line][1]).items()}


def _at_or_left_of(texts: dict[int, str], column: int) -> str:
    """A heading stands over the columns up to the next one, whether or not it is merged."""
    return texts.get(max((k for k in texts if k <= column), default=-1), "")


def _continues(texts: dict[int, str], below: dict[int, Any]) -> bool:
    """A row of words that names nothing is a part of the header."""
    if not all(isinstance(cell, str) and not cells.looks_numeric(cell) for cell in below.values()):
        return False
    labels = [
        below[k] for k, text in texts.items() if k in below and cells.keyword(text) in _LABELS
    ]
    is_named = any(
        not cells.is_dash(label) and cells.keyword(label).strip("()[]:") not in _UNITS
        for label in labels
    )
    has_more = any(cells.column_name(texts.get(k, "")) not in ("note", *_LABELS) for k in below)
    return has_more and not is_named and not is_comment(next(iter(below.values())))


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
