"""Solves a model with the point that it holds as the witness of `loa.problem.witness`."""

from contextlib import closing
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.errors import LoaError
from loa.options import Options
from loa.pipeline.flatten import flatten
from loa.pipeline.job import Job
from loa.pipeline.methods import search
from loa.problem import witness
from loa.problem.witness import Witness
from loa.reading.points import Points
from loa.relaxations.hull import Hull
from loa.search.local.reduced import ReducedNlps
from loa.search.local.repair import repairs
from loa.tolerances import WITNESS_OUTSIDE


class _WithoutBetter(Points):
    """Passes no point as better than the witness, as its cutoff would rightly remove that."""

    floor = -np.inf

    def objective(self, point: Floats) -> float | None:
        value = super().objective(point)
        return None if value is None else max(value, self.floor)


def carry_witness(model: Any, **options: Any) -> Witness:
    """The search cannot close the witness's region, so give a `time_limit`."""
    job = Job(model, Options.from_keywords(options))
    with np.errstate(all="ignore"), closing(job):
        read, hull = flatten(model, job.options, job.meter)
        points = _WithoutBetter(read.reading, read.sizes, read.tolerance)
        if (value := points.objective(np.nan_to_num(points.initial()))) is None:
            raise LoaError("The model's values are no feasible point, so they are no witness.")
        found = _lifted(points, hull, job)
        if hull is None or found.fault:
            return found
        points.floor = value + 2 * (job.options.gap * abs(value) + points.abs_gap(None))
        witness.active = found
        try:
            record, _ = search(job, points, hull)
        finally:
            witness.active = None
    bound = record.bound / points.reading.cost_factor
    is_past = bound > value + WITNESS_OUTSIDE * (1 + abs(value))
    found.report("the final bound", f"it is {record.bound!r}" if is_past else None)
    return found


def _lifted(points: Points, hull: Hull | None, job: Job) -> Witness:
    """In the hull's columns, and moved onto its rows, which a checked point may miss a little."""
    nlps = ReducedNlps(points, hull, job.meter) if hull else None
    if hull is None or nlps is None or (box := nlps.box_of(nlps.given)) is None:
        return Witness(np.zeros(0), "reading and the first propagation: they find no point")
    found = Witness(x := nlps.lifted(nlps.as_given, box))
    if found.inside(hull.problem) is None:
        found.point = next(repairs(hull.problem, x, job.meter), x)
    found.check("reading and the first propagation", hull.problem)
    return found
