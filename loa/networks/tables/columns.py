"""What a header means: which column, for which key and in which unit, or none of the table's."""

import functools
import re
import typing
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from loa.networks.tables import cells
from loa.networks.tables.schema import Row, Schema, Setting, Sheet
from loa.networks.units.grammar import looks_like_unit, parse

_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")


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


def keys_in(schema: Schema, settings: list[Setting], sheets: Mapping[str, Sheet]) -> list[str]:
    """The contaminants, qualities or components. Their faults are listed with the others'."""
    if schema.keys in sheets:
        return sheets[schema.keys].names()
    listed = (row.cell for row in settings if cells.keyword(row.name).startswith(schema.keys))
    return [cells.tidy(str(key)) for cell in listed for key in cells.parts(cell)]


class Columns:
    """The columns of one table, or else the settings."""

    def __init__(self, schema: Schema, table: str, keys: Iterable[str]) -> None:
        self._schema, self._known = schema, fields_of(schema.tables.get(table, schema.settings))
        self.keys = {cells.keyword(key): key for key in keys}
        self.all = [
            Column(name, key)
            for name, is_keyed in self._known.items()
            for key in (self.keys.values() if is_keyed else [None])
        ]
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

    def get(self, header: str) -> Column | None:
        try:
            return self.find(header)
        except ValueError:
            return None

    def is_key(self, text: str) -> bool:
        return any(cells.keyword(name) in self.keys for name, _ in readings(text))

    def _without_unit(self, header: str) -> tuple[str, str | None]:
        if self._known.get(word := cells.column_name(header)) is False:
            return word, None
        for column in filter(self._known.get, self._known):
            if word == column:
                key = next(iter(self.keys.values()), "A")
                raise ValueError(
                    f"it needs a value for each of the {self._schema.keys}, as in a column "
                    f"'{column} {key}' or in {column} = {{ {key} = 1 }}."
                )
            if match := re.fullmatch(rf"{column}(?:_?[.:]_?(.+)|_?[(\[](.+)[)\]]|_(.+))", word):
                if (key := match[1] or match[2] or match[3]) in self.keys:
                    return column, self.keys[key]
                hint = cells.suggest(key, self.keys.values())
                raise ValueError(f"it names none of the {self._schema.keys}. {hint}")
        raise UnknownColumn(f"there is no such column. {cells.suggest(header, self._known)}")
