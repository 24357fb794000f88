"""A table's header, which may take several rows: groups of columns, their keys and their units."""

from collections.abc import Iterable
from typing import NamedTuple

from loa.networks.files.grid import Grid, Line, is_comment
from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import Columns
from loa.networks.tables.schema import LABELS
from loa.networks.units.grammar import looks_like_unit

_UNITS = ("unit", "units", "uom")  # what a row of units says under `name`
_MOST_ROWS_BELOW = 2
_MOST_COLUMNS = 40


class Header(NamedTuple):
    texts: dict[int, str]  # by column, with the rows joined
    rows: list[int]


def read_header(grid: Grid, columns: Columns) -> Header:
    rows = [grid.header_row]
    texts = grid.texts(rows[0])
    higher = iter([number for number in reversed(grid.lines) if number < rows[0]])
    lower = [number for number in grid.lines if number > rows[0]]
    units: Line = {}
    if _gives_units(texts, above := grid.texts(number := next(higher, 0)), columns):
        units, rows = above, [number, *rows]
        above = grid.texts(number := next(higher, 0))
    keyed = [k for k, text in texts.items() if columns.is_key(text) and not columns.knows(text)]
    joined = {k: f"{_at_or_left_of(above, k)} {texts[k]}".strip() for k in keyed}
    # A name may be broken over the two rows, as `Maximum` over `flow`.
    pairs = {k: f"{above[k]} {texts[k]}" for k in above.keys() & texts.keys()}
    joined |= {k: text for k, text in pairs.items() if columns.knows(text)}
    groups = texts
    if any(map(columns.knows, joined.values())):
        texts, rows = texts | joined, [number, *rows]
        groups = {k: text for k, text in texts.items() if k in above or k not in joined}
    for number in lower[:_MOST_ROWS_BELOW]:
        if not _continues(texts, grid.lines[number], columns):
            break
        texts, rows = _joined(texts, groups, grid.lines[number], columns), [*rows, number]
    return Header(dict(sorted(_joined(texts, groups, units, columns).items())), rows)


def _at_or_left_of(texts: dict[int, str], column: int) -> str:
    """A heading stands over the columns up to the next one, whether or not it is merged."""
    return texts.get(max((k for k in texts if k <= column), default=-1), "")


def _has_values(header: str, columns: Columns) -> bool:
    return columns.read(header).name not in ("note", *LABELS)


def _gives_units(texts: dict[int, str], above: dict[int, str], columns: Columns) -> bool:
    """A title begins over the names, or further left. A row of units does not."""
    values = {k for k, text in texts.items() if _has_values(text, columns)}
    others = (text for k, text in above.items() if k not in values)
    return _is_caption(others) and any(looks_like_unit(above[k]) for k in values & above.keys())


def _is_caption(labels: Iterable[str]) -> bool:
    return all(cells.is_dash(x) or cells.keyword(x).strip("()[]:") in _UNITS for x in labels)


def _continues(texts: dict[int, str], below: Line, columns: Columns) -> bool:
    """A row of words that names nothing is a part of the header."""
    if not all(map(_is_word, below.values())):
        return False
    labels = [cell for k, cell in below.items() if cells.keyword(texts.get(k, "")) in LABELS]
    has_more = any(_has_values(texts.get(k, ""), columns) for k in below)
    return has_more and _is_caption(labels) and not is_comment(below)


def _is_word(cell: object) -> bool:
    """A unit is one, even if it begins with a number, as `1000 m3/d` does."""
    return isinstance(cell, str) and (looks_like_unit(cell) or not quantities.looks_numeric(cell))


def _joined(
    texts: dict[int, str], groups: dict[int, str], below: Line, columns: Columns
) -> dict[int, str]:
    joined, word = dict(texts), ""
    for k in sorted(texts.keys() | below.keys()):
        # A unit that is written once holds for its whole group of columns.
        word = cells.tidy(below[k]) if k in below else "" if k in groups else word
        text = texts.get(k) or _at_or_left_of(groups, k)
        if not word or cells.is_dash(word) or not _has_values(text, columns):
            continue
        is_plain = columns.is_key(word) or columns.knows(f"{text} {word}") or word[0] in "(["
        joined[k] = f"{text} {word}" if is_plain else f"{text} ({word})"
    return joined


def is_transposed(grid: Grid, columns: Columns) -> bool:
    """Whether the names of the columns stand down the first one, and not across any row."""
    rows = [list(grid.texts(number).values()) for number in list(grid.lines)[:_MOST_COLUMNS]]
    down = {row[0] for row in rows if len(row) > 1 and columns.knows(row[0])}
    return len(down) > 1 and not any(any(map(columns.knows, row[1:])) for row in rows)
