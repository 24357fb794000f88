"""Read a text file in whichever encoding it was saved."""

import logging
import re
from pathlib import Path

import chardet

from loa.errors import LoaError
from loa.networks.files.grid import MAX_BYTES, check_size
from loa.networks.tables.schema import Findings

# A table has too few letters to tell one code page from another, so only the likeliest is listed.
_ENCODINGS = ["utf-8", "utf-8-sig", "cp1252"]
_ENCODINGS += [f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")]


def read_text(path: Path, findings: Findings) -> str:
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    check_size(path, len(data))
    # DOS ends a file with ^Z, which would make a short one look binary.
    found = chardet.detect(data.rstrip(b"\x1a"), include_encodings=_ENCODINGS, max_bytes=MAX_BYTES)
    try:
        text = data.decode(found["encoding"] or "").lstrip("\ufeff").rstrip("\x1a")
    except (LookupError, UnicodeError) as error:
        raise LoaError(f"{path} is not text in a known encoding. Save it as UTF-8.") from error
    if found["encoding"] == "Windows-1252" and (letters := [c for c in text if not c.isascii()]):
        line = len(text[: text.index(letters[0]) + 1].splitlines())
        news = (
            "it is not UTF-8, so its encoding is ambiguous. It was read as Windows-1252, with "
            f"'{letters[0]}' in line {line}. If that is wrong, save the file as UTF-8"
        )
        findings.note(str(path), news)
        logging.getLogger("loa").warning(f"{path}: {news}.")  # garbled names may get it refused
    return re.sub(r"\r\n?", "\n", text)
