"""The first question, a model's optimum, with what its graph and its tables add to the search."""

from typing import Any

from loa.errors import LoaError
from loa.modeling.graph import graph_of
from loa.networks.built import network_of
from loa.options import Options
from loa.pipeline.steps import solve_to_record
from loa.questions.copies import attached, copy_of, is_as_built
from loa.reading.constructs.kernel_blocks import is_kernel
from loa.record import Record
from loa.status import Status


def find_optimum(model: Any, options: Options) -> Record:
    if options.simplest is not None and is_kernel(model):
        raise LoaError("simplest= needs a ConcreteModel. Leave it out for a pyomo.kernel model.")
    built, subject = network_of(model), model
    if built and built.limiting_flows and is_as_built(model, built):
        subject = copy_of(model)
        for name, flow in built.limiting_flows.items():
            subject.throughput[name].setub(flow)
    graph = graph_of(subject)
    flows = [link.flow for link in graph.pipes] if graph else []
    record = solve_to_record(subject, options, built.tables.notes if built else [], flows)
    if built and record.status in (Status.FEASIBLE, Status.UNKNOWN):
        record.notes.extend(built.advice)
    if subject is not model:
        record = attached(record, model)
        if record.objective is not None:
            record.load()
    return record
