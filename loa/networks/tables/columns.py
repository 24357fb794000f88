"""What a header means: which column, for which key and in which unit, or none of the table's."""

import functools
import re
import typing
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from loa.networks.tables import cells
from loa.networks.tables.schema import Row, Schema
from loa.networks.units.grammar import looks_like_unit, parse

_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
LABELS = {"name", "note", "from", "to", "unit"}


class UnknownColumn(ValueError):
    pass


class Column(NamedTuple):
    name: str
    key: str | None = None
    unit: str = ""  # as the header gives it

    def __str__(self) -> str:
        return f"{self.name} {self.key or ''}".strip()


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


class Columns:
    """The columns of one table. `keys` is None if the list of keys is itself at fault."""

    def __init__(self, schema: Schema, table: str, keys: Iterable[str] | None) -> None:
        self._schema, self._known = schema, fields_of(schema.tables[table])
        self._keys = None if keys is None else {cells.keyword(key): cells.tidy(key) for key in keys}
        own_keys = list((self._keys or {}).values())
        self.all = [Column(c) for c, is_keyed in self._known.items() if not is_keyed]
        self.all += [
            Column(c, k) for c, is_keyed in self._known.items() if is_keyed for k in own_keys
        ]
        terms = (c for row in schema.tables.values() for c in fields_of(row).keys() - LABELS)
        self.vocabulary = {*terms, *own_keys}
        self.find = functools.cache(self._find)  # in TOML, each row repeats the headers

    def _find(self, header: str) -> Column:
        """`load A`, `Load: a` and `load (A) [kg/h]` are one column. Raises ValueError."""
        errors: list[ValueError] = []
        for name, unit in readings(header):
            try:
                return Column(*self._without_unit(name), "" if cells.is_dash(unit) else unit)
            except ValueError as error:
                errors += [error] if not errors or looks_like_unit(unit) else []
        raise errors[:2][-1]  # that of the name without its unit, if it has one

    def knows(self, header: str) -> bool:
        try:
            return bool(self.find(header))
        except ValueError:
            return False

    def is_key(self, text: str) -> bool:
        return any(cells.keyword(name) in (self._keys or ()) for name, _ in readings(text))

    def _without_unit(self, header: str) -> tuple[str, str | None]:
        known, word, keys = self._known, cells.column_name(header), self._keys
        if known.get(word) is False:
            return word, None
        for column in (column for column, keyed in known.items() if keyed):
            if word == column:
                key = next(iter((keys or {}).values()), "A")
                raise ValueError(
                    f"it needs a value for each of the {self._schema.keys}, as in a column "
                    f"'{column} {key}' or in {column} = {{ {key} = 1 }}."
                )
            if match := re.fullmatch(rf"{column}(?:_?[.:]_?(.+)|_?[(\[](.+)[)\]]|_(.+))", word):
                key = match[1] or match[2] or match[3]
                if keys is None:
                    return column, key
                if key not in keys:
                    hint = cells.suggest(key, keys.values())
                    raise ValueError(f"it names none of the {self._schema.keys}. {hint}")
                return column, keys[key]
        raise UnknownColumn(f"there is no such column. {cells.suggest(header, known)}")
