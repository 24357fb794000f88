"""The next best structures of a solved model."""

from dataclasses import replace

import numpy as np

from loa.arrays import Floats
from loa.pipeline.job import Job
from loa.pipeline.methods import search
from loa.reading.points import Points
from loa.record import Record
from loa.relaxations.hull import Hull
from loa.search.outer.master import integer_cut
from loa.status import Status


def with_alternatives(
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
