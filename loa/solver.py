"""One solve, from a Pyomo model to its `Result`."""

from typing import Any

from loa.application import application_of
from loa.copies import attached
from loa.options import Options
from loa.pipeline.steps import solve_to_record
from loa.result import Result, as_result
from loa.status import Status


def find_optimum(model: Any, options: Options) -> Result:
    """Search with what the model's builder knows, and load the best point into the model."""
    application = application_of(model)
    subject = application.prepared(model)
    record = solve_to_record(subject, options, application.notes(model), application.flows(subject))
    if record.status in (Status.FEASIBLE, Status.UNKNOWN):
        record.notes.extend(application.advice(model))
    if subject is not model:
        record = attached(record, model)
        if record.objective is not None:
            record.load()
    return as_result(record)
