"""What makes a design less simple: its pipes, its units, or else its binaries that are 1."""

import re
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction
from pyomo.repn import generate_standard_repn

from loa.modeling.graph import Graph, Point, graph_of
from loa.networks.built import network_of
from loa.reading.arcs import BLOCKS

_SAYS_ABSENT = re.compile(
    r"(^|[\W_])(no|not|non|none|off|absent|absence|bypass(ed)?|inactive|unused|idle|skip)([\W_]|$)",
    re.IGNORECASE,
)
_EMPTY, _PASSES_ON, _IS_ZERO, _NAMED = 0.5, 0.8, 1.0, 2.0  # how surely each marks an absent unit


def count_parts(model: Any, block: Any) -> tuple[str, list[Any]]:
    """Return the word for a model's parts and a binary for each. New ones go on the block."""
    if graph := graph_of(model):
        units = [d.binary_indicator_var for node in graph.nodes for d in node.when]
        if units and not network_of(model):
            return "units", units
        return "pipes", _pipes(model, graph, block)
    disjunctions = model.component_data_objects(Disjunction, active=True, descend_into=BLOCKS)
    if members := [[d for d in choice.disjuncts if d.active] for choice in disjunctions]:
        present = {id(d): d for disjuncts in members for d in _present(disjuncts)}
        return "units", [d.binary_indicator_var for d in present.values()]
    variables = model.component_data_objects(pyo.Var, active=True, descend_into=BLOCKS)
    return "binaries at 1", [v for v in variables if v.is_binary() and v.value is not None]


def _pipes(model: Any, graph: Graph, block: Any) -> list[Any]:
    """A connection that is not optional gets a disjunction, set to match the model's point."""
    point, binaries = Point(model), []
    block.pipe, block.no_pipe = Disjunct(pyo.Any), Disjunct(pyo.Any)
    block.choice = Disjunction(pyo.Any)
    for k, link in enumerate(graph.pipes):
        if not link.when:
            block.no_pipe[k].closed = pyo.Constraint(expr=link.flow == 0)
            block.choice[k] = [block.pipe[k], block.no_pipe[k]]
            block.pipe[k].indicator_var.value = is_used = point.value(link.flow) > 1e-9
            block.no_pipe[k].indicator_var.value = not is_used
        binaries += [d.binary_indicator_var for d in link.when or [block.pipe[k]]]
    return binaries


def _present(disjuncts: list[Any]) -> list[Any]:
    """Leave out those members of a disjunction that stand for having no unit."""
    marks = [_absence(disjunct) for disjunct in disjuncts]
    if not marks or max(marks) < _EMPTY or max(marks) == min(marks):
        return disjuncts
    return [d for d, mark in zip(disjuncts, marks, strict=True) if mark < max(marks)]


def _absence(disjunct: Any) -> float:
    if _SAYS_ABSENT.search(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", disjunct.local_name)):
        return _NAMED
    rows = disjunct.component_data_objects(pyo.Constraint, active=True, descend_into=BLOCKS)
    marks = [_idleness(row) for row in rows]
    return sum(marks) / len(marks) if marks else _EMPTY


def _idleness(row: Any) -> float:
    try:
        form = generate_standard_repn(row.body, quadratic=False)
    except (OSError, TypeError, ValueError):  # Pyomo knows no max, and may lack a library
        return 0.0
    if not form.is_linear() or row.ub != form.constant:
        return 0.0
    if all(c > 0 for c in form.linear_coefs) or (row.equality and len(form.linear_coefs) == 1):
        return _IS_ZERO
    return _PASSES_ON if row.equality and all(abs(c) == 1 for c in form.linear_coefs) else 0.0
