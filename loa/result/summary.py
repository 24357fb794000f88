"""A result in a few lines: what was proved, what was chosen, and how its rivals differ."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from loa.application import application_of
from loa.reading.by_name import variables_of
from loa.reading.constructs.kernel_blocks import is_kernel
from loa.record import Parts, Record
from loa.status import ENDINGS, Status

_LINE = 88  # the room for a list of names
_LISTED_ALTERNATIVES = 10
_LEFT_OUT = ("absent[", "no_pipe[")  # a Superstructure's disjuncts for what is not built


def summary_text(result: Record) -> str:
    lines = [f"{name:<11}{text}" for name, text in facts(result).items()]
    lines += [f"{'note':<11}{note}" for note in result.notes]
    if rows := alternative_rows(result):
        cells = [("rank", "objective", "worse by", "change")]
        cells += [
            (
                str(row["rank"]),
                _number(row["objective"]),
                f"{row['worse_by']:.6g}" if row["rank"] > 1 else "",
                ("" if row["status"] == Status.OPTIMAL else "(not proved) ") + change_text(row),
            )
            for row in rows[:_LISTED_ALTERNATIVES]
        ]
        lines += ["", *("{:>4}  {:>14}  {:>12}  {}".format(*line).rstrip() for line in cells)]
        if len(rows) > _LISTED_ALTERNATIVES:
            lines.append(f"and {len(rows) - _LISTED_ALTERNATIVES} more")
        if note := alternatives_note(result):
            lines.append(note)
    return "\n".join(lines)


def facts(result: Record) -> dict[str, str]:
    # Once the best design is proved, a limit can only have cut the list of alternatives short.
    ending = "" if result.status == Status.OPTIMAL else ENDINGS[result.stopped_by]
    found = {"status": f"{result.status}{ending}"}
    if result.objective is not None:
        found["objective"] = _number(result.objective)
    if result.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        found["bound"] = _number(result.bound) if math.isfinite(result.bound) else "none proved"
    if result.objective is not None and math.isfinite(result.gap):
        found["gap"] = _percent(result.gap)
    if result.structure:
        found["structure"] = _shortened(telling(result.structure), _LINE) or "no optional part"
    if result.parts:
        found["parts"] = parts_text(result.parts)
    if (simplest := result.simplest) and simplest.parts and simplest.objective is not None:
        found["simplest"] = f"{parts_text(simplest.parts)}, at {_number(simplest.objective)}"
    found["time"] = f"{result.seconds:.2f} s"
    return found


def finite(number: float | None) -> float | None:
    """Turn an infinite number into None, since JSON has no infinity."""
    return float(number) if number is not None and math.isfinite(number) else None


def parts_text(parts: Parts) -> str:
    kind = parts.kind if parts.count != 1 else parts.kind.replace("ies", "y").removesuffix("s")
    return f"{parts.count} {kind} ({'proved the fewest' if parts.proved else 'fewer may do'})"


def alternative_rows(result: Record) -> list[dict[str, Any]]:
    """Each alternative, with the choices that it `adds` to the best one's and `drops` from them."""
    rows = []
    for rank, rival in enumerate(result.alternatives, 1):
        best = result.alternatives[0]
        assert rival.objective is not None and best.objective is not None
        rows.append(
            {
                "rank": rank,
                "status": str(rival.status),
                "objective": rival.objective,
                "bound": rival.bound,
                "worse_by": abs(rival.objective - best.objective),
                "adds": _only_in(rival, best),
                "drops": _only_in(best, rival),
            }
        )
    return rows


def change_text(row: dict[str, Any], room: int = _LINE - 30) -> str:
    lists = {"with": row["adds"], "without": row["drops"]}
    # With unit[2] and without no_unit[2] are one change, so it is said once.
    said = {word: [n for n in names if not _is_negative(n)] for word, names in lists.items()}
    lists = said if any(said.values()) else {"with": row["adds"]}
    lists = {word: names for word, names in lists.items() if names}
    return "; ".join(
        f"{word} {_shortened(names, room // len(lists))}" for word, names in lists.items()
    )


def alternatives_note(result: Record) -> str:
    """Say why the list is shorter than was asked for, or is not all proved."""
    if ending := ENDINGS[result.stopped_by]:
        return f"The list is not complete{ending}."
    is_short = len(result.alternatives) < (result.options.get("alternatives") or 0)
    is_exhausted = is_short and result.alternatives[-1].status == Status.OPTIMAL
    return "No other structure is feasible." if is_exhausted else ""


def objective_unit(result: Record) -> str:
    """It is empty unless the model's builder knows it."""
    return application_of(result.model).objective_unit(result.model)


def _only_in(this: Record, other: Record) -> list[str]:
    if this.structure or other.structure:
        theirs = set(other.structure)
        return telling([name for name in this.structure if name not in theirs])
    flipped = (name for name, x in this.values.items() if x == 1 and other.values.get(name) == 0)
    return _maybe_binary(this.model, flipped)


def binaries_at_one(result: Record) -> list[str]:
    return _maybe_binary(result.model, (name for name, x in result.values.items() if x == 1))


def _maybe_binary(model: Any, names: Iterable[str]) -> list[str]:
    if model is None:
        return list(names)
    find = (
        {v.name: v for v in variables_of(model)}.get if is_kernel(model) else model.find_component
    )
    found = ((name, find(name)) for name in names)
    return [name for name, v in found if v is None or v.is_logical_type() or v.is_integer()]


def telling(names: Sequence[str]) -> list[str]:
    """The names that say most come first: units, then pipes, then what is left out."""
    kept = (name for name in names if not name.startswith(_LEFT_OUT))
    return sorted(kept, key=lambda name: (_is_negative(name), name.startswith("pipe[")))


def _is_negative(name: str) -> bool:
    return name.startswith("no_")


def _shortened(names: Sequence[str], room: int) -> str:
    if len(text := ", ".join(names)) <= room or len(names) == 1:
        return text
    count = 1
    while len(", ".join(names[: count + 1])) <= room - len(f" and {len(names)} more"):
        count += 1
    return f"{', '.join(names[:count])} and {len(names) - count} more"


def _number(value: float) -> str:
    """No proof is finer than 1e-9, so a smaller value is shown as 0."""
    return f"{value:.8g}" if abs(value) >= 1e-9 else "0"


def rounded(value: float) -> str:
    """Format a number for a headline, where four digits are enough."""
    if math.isclose(value, 0.0, abs_tol=1e-9):
        return "0"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _percent(share: float) -> str:
    if 0 < share < 1e-6:
        return "below 0.0001 %"
    return f"{100 * share:.2g} %" if share < 0.1 else f"{100 * share:.0f} %"
