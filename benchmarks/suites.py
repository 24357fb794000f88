"""The instances of a benchmark, with reference values that come from outside loa."""

import csv
from dataclasses import dataclass
from pathlib import Path

_REFERENCES = Path(__file__).parent / "references"
# Suite: where its models come from, and the seconds that a run may take.
NAMED_SUITES = {"cases": ("example", 120), "water": ("example", 120), "library": ("library", 20)}
FOLDER_TIME_LIMIT = 20


@dataclass(frozen=True)
class Instance:
    name: str
    family: str
    source: str  # "example", "library" or the path of an .nl or .py file
    time_limit: float
    reference: float  # the objective of the best point known
    known_optimal: bool


def load_suite(suite: str) -> list[Instance]:
    """A named suite, or a folder that holds .nl or .py files and their reference.csv."""
    if suite in NAMED_SUITES:
        table = _REFERENCES / f"{suite}.csv"
        source, time_limit = NAMED_SUITES[suite]
    else:
        table = Path(suite).resolve() / "reference.csv"
        source, time_limit = "", FOLDER_TIME_LIMIT
    if not table.is_file():
        raise SystemExit(
            f"'{suite}' is neither a folder with a reference.csv nor one of the suites "
            f"{', '.join(NAMED_SUITES)}."
        )
    with table.open(newline="", encoding="utf-8") as file:
        return [
            Instance(
                name=row["instance"],
                family=row.get("family", "all"),
                source=source or _file(table.parent, row["instance"]),
                time_limit=time_limit,
                reference=float(row["objective"]),
                known_optimal=row["known_optimal"] == "yes",
            )
            for row in csv.DictReader(file)
        ]


def _file(folder: Path, name: str) -> str:
    script = folder / f"{name}.py"
    return str(script if script.exists() else folder / f"{name}.nl")
