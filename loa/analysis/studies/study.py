"""`loa.study`: models x schemes x segments x gamma x partitioned side."""

import math
import os
import zlib
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from contextlib import closing
from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path
from typing import Any

from loa.analysis.solve import solve
from loa.analysis.studies.measure import Measurement, measure
from loa.analysis.studies.setting import Setting
from loa.analysis.studies.single import report
from loa.analysis.studies.store import Row, Store, key
from loa.analysis.studies.subject import Subject
from loa.analysis.studies.table import Study, gain, gap_reduction
from loa.errors import LoaError
from loa.formats.targets import locate, read
from loa.options import DEFAULT_SEGMENTS, Options
from loa.parallel.pool import open_executor
from loa.relaxations.factors import Side
from loa.relaxations.schemes import SCHEMES
from loa.status import Status, StoppedBy


@dataclass(frozen=True)
class _Run:
    subject: Subject
    setting: Setting
    side: Side
    row: Row  # the fields that identify it


def study(
    models: Any,
    schemes: str | Iterable[str] = tuple(SCHEMES),
    segments: Any = DEFAULT_SEGMENTS,
    gammas: float | Iterable[float] = 1.0,
    partitions: Any = "fewest",
    *,
    optima: Mapping[str, float] | None = None,
    output: str | os.PathLike[str] | None = None,
    tighten: bool = False,
    time_limit: float | None = 60.0,
    work_limit: float | None = None,
    seed: int = 0,
    workers: int = 1,
    executor: Any = None,
) -> Study:
    """Run `loa.relax` for every combination of the first five arguments, each one value or a list.

    A model is a Pyomo model, a path or an example's name; a dict gives them names. A partition is
    what `loa.relax` takes; a dict gives them names too. Schemes for equal segments run only at
    gamma 1. `optima` gives known optima by model name, and the others are solved for, with
    `work_limit` and `seed`. Each row is added to `output` as it finishes, and rows that are there
    already are not run again.
    """
    time_limit, work_limit = (None if x == math.inf else x for x in (time_limit, work_limit))
    search: Row = {"time_limit": time_limit, "work_limit": work_limit, "seed": seed}
    Options(tighten=tighten, workers=workers, executor=executor, **search)  # checks the values
    settings = _settings(schemes, segments, gammas)
    subjects = {name: Subject(model, tighten) for name, model in _named_models(models).items()}
    if unknown := sorted((optima or {}).keys() - subjects.keys()):
        raise LoaError(f"optima names '{unknown[0]}', but the models are {', '.join(subjects)}.")
    shared = {"tighten": tighten} | search | {"seed": int(seed)}
    runs = list(_runs(subjects, settings, _named_partitions(partitions), shared))
    store = Store(output)
    waiting = [run for run in runs if key(run.row) not in store.rows]
    references = {
        name: _reference(name, subjects[name], optima or {}, store, search)
        for name in dict.fromkeys(run.row["model"] for run in waiting)
    }
    with (
        open_executor(workers, executor) as pool,
        closing(_measured(waiting, time_limit, pool)) as results,
    ):
        for run, measurement in results:
            relaxed = asdict(report(run.subject, run.setting, measurement, time_limit))
            del relaxed["partitioned"], relaxed["structure"]
            store.add(_with_measures(run.row | relaxed | references[run.row["model"]]))
    rows = [store.rows[key(run.row)] for run in runs]
    # A saved row may have been measured against another optimum than the one given now.
    given = {name: {"optimum": float(value)} for name, value in (optima or {}).items()}
    return Study([_with_measures(row | given.get(row["model"], {})) for row in rows])


def _runs(
    subjects: dict[str, Subject], settings: list[Setting], partitions: dict[str, Any], shared: Row
) -> Iterator[_Run]:
    for (name, subject), (label, partition) in product(subjects.items(), partitions.items()):
        side = subject.side(partition)
        # A name alone would let a changed list of variables resume from the old list's rows.
        fingerprint = f"{subject.fingerprint}-{zlib.crc32(repr(side).encode()):08x}"
        for setting in settings:
            row = {"model": name, **asdict(setting), "partition": label}
            yield _Run(subject, setting, side, row | shared | {"fingerprint": fingerprint})


def _measured(
    runs: list[_Run], time_limit: float | None, pool: Executor | None
) -> Generator[tuple[_Run, Measurement], None, None]:
    if pool is None:
        for run in runs:
            yield run, measure(run.subject.problem, run.setting, run.side, time_limit)
        return
    futures = {
        pool.submit(measure, run.subject.problem, run.setting, run.side, time_limit): run
        for run in runs
    }
    try:
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        for future in futures:
            future.cancel()


def _reference(
    name: str, subject: Subject, optima: Mapping[str, float], store: Store, search: Row
) -> Row:
    """Find McCormick's bound and the optimum, against which a model's rows are measured."""
    plain = measure(subject.problem, Setting("mc", 1, 1, 1.0), Side(), search["time_limit"])
    own = subject.fingerprint
    saved = (row["optimum"] for row in store.rows.values() if row["fingerprint"].startswith(own))
    optimum = optima.get(name, next((value for value in saved if value is not None), None))
    if optimum is None:
        result = solve(subject.model.clone(), **search)
        if result.stopped_by == StoppedBy.INTERRUPT:
            raise KeyboardInterrupt
        optimum = result.objective if result.status == Status.OPTIMAL else None
    known = plain.solution.finished
    return {
        "maximise": subject.sign < 0,
        "mccormick": subject.sign * (plain.solution.bound if known else -math.inf),
        "mccormick_lp": subject.sign * plain.lp_bound,
        "optimum": None if optimum is None else float(optimum),
    }


def _with_measures(row: Row) -> Row:
    if row["scheme"] not in SCHEMES:
        return row | dict.fromkeys(("gap_reduction", "pg", "rpg"))
    sign = -1.0 if row["maximise"] else 1.0
    return row | {
        "gap_reduction": gap_reduction(row["bound"], row["mccormick"], row["optimum"]),
        "pg": gain(row["bound"], row["mccormick"], sign),
        "rpg": gain(row["lp_bound"], row["mccormick_lp"], sign),
    }


def _settings(schemes: Any, segments: Any, gammas: Any) -> list[Setting]:
    lists = _listed(segments, "segments"), _listed(gammas, "gammas"), _listed(schemes, "schemes")
    settings = [Setting.checked(scheme, count, gamma) for count, gamma, scheme in product(*lists)]
    if not any(setting.fits_grid for setting in settings):
        raise settings[0].uneven_grid_error()
    return [setting for setting in dict.fromkeys(settings) if setting.fits_grid]


def _named_models(models: Any) -> dict[str, Any]:
    entries = models.values() if isinstance(models, Mapping) else models
    named = {}
    for k, model in enumerate(_listed(entries, "models")):
        name = getattr(model, "name", "")
        if isinstance(model, str | os.PathLike):
            name, model = Path(model).stem, read(locate(os.fspath(model)))
        if isinstance(models, Mapping):
            name = str(list(models)[k])
        if name in named:
            raise LoaError(f"Two models are named '{name}'. Give them in a dict, by other names.")
        named[name] = model
    return named


def _named_partitions(partitions: Any) -> dict[str, Any]:
    if isinstance(partitions, Mapping):
        return {str(name): partitions[name] for name in _listed(partitions, "partitions")}
    return {
        "+".join(map(str, _listed(partition, "a partition"))): partition
        for partition in ("fewest" if p is None else p for p in _listed(partitions, "partitions"))
    }


def _listed(values: Any, what: str) -> list[Any]:
    is_one = isinstance(values, str) or hasattr(type(values), "ctype")
    if is_one or not isinstance(values, Iterable):
        return [values]
    if not (listed := list(values)):
        raise LoaError(f"The study has nothing to run, as {what} is empty. Give at least one.")
    return listed
