"""HTML tables for notebooks and for the report. Every cell is escaped here."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from loa.record import Record
from loa.result.summary import alternative_rows, alternatives_note, change_text, facts

# The styles are inline, since a notebook aligns every cell to the right.
_LEFT, _RIGHT = ' style="text-align:left"', ' style="text-align:right"'
_HEADINGS = {"worse_by": "worse by", "at_limit": "at limit", "gain_per_percent": "gain for 1 %"}


def summary_html(result: Record) -> str:
    return pairs_html(facts(result)) + notes_html(result) + alternatives_html(result)


def notes_html(result: Record) -> str:
    items = "".join(f"<li>{escape(note)}</li>" for note in result.notes)
    return f"<ul>{items}</ul>" if items else ""


def alternatives_html(result: Record) -> str:
    rows = [
        {name: row[name] for name in ("rank", "status", "objective", "worse_by")}
        | {"change": change_text(row, room=240)}
        for row in alternative_rows(result)
    ]
    if not rows:
        return ""
    note = alternatives_note(result)
    return table_html(rows) + (f"<p>{escape(note)}</p>" if note else "")


def pairs_html(pairs: Mapping[str, Any]) -> str:
    lines = (
        f"<tr><th{_LEFT}>{escape(name)}</th><td{_LEFT}>{escape(str(value))}</td></tr>"
        for name, value in pairs.items()
    )
    return f"<table>{''.join(lines)}</table>"


def table_html(rows: Sequence[Mapping[str, Any]], digits: int = 6) -> str:
    """A column that is empty in every row is left out."""
    align = {
        name: _RIGHT if any(_is_number(row[name]) for row in rows) else _LEFT
        for name in rows[0]
        if any(row[name] not in (None, "") for row in rows)
    }
    head = "".join(f"<th{a}>{escape(_HEADINGS.get(name, name))}</th>" for name, a in align.items())
    lines = (
        "".join(f"<td{a}>{escape(_text(row[name], digits))}</td>" for name, a in align.items())
        for row in rows
    )
    body = "".join(f"<tr>{line}</tr>\n" for line in lines)
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _text(value: Any, digits: int) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and math.isfinite(value):
        shown = value if abs(value) >= 1e-9 else 0.0  # as in the summary
        return f"{shown:,.0f}" if abs(shown) >= 10 ** (digits - 1) else f"{shown:,.{digits}g}"
    return "" if value is None else str(value)
