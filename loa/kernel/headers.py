"""Reads the structs and enums of the kernel's C headers, so that Python never restates them.

It knows only the plain declarations that those headers use, and refuses any other.
"""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

PRIVATE = "// Python sees no further."  # a struct is mirrored up to this comment
_COMMENT = re.compile(r"//.*")
_FIELDS = re.compile(r"(?:const )?(\w+) (.+)")
_PLAIN = re.compile(r"(\*?)(\w+)(?:\[(\d+)\])?")
_TABLE = re.compile(r"\((\*)(\w+)\)()\[\d+\]")
_CALLBACK = re.compile(r"\(\*(\w+)\)\((.*)\)")


class HeaderError(ImportError):
    """Python asks for something that the headers do not declare in a form that it can read."""


class Field(NamedTuple):
    name: str
    kind: str  # the C type, or for a callback the type of its result
    is_pointer: bool
    length: int = 0  # only an array has one
    arguments: "list[Field] | None" = None  # only a callback has them


@cache
def kernel_text() -> str:
    paths = sorted(Path(__file__).parent.rglob("*.h"))
    return "\n".join(path.read_text(encoding="utf-8") for path in paths)


def fields(struct: str, text: str | None = None) -> list[Field]:
    """The fields of the struct of this name, in their order."""
    text = text or kernel_text()
    if text.count(end := f"\n}} {struct};") == 1:
        body = text.partition(end)[0].rpartition("\ntypedef struct {\n")[2]
    elif text.count(start := f"\nstruct {struct} {{\n") == 1:
        body = text.partition(start)[2].partition("\n};")[0]
    else:
        raise HeaderError(f"The kernel's headers must define the struct {struct} exactly once.")
    statements = _COMMENT.sub("", body.partition(PRIVATE)[0]).split(";")
    return [field for statement in statements if statement.strip() for field in _read(statement)]


def enum(*names: str, text: str | None = None) -> list[int]:
    """The values of these constants, which must be all the members of one enum."""
    found = [members for members in _enums(text or kernel_text()) if members.keys() == set(names)]
    if len(found) != 1:
        raise HeaderError(f"The kernel's headers must have exactly one enum of {', '.join(names)}.")
    return [found[0][name] for name in names]


@cache
def _enums(text: str) -> list[dict[str, int]]:
    enums = []
    for body in re.findall(r"enum \{(.*?)\}", _COMMENT.sub("", text), re.DOTALL):
        members, value = {}, -1
        for member in filter(str.strip, body.split(",")):
            name, _, given = member.partition("=")
            members[name.strip()] = value = int(given) if given else value + 1
        enums.append(members)
    return enums


def _read(statement: str) -> list[Field]:
    if declared := _FIELDS.fullmatch(statement := " ".join(statement.split())):
        kind, rest = declared.groups()
        if callback := _CALLBACK.fullmatch(rest):
            parts = [] if callback[2] == "void" else callback[2].split(",")
            return [Field(callback[1], kind, False, 0, [_read(part)[0] for part in parts])]
        names = [_PLAIN.fullmatch(part) or _TABLE.fullmatch(part) for part in rest.split(", ")]
        if all(names):
            return [
                Field(name[2], kind, bool(name[1]), int(name[3] or 0)) for name in names if name
            ]
    raise HeaderError(f"Python cannot mirror '{statement}' in the kernel's headers.")
