"""The steps of one solve, in order."""

import math
from collections.abc import Sequence
from contextlib import closing, nullcontext
from typing import Any

import numpy as np

from loa.clock import Stop, stop_reason
from loa.options import Options
from loa.pipeline.alternatives import with_alternatives
from loa.pipeline.flatten import flatten
from loa.pipeline.job import Job
from loa.pipeline.log import heartbeat
from loa.problem.linear import ONE
from loa.record import Record


def solve_to_record(
    model: Any, options: Options, notes: Sequence[str] = (), flows: Sequence[Any] = ()
) -> Record:
    """Loads the best point into the model.

    `notes` are those that its input has given already. `flows` are the variables that are better
    at 0, if that costs nothing.
    """
    job = Job(model, options, notes, flows)
    with np.errstate(all="ignore"), job.clock.catching_interrupts():
        with closing(job), heartbeat(job.pulse) if options.tee else nullcontext():
            record = _read_and_search(job)
        if record.objective is not None:
            record.load()
    return record


def _read_and_search(job: Job) -> Record:
    try:
        points, hull = flatten(job.model, job.options, job.clock)
    except (Stop, KeyboardInterrupt) as stop:
        return job.recorder(None).record(stop_reason(stop))
    if hull is None:  # propagation has found no point
        recorder = job.recorder(points)
        recorder.state.prove(-math.inf if job.options.approximate else math.inf)
        return recorder.record()
    hint = np.where(hull.source == ONE, np.nan, points.initial()[hull.source])
    best, point = job.search(points, hull, hint)
    return with_alternatives(job, points, hull, best, point) if job.options.alternatives else best
