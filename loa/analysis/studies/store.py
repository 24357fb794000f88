"""A study's file: one JSON object for each finished run, on a line of its own."""

import json
import math
import os
from pathlib import Path
from typing import Any

from loa.errors import LoaError

Row = dict[str, Any]
FORMAT, VERSION = "loa-study", 1
KEY = (
    *("model", "fingerprint", "scheme", "segments", "other_segments", "gamma", "partition"),
    *("tighten", "time_limit", "work_limit", "seed"),
)
_OPTIONAL = {"work_limit": None, "seed": 0}  # a row of version 1 may lack these
# JSON has no infinity, so these may be stored as "inf" or "-inf".
_NUMBERS = ("bound", "lp_bound", "mccormick", "mccormick_lp", "pg", "rpg", "gap_reduction")
_OPENING = json.dumps({"format": FORMAT})[:-1].encode()


def key(row: Row) -> tuple[Any, ...]:
    return tuple(row[name] for name in KEY)


class Store:
    """The rows that are known, by key. With no path they are kept only in memory."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self.path = None if path is None else Path(path)
        self.rows: dict[tuple[Any, ...], Row] = {}
        if self.path is not None:
            try:
                self._resume(self.path)
            except OSError as error:
                raise LoaError(f"Cannot keep the study in '{path}': {error.strerror}.") from None

    def add(self, row: Row) -> None:
        self.rows[key(row)] = row
        if self.path is not None:
            plain = {
                name: str(value) if isinstance(value, float) and math.isinf(value) else value
                for name, value in row.items()
            }
            with self.path.open("a", encoding="utf-8", newline="\n") as file:
                file.write(json.dumps({"format": FORMAT, "version": VERSION} | plain) + "\n")

    def _resume(self, path: Path) -> None:
        with path.open("a+b") as file:
            file.seek(0)
            *lines, rest = file.read().split(b"\n")
            for number, line in enumerate(lines, 1):
                if line.strip():
                    self._read(line, f"{path}, line {number}")
            if rest.rstrip().endswith(b"}") or not _OPENING.startswith(rest[: len(_OPENING)]):
                self._read(rest, f"{path}, line {len(lines) + 1}")
                file.write(b"\n")
            elif rest:  # a row that was cut short when its run was killed
                file.truncate(file.tell() - len(rest))

    def _read(self, line: bytes, place: str) -> None:
        try:
            row = json.loads(line)
            if row.pop("format") != FORMAT:
                raise ValueError
            if (version := row.pop("version")) != VERSION:
                raise LoaError(
                    f"{place} has version {version}, and this loa reads version {VERSION}. "
                    "Upgrade loa, or choose another output file."
                )
            row |= {name: float(row[name]) for name in _NUMBERS if row[name] is not None}
            row |= {name: row.get(name, default) for name, default in _OPTIONAL.items()}
            self.rows[key(row)] = row
        except (ValueError, KeyError, TypeError, AttributeError):
            raise LoaError(
                f"{place} is not a row of a study. Choose another output file, or remove the line."
            ) from None
