"""The rows of a study, and the measures of the papers."""

import math
import statistics
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from loa.analysis.studies.store import KEY, Row
from loa.errors import LoaError, import_extra
from loa.relaxations.schemes import SCHEMES

COSTS = (
    *("cpu_seconds", "seconds", "nodes"),
    *("binaries", "continuous", "equalities", "inequalities", "nonzeros"),
)
SHOWN = (
    *("model", "scheme", "segments", "gamma", "partition", "bound", "lp_bound", "objective"),
    *("gap_reduction", "pg", "rpg", "binaries", "nodes", "cpu_seconds", "finished"),
)


def gain(bound: float, mccormick: float, sign: float) -> float | None:
    """Wicaksono's PG of a MILP's bound, and RPG of its LP's. `sign` is -1 when maximising."""
    if not math.isfinite(mccormick):
        return None
    return sign * (bound - mccormick) / (abs(mccormick) if abs(mccormick) > 1e-9 else 1.0) + 0.0


def gap_reduction(bound: float, mccormick: float, optimum: float | None) -> float | None:
    """Eq. 58 of Gounaris et al. (2009). None where McCormick's bound leaves no gap to reduce."""
    if optimum is None or not math.isfinite(mccormick):
        return None
    if math.isclose(optimum, mccormick, rel_tol=1e-6, abs_tol=1e-6):
        return None
    return (bound - mccormick) / (optimum - mccormick) + 0.0


@dataclass(frozen=True)
class Study:
    """The outcome of `loa.study`: one row for each run."""

    rows: list[Row]

    def to_pandas(self) -> Any:
        return import_extra("pandas", "tables").DataFrame(self.rows)

    def gmrr(self, criterion: str = "cpu_seconds") -> dict[str, float]:
        """Each piecewise scheme's geometric mean ratio to the best on the same grid, best first.

        This is Wicaksono's GMRR. As there, a run that the time limit stopped counts as twice the
        limit. The best is 1; costs lie above it, and `bound` and `lp_bound` below.
        """
        if criterion not in (criteria := (*COSTS, "bound", "lp_bound")):
            raise LoaError(f"There is no criterion {criterion!r}. Give {', '.join(criteria)}.")
        rivals = defaultdict(list)
        for row in self.rows:
            if row["scheme"] in SCHEMES and row["scheme"] != "mc":
                rivals[tuple(row[name] for name in KEY if name != "scheme")].append(row)
        ratios = defaultdict(list)
        for rows in rivals.values():
            for row, ratio in zip(rows, _ratios(rows, criterion), strict=False):
                ratios[row["scheme"]].append(ratio)
        means = {scheme: statistics.geometric_mean(values) for scheme, values in ratios.items()}
        return dict(sorted(means.items(), key=lambda item: abs(math.log(item[1]))))

    def __str__(self) -> str:
        names = [name for name in SHOWN if any(row[name] is not None for row in self.rows)]
        lines = [names, *([_text(name, row) for name in names] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        align = ["<" if isinstance(self.rows[0][name], str) else ">" for name in names]
        return "\n".join(
            "  ".join(f"{cell:{a}{w}}" for cell, a, w in zip(line, align, widths, strict=True))
            for line in lines
        )


def _ratios(rows: list[Row], criterion: str) -> list[float]:
    """Each row's ratio to the best, or none at all where bounds differ in sign."""
    values = [row[criterion] for row in rows]
    if criterion in COSTS:
        if criterion.endswith("seconds"):
            values = [
                max(value, 1e-6) if row["finished"] else 2 * (row["time_limit"] or value)
                for row, value in zip(rows, values, strict=True)
            ]
        else:
            values = [max(value, 1) for value in values]
        return [value / min(values) for value in values]
    if not all(0 < value * values[0] < math.inf for value in values):
        return []
    best = min(values) if rows[0]["maximise"] else max(values)
    return [min(value / best, best / value) for value in values]


def _text(name: str, row: Row) -> str:
    value = row[name]
    if name == "segments" and row["scheme"] in ("pwl", "pwl_log"):
        return f"{value}x{row['other_segments']}"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if name in ("gap_reduction", "pg", "rpg", "cpu_seconds"):
        return f"{round(value, 3) + 0.0:.3f}"
    return f"{value:.7g}"
