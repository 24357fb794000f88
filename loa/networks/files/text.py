"""Read a text file in whichever encoding it was saved."""

import codecs
import logging
from pathlib import Path

from loa.errors import LoaError

MAX_BYTES = 5_000_000
_MARKS = (  # UTF-32's marks begin like UTF-16's, so they come first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_size(path: Path, size: int, most: int = MAX_BYTES, state: str = "") -> None:
    if size > most:
        raise LoaError(
            f"{path} is too large{state}: the limit for a network is {most / 1e6:g} MB. "
            "Keep only the network's tables in it."
        )


def read_text(path: Path, notes: list[str]) -> str:
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    check_size(path, len(data))
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise LoaError(f"{path} is damaged {encoding} text. Save it again as UTF-8.") from error
        text = _read_code_page(path, data, error.start, notes)
    if "\0" in text:
        raise LoaError(f"{path} is not a text file. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _read_code_page(path: Path, data: bytes, position: int, notes: list[str]) -> str:
    """No mark tells one code page from another, so the likeliest is used, with a warning."""
    line = len(data[: position + 1].splitlines())
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError as error:
        raise LoaError(
            f"{path}, line {line}: the encoding is ambiguous, being neither UTF-8 nor "
            "Windows-1252. Save the file as UTF-8."
        ) from error
    note = (
        f"{path} is not UTF-8, so its encoding is ambiguous. It was read as Windows-1252, with "
        f"'{text[position]}' in line {line}. If that is wrong, save the file as UTF-8."
    )
    notes.append(note)
    logging.getLogger("loa").warning(note)  # garbled names may get the file refused, with no result
    return text
