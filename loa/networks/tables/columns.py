"""The grammar of a header: a column's name, a key and a unit, as in `Load: oil (kg/h)`."""

import functools
import re
import typing
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from loa.networks.tables import cells
from loa.networks.tables.schema import Row
from loa.networks.units.grammar import looks_like_unit, parse

_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_SPELLINGS = {
    r"_?[.:(\[]_?": "_",
    r"[)\]]|_?\?$": "",
    r"flow_?rate$": "flow",
    r"^(max|min)imum_": r"\1_",
    r"^(notes|remarks?|comments?|description)$": "note",
    r"^units$": "unit",
}


class Column(NamedTuple):
    name: str  # empty if the table has no such column
    key: str | None = None
    unit: str = ""
    header: str = ""  # as it was written

    def __str__(self) -> str:
        return f"{self.name} {self.key or ''}".strip()


class Columns:
    """The columns of one table, or else the settings."""

    def __init__(self, table: str, row_type: type[Row], keys: Iterable[str] = ()) -> None:
        self.table, self.fields, self.keys = table, fields_of(row_type), list(keys)
        self.all = [
            Column(name, key)
            for name, is_keyed in self.fields.items()
            for key in (self.keys if is_keyed else [None])
        ]
        self._by_spelling = {_spelling(f"{c.key} {c.name}"): c for c in self.all if c.key}
        self._by_spelling |= {_spelling(str(column)): column for column in self.all}
        self.read = functools.cache(self._read)  # in TOML, each row repeats the headers

    def _read(self, header: str) -> Column:
        for name, unit in readings(header):
            if column := self._by_spelling.get(_spelling(name)):
                return column._replace(unit="" if cells.is_dash(unit) else unit, header=header)
        return Column("", header=header)

    def knows(self, header: str) -> bool:
        return bool(self.read(header).name)

    def is_key(self, text: str) -> bool:
        return any(_spelling(name) in map(_spelling, self.keys) for name, _ in readings(text))

    def group(self, header: str) -> str:
        """The name that it begins with, if that has a column for each key, as `load` does."""
        keyed = filter(self.fields.get, self.fields)
        return next((name for name in keyed if f"{_spelling(header)}_".startswith(f"{name}_")), "")


@functools.cache
def fields_of(row_type: type[Row]) -> dict[str, bool]:
    """A table's columns, and whether each stands for one column per key."""
    return {
        field.alias or name: typing.get_origin(field.annotation) is dict
        for name, field in row_type.model_fields.items()
    }


def readings(header: str) -> Iterator[tuple[str, str]]:
    """The ways to part a header into a name and a unit, starting with no unit."""
    header = cells.tidy(header)
    yield header, ""
    for match in reversed(list(_BRACKETS.finditer(header))):
        yield header[: match.start()] + header[match.end() :], cells.tidy(match[0][1:-1])
    for match in re.finditer(r",\s*| in | / | ", header):
        unit = header[match.end() :].removeprefix("in ")
        if unit[:1] not in "([/" and (looks_like_unit(unit) or parse(unit).is_listed):
            yield header[: match.start()], unit


@functools.lru_cache(maxsize=10_000)
def _spelling(name: str) -> str:
    word = cells.keyword(name)
    for pattern, replacement in _SPELLINGS.items():
        word = re.sub(pattern, replacement, word)
    return word
