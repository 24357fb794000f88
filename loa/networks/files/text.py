"""Read a text file in whichever encoding it was saved."""

import json
import logging
import math
from pathlib import Path

from charset_normalizer import from_bytes

from loa.errors import LoaError

MAX_BYTES = 5_000_000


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
    encodings = [json.detect_encoding(data).removesuffix("-sig"), "cp1252"]
    found = from_bytes(data, cp_isolation=encodings, threshold=math.inf, preemptive_behaviour=False)
    # The library's own ranking is misled by a table's few letters, and garbles a lone £ in UTF-8.
    match = min(found, key=lambda match: match.encoding == "cp1252", default=None)
    if match is None or "\0" in str(match):
        raise LoaError(f"{path} is not text in a known encoding. Save it as UTF-8 text.")
    text = str(match).lstrip("\ufeff").rstrip("\x1a")
    if match.encoding == "cp1252" and (letters := [c for c in text if not c.isascii()]):
        line = len(text[: text.index(letters[0]) + 1].splitlines())
        notes.append(
            f"{path} is not UTF-8, so its encoding is ambiguous. It was read as Windows-1252, with "
            f"'{letters[0]}' in line {line}. If that is wrong, save the file as UTF-8."
        )
        logging.getLogger("loa").warning(notes[-1])  # garbled names may get the file refused
    return text
