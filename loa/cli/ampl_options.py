"""Options as AMPL, JuMP and Pyomo write them, turned into keywords of `loa.solve`."""

import re
from typing import Any

from loa.errors import LoaError
from loa.plugins.common.spellings import LOA_NAMES, respell, typed

_SWITCHES = ("tee", "tighten")  # AMPL's users write 0 and 1 for these
# A quotation mark counts only at the start of a value, so a path may hold an apostrophe.
# Within the marks, two of them stand for one. A backslash belongs to a Windows path.
_QUOTED = r"""(?:"(?:[^"]|"")*"|'(?:[^']|'')*')"""
_WORD = re.compile(rf"""#.*|((?:\w*=)?{_QUOTED}(?!\S)|\S+)""")


def read_options(environment: str, arguments: list[str]) -> dict[str, Any]:
    """The arguments override the text of the variable `loa_options`."""
    words = []
    for argument in arguments:
        # Pyomo gives a value with spaces no quotes here, and JuMP may give "key value" as one.
        words += _split(argument) if re.match(r"\w+\s", argument) else [argument]
    return respell(
        LOA_NAMES,
        _keywords(_split(environment), "the variable loa_options"),
        _keywords(words, "the command line"),
    )


def _split(text: str) -> list[str]:
    return [word for word in _WORD.findall(text) if word]


def _keywords(words: list[str], place: str) -> dict[str, Any]:
    """AMPL allows `key=value`, `key = value` and `key value`."""
    options = {}
    rest = iter(words)
    for word in rest:
        name, equals, text = _unquoted(word, place).partition("=")
        if not equals and (text := next(rest, "")).startswith("="):
            text = text[1:]
        if not (text := _unquoted(text or next(rest, ""), place)):
            raise LoaError(f"The option '{name}' has no value. Write {name}=VALUE.")
        key, value = name.lower(), None if text.lower() == "none" else typed(text)
        if key in _SWITCHES and value in (0, 1):
            value = bool(value)
        options[key] = value
    return options


def _unquoted(text: str, place: str) -> str:
    if not text.startswith(("'", '"')):
        return text
    if not re.fullmatch(_QUOTED, text):
        raise LoaError(f"In {place}, {text} has no closing quotation mark at its end. Add one.")
    return text[1:-1].replace(text[0] * 2, text[0])
