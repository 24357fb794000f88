"""The steps of one solve, in order."""

import math
from collections.abc import Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.deadline import Stop, catching_interrupts, stop_reason
from loa.options import Options
from loa.pipeline.flatten import FOR_SEARCH, flatten
from loa.pipeline.job import Job
from loa.pipeline.methods import search
from loa.pipeline.recorder import Recorder
from loa.problem.linear import ONE
from loa.problem.sizes import is_stand_in
from loa.reading.points import Points
from loa.reading.reader import Style
from loa.record import Record
from loa.relaxations.hull import Hull
from loa.search.outer.master import integer_cut
from loa.status import Status
from loa.tolerances import FEASIBILITY, VAST_OBJECTIVE


def solve_to_record(
    model: Any, options: Options, notes: Sequence[str] = (), flows: Sequence[Any] = ()
) -> Record:
    """Loads the best point into the model."""
    job = Job(model, options, notes, flows)
    with np.errstate(all="ignore"), catching_interrupts(deadline := job.meter.deadline):
        with closing(job), job.table.heartbeat(deadline) if job.table else nullcontext():
            record = _read_and_search(job)
        if record.objective is not None:
            record.load()
    return record


def _read_and_search(job: Job) -> Record:
    """A second search follows where the first has not taken the model as the user means it."""
    record, points = _search(job, FOR_SEARCH)
    if points is None or job.meter.expired:
        return record
    gdp, as_written = points.reading.gdp, replace(FOR_SEARCH, keeps_vast_limits=True)
    is_settled = record.status in (Status.OPTIMAL, Status.INFEASIBLE)
    if not (is_settled or is_stand_in(np.array(gdp.waived)).all()):
        return _search(job, as_written)[0]
    if record.status == Status.UNBOUNDED and len(gdp.waived) and gdp.body.terms.curves:
        # An exponential reaches even 1e30 at an ordinary objective, and then that is a real limit.
        limited = _search(job, as_written)[0]
        return record if abs(limited.objective or 0.0) >= VAST_OBJECTIVE else limited
    if record.objective is None and job.options.tolerance > FEASIBILITY:
        return _search(job, replace(FOR_SEARCH, easing=job.options.tolerance / 2))[0]
    return record


def _search(job: Job, style: Style) -> tuple[Record, Points | None]:
    try:
        with job.meter.part("reading"):
            points, hull = flatten(job.model, job.options, job.meter, style)
    except (Stop, KeyboardInterrupt) as stop:
        return Recorder(job, None).record(stop_reason(stop)), None
    if hull is None:  # propagation has found no point
        recorder = Recorder(job, points)
        recorder.state.prove(-math.inf if job.options.approximate else math.inf)
        return recorder.record(), points
    hint = np.where(hull.source == ONE, np.nan, points.initial()[hull.source])
    best, point = search(job, points, hull, hint)
    if job.options.alternatives:
        best = _with_alternatives(job, points, hull, best, point)
    return best, points


def _with_alternatives(
    job: Job, points: Points, hull: Hull, best: Record, point: Floats | None
) -> Record:
    """The best result with its rivals, each found with the structures before it cut off."""
    ranked, choices = [best], points.choices()
    while ranked[-1].status == Status.OPTIMAL and len(ranked) != job.options.alternatives:
        assert point is not None
        cut = integer_cut(choices, np.round(point[choices]))
        hull = replace(hull, problem=hull.problem.with_rows(cut))
        if job.table is not None:
            job.table.begin(f"Alternative {len(ranked) + 1}")
        rival, point = search(job, points, hull)
        ranked.append(rival)
    found = [result for result in ranked if result.objective is not None]
    found.sort(key=lambda result: result.objective or 0.0, reverse=best.maximise)
    last = {name: getattr(ranked[-1], name) for name in ("stopped_by", "seconds", "statistics")}
    notes = list(dict.fromkeys(note for result in ranked for note in result.notes))
    return replace(best, alternatives=tuple(found), notes=notes, **last)
