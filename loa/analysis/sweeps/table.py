"""The cases of a sweep as rows, with the places where the structure changes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from loa.errors import import_extra
from loa.modeling.graph import flowsheet
from loa.result import Result
from loa.result.markup import table_html
from loa.result.summary import binaries_at_one, change_text, finite, telling

_COLUMNS = (
    "status",
    "objective",
    "bound",
    "gap",
    "design",
    "change",
    "structure",
    "seconds",
    "note",
)


@dataclass(frozen=True)
class Case:
    values: tuple[float, ...]
    result: Result | None  # None if it could not be solved, or was not reached
    note: str = ""


@dataclass(frozen=True)
class Sweep:
    """What `loa.sweep` returns. The last of the `names` varies fastest."""

    names: tuple[str, ...]
    _cases: Sequence[Case] = field(repr=False)
    notes: list[str]  # on how the model's tables were read

    @property
    def results(self) -> list[Result | None]:
        """One for each row, with a model of its own."""
        return [case.result for case in self._cases]

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """Cases with the same structure share a `design` number. `change` is from the row above."""
        rows: list[dict[str, Any]] = []
        numbers: dict[frozenset[str], int] = {}
        last: list[str] | None = None
        for case in self._cases:
            row = dict(zip(self.labels, case.values, strict=True)) | dict.fromkeys(_COLUMNS)
            row |= {"status": "not solved", "change": "", "structure": [], "note": case.note}
            if result := case.result:
                row |= {"status": str(result.status), "seconds": result.seconds}
                row |= {k: finite(getattr(result, k)) for k in ("objective", "bound", "gap")}
            if result and result.objective is not None:
                parts = _structure(result)
                design = numbers.setdefault(frozenset(parts), len(numbers) + 1)
                row |= {"design": design, "structure": parts, "change": _change(last, parts)}
                last = parts
            rows.append(row)
        return rows

    @property
    def labels(self) -> list[str]:
        return [f"{name} (varied)" if name in _COLUMNS else name for name in self.names]

    def to_pandas(self) -> Any:
        """The rows, labelled by the values that were varied."""
        return import_extra("pandas", "tables").DataFrame(self.rows).set_index(self.labels)

    def __str__(self) -> str:
        columns = [*self.labels, "status", "objective", "design"]
        lines = [columns, *([_text(row[name]) for name in columns] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        remarks = ["change", *(row["note"] or row["change"] for row in self.rows)]
        return "\n".join(
            "  ".join([*map(str.rjust, line, widths), remark]).rstrip()
            for line, remark in zip(lines, remarks, strict=True)
        )

    def _repr_html_(self) -> str:
        shown = (*self.labels, "status", "objective", "design", "change", "note")
        return table_html([{name: row[name] for name in shown} for row in self.rows])


def _structure(result: Result) -> list[str]:
    """In a network, the pipes in use count too."""
    chosen = telling(result.structure) if result.structure else None
    if (sheet := flowsheet(result)) is None:
        return binaries_at_one(result) if chosen is None else chosen
    used = (link for link in sheet.connections if link.flow)
    units = [name for name in chosen or () if not name.startswith("pipe[")]
    return units + [f"{link.origin} -> {link.destination}" for link in used]


def _change(before: list[str] | None, now: list[str]) -> str:
    if before is None or set(before) == set(now):
        return ""
    adds, drops = (
        [n for n in one if n not in other] for one, other in ((now, before), (before, now))
    )
    return change_text({"adds": adds, "drops": drops}) or "another structure"


def _text(value: Any) -> str:
    return "-" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)
