"""The two encodings of an .nl file behind one interface, each knowing its position."""

import math
import re
import struct
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import Any

from loa.errors import LoaError

_COMMENT = re.compile("#.*")
_TRUNCATED = "the file ends too early. It is truncated: write it again"


class Tokens(ABC):
    """A file is a run of records. Most start with a one-letter key; all hold a few fields."""

    path: Path

    @abstractmethod
    def at_end(self) -> bool: ...

    @abstractmethod
    def key(self) -> str:
        """Start a record that has a key, and return the key."""

    @abstractmethod
    def record(self) -> None:
        """Start a record that has no key."""

    @abstractmethod
    def integer(self) -> int: ...

    @abstractmethod
    def real(self) -> float: ...

    @abstractmethod
    def constant(self, key: str) -> float:
        """The number after the key `n`, `s` or `l`."""

    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def position(self) -> str: ...

    def error(self, problem: str) -> LoaError:
        return LoaError(f"{self.path}, {self.position()}: {problem}.")

    def index(self, size: int, what: str) -> int:
        index = self.integer()
        if not 0 <= index < size:
            raise self.error(f"there is no {what} {index}; the header declares {size}")
        return index

    def count(self, most: int, what: str) -> int:
        count = self.integer()
        if not 0 <= count <= most:
            raise self.error(f"{count} {what} are declared, where 0 to {most} are possible")
        return count

    def entries(self, count: int, size: int, what: str) -> list[tuple[int, float]]:
        """Records of an index and a number."""
        entries = []
        for _ in range(count):
            self.record()
            entries.append((self.index(size, what), self.finite(self.real())))
        return entries

    def finite(self, number: float) -> float:
        if not math.isfinite(number):
            raise self.error(f"expected a finite number, found {number}")
        return number


class TextTokens(Tokens):
    """One record a line, with an optional comment after `#`."""

    def __init__(self, path: Path, data: bytes) -> None:
        self.path = path
        # A last line with no line end may have lost digits, so it is never read.
        *self._lines, self._unfinished = _COMMENT.sub("", data.decode("latin-1")).split("\n")
        self._lines = list(map(str.strip, self._lines))
        self._line_number = 0
        self._fields: list[str] = []

    def at_end(self) -> bool:
        while self._line_number < len(self._lines):
            if self._lines[self._line_number]:
                return False
            self._line_number += 1
        return not self._unfinished.strip()

    def _next_line(self) -> str:
        if self._fields:
            raise self.error(f"unexpected {self._fields[-1][:40]!r} at the end of the line")
        while self._line_number < len(self._lines):
            line = self._lines[self._line_number]
            self._line_number += 1
            if line:
                return line
        self._line_number += 1
        raise self.error(_TRUNCATED)

    def key(self) -> str:
        line = self._next_line()
        self._fields = line[1:].split()[::-1]
        return line[0]

    def record(self) -> None:
        self._fields = self._next_line().split()[::-1]

    def entries(self, count: int, size: int, what: str) -> list[tuple[int, float]]:
        """Most of a file is these, so plain lines are read at once."""
        lines = map(str.split, self._lines[self._line_number : self._line_number + count])
        with suppress(ValueError):
            found = [(int(j), float(a)) for j, a in lines]
            is_sound = all(0 <= j < size and math.isfinite(a) for j, a in found)
            if is_sound and len(found) == count and not self._fields:
                self._line_number += count
                return found
        return super().entries(count, size, what)

    def fields_left(self) -> int:
        return len(self._fields)

    def name(self) -> str:
        if not self._fields:
            raise self.error("the line ends too early")
        return self._fields.pop()

    def integer(self) -> int:
        field = self.name()
        try:
            return int(field)
        except ValueError:
            raise self.error(f"expected an integer, found {field[:40]!r}") from None

    def real(self) -> float:
        field = self.name()
        try:
            return float(field)
        except ValueError:
            raise self.error(f"expected a number, found {field[:40]!r}") from None

    def constant(self, key: str) -> float:
        return self.real()

    def position(self) -> str:
        return f"line {self._line_number}"


class BinaryTokens(Tokens):
    """Keys of one byte and machine numbers, with nothing between the records."""

    def __init__(self, path: Path, data: bytes, start: int, big_endian: bool) -> None:
        self.path = path
        self._data = data
        self._start = self._next = start
        order = ">" if big_endian else "<"
        self._byte = struct.Struct("c")
        self._integer = struct.Struct(order + "i")
        self._real = struct.Struct(order + "d")
        self._constants = {"n": self._real, "l": self._integer, "s": struct.Struct(order + "h")}

    def _take(self, layout: struct.Struct) -> Any:
        self._start = self._next
        self._next += layout.size
        if self._next > len(self._data):
            raise self.error(_TRUNCATED)
        return layout.unpack_from(self._data, self._start)[0]

    def at_end(self) -> bool:
        return self._next >= len(self._data)

    def key(self) -> str:
        return self._take(self._byte).decode("latin-1")

    def record(self) -> None:
        return None

    def integer(self) -> int:
        return self._take(self._integer)

    def real(self) -> float:
        return self._take(self._real)

    def constant(self, key: str) -> float:
        return float(self._take(self._constants[key]))

    def name(self) -> str:
        length = self.count(len(self._data), "characters")
        return self._take(struct.Struct(f"{length}s")).decode("latin-1")

    def position(self) -> str:
        return f"byte {self._start}"
