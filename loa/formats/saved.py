"""Save a result as JSON, CSV or a workbook, and read the JSON again."""

import json
import os
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from loa.errors import LoaError, import_extra
from loa.modeling.streams import matrix_rows
from loa.reading.by_name import load_by_name
from loa.record import Iteration, Parts, Statistic
from loa.report.design import design_tables
from loa.result import Result
from loa.result.tables import statistic_rows
from loa.status import Status, StoppedBy
from loa.storage.atomic import replace_file
from loa.storage.spreadsheets import Table, csv_bytes, workbook_bytes

FORMAT = "loa result"
VERSION = 1
_SUMMARY = ("status", "stopped_by", "objective", "bound", "gap", "maximise", "seconds", "nodes")


@dataclass(frozen=True)
class SavedResult(Result):
    """A result read from a file, with the tables that were saved in it."""

    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict, repr=False)


class _Document(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="strings")  # JSON has no number for infinity

    format: str = FORMAT
    version: int = VERSION
    status: Status
    stopped_by: StoppedBy
    objective: float | None
    bound: float
    gap: float
    maximise: bool
    seconds: float
    nodes: int
    structure: tuple[str, ...]
    tables: dict[str, list[dict[str, Any]]]
    values: dict[str, float]
    history: tuple[Iteration, ...]
    options: dict[str, Any]
    versions: dict[str, str]
    alternatives: tuple["_Document", ...]
    # A file of version 1 may lack these.
    notes: list[str] = []
    simplest: "_Document | None" = None
    parts: Parts | None = None
    statistics: tuple[Statistic, ...] = ()


def check_output_path(path: str | os.PathLike[str]) -> None:
    """Refuse, before a solve, a path that `save_result` could not or should not write."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in (".json", ".csv", ".xlsx") or path.is_dir():
        raise LoaError(f"Cannot save a result as '{path}'. Name a .json, .csv or .xlsx file.")
    if not path.parent.is_dir():
        raise LoaError(f"Cannot save '{path}': there is no folder '{path.parent}'. Create it.")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise LoaError(f"Cannot save '{path}': it or its folder is read-only. Choose another.")
    if suffix == ".csv" and any(p.name.lower() == "settings.csv" for p in path.parent.iterdir()):
        raise LoaError(
            f"'{path}' would become a table of the network in its folder. Save it elsewhere."
        )
    if suffix == ".xlsx":
        import_extra("openpyxl", "excel")
        if _is_network_workbook(path):
            raise LoaError(f"Saving '{path}' would replace a network. Choose another name.")


def _is_network_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("xl/workbook.xml") as index:
            return b'name="settings"' in index.read(1_000_000).lower()
    except (OSError, KeyError, zipfile.BadZipFile):
        return False


def save_result(
    result: Result, path: str | os.PathLike[str], *, time_limit: float | None = None
) -> None:
    """Write a result as .json, .csv or .xlsx. The file is replaced whole or left as it was.

    The search for an infeasible network's remedies gets `time_limit` seconds, and 0 skips it.
    The default is 10, or the run's own limits if those are lower.
    """
    path = Path(path)
    check_output_path(path)
    if path.suffix.lower() == ".json":
        content = f"{_document(result, time_limit).model_dump_json(indent=1)}\n".encode()
    elif path.suffix.lower() == ".xlsx":
        tables = _tables(result, time_limit)
        content = workbook_bytes({name: Table.of(rows) for name, rows in tables.items()})
    else:
        tables = _tables(result, time_limit)
        rows = [{"table": name} | row for name, rows in tables.items() for row in rows]
        content = csv_bytes(Table.of(rows))
    replace_file(path, content)


def _document(result: Result, time_limit: float | None = None) -> _Document:
    plain = (str, int, float, bool, type(None))
    return _Document(
        **{name: getattr(result, name) for name in (*_SUMMARY, "structure", "history", "notes")},
        tables=design_tables(result, time_limit),
        values=dict(result.values),
        options={k: v if isinstance(v, plain) else str(v) for k, v in result.options.items()},
        versions=dict(result.versions),
        alternatives=tuple(map(_document, result.alternatives)),
        simplest=_document(result.simplest) if result.simplest else None,
        parts=result.parts,
        statistics=tuple(Statistic(**row) for row in statistic_rows(result)),
    )


def _tables(result: Result, time_limit: float | None) -> dict[str, list[dict[str, Any]]]:
    facts = {"format": FORMAT, "version": VERSION} | {n: getattr(result, n) for n in _SUMMARY}
    facts |= {"status": result.status.value, "stopped_by": result.stopped_by.value}
    tables = {"summary": [{"name": name, "value": value} for name, value in facts.items()]}
    if result.notes:
        tables["notes"] = [{"note": note} for note in result.notes]
    tables |= design_tables(result, time_limit)
    if simplest := result.simplest:
        assert simplest.parts is not None
        tables["simplest"] = [{"objective": simplest.objective, **vars(simplest.parts)}]
        tables |= {f"simplest {name}": rows for name, rows in design_tables(simplest).items()}
    if result.alternatives:
        tables["alternatives"] = [
            {
                "objective": other.objective,
                "bound": other.bound,
                "chosen": " ".join(other.structure),
            }
            for other in result.alternatives
        ]
    return tables


def read_result(path: str | os.PathLike[str], model: Any = None) -> Result:
    """A result that was saved as JSON. Given its `model`, `load()` writes the point into it."""
    path = Path(path)
    try:
        data = json.loads(path.read_bytes())
    except OSError as error:
        raise LoaError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise LoaError(f"{path} is not JSON. Only a result saved as .json can be read.") from error
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise LoaError(f"{path} is no saved result. Write one with --output or save_result.")
    if data.get("version") != VERSION:
        raise LoaError(
            f"{path} has version {data.get('version')}, and this loa reads version {VERSION}. "
            "Update loa."
        )
    try:
        return _result(_Document.model_validate(data), model)
    except KeyError as error:
        raise LoaError(f"{path} is damaged at 'tables': a row lacks {error}.") from error
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"]))
        raise LoaError(f"{path} is damaged at '{where}': {fault['msg']}.") from error


def _result(document: _Document, model: Any) -> SavedResult:
    kept = {name: value for name, value in document if name not in ("format", "version")}
    kept["alternatives"] = tuple(_result(other, model) for other in document.alternatives)
    kept["simplest"] = document.simplest and _result(document.simplest, model)
    if flows := document.tables.get("flows"):
        matrix = matrix_rows(flows, document.tables.get("units", []))
        kept["tables"] = document.tables | {"matrix": matrix}
    load = None if document.objective is None else lambda: _load(document, model)
    return SavedResult(**kept, model=model, _load=load)


def _load(document: _Document, model: Any) -> None:
    if model is None:
        raise LoaError("This result came from a file. To load it, use read_result(path, model).")
    load_by_name(model, document.values, document.structure)
