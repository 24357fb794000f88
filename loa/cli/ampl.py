"""The AMPL solver protocol: `loa STUB -AMPL key=value` reads STUB.nl and writes STUB.sol."""

import os
import re
import shlex
from contextlib import suppress
from pathlib import Path
from typing import Any

import loa
from loa.errors import LoaError
from loa.formats.nl import load_nl
from loa.formats.sol import message, write_sol

_WORDS = {"true": True, "false": False, "none": None}
_SWITCHES = ("tee", "tighten")  # AMPL's users write 0 and 1 for these


def answer(words: list[str]) -> int:
    if not words:
        raise LoaError("-AMPL needs a file: loa STUB -AMPL [key=value ...]")
    stub, *settings = words
    stub = stub.removesuffix(".nl")
    options = _options(_environment_words()) | _options(settings)
    problem = load_nl(Path(f"{stub}.nl"))
    result = loa.solve(problem.model, **options)
    write_sol(Path(f"{stub}.sol"), problem, result)
    print(message(result))
    return 0


def _environment_words() -> list[str]:
    words = shlex.shlex(re.sub(r"\s*=\s*", "=", os.environ.get("loa_options", "")), posix=True)  # noqa: SIM112
    words.whitespace_split = True
    words.escape = ""  # a backslash belongs to a Windows path
    try:
        return list(words)
    except ValueError as error:
        raise LoaError(f"Cannot read the variable loa_options: {error}.") from None


def _options(words: list[str]) -> dict[str, Any]:
    """AMPL allows both `key=value` and `key value`."""
    options = {}
    rest = iter(words)
    for word in rest:
        key, equals, text = word.partition("=")
        text = text if equals else next(rest, "")
        if not text:
            raise LoaError(f"The option '{key}' has no value. Write {key}=VALUE.")
        value = _value(text)
        options[key] = bool(value) if key in _SWITCHES and value in (0, 1) else value
    return options


def _value(text: str) -> Any:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return _WORDS.get(text.lower(), text)
