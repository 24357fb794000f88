"""The limits of a network as the cells of its tables.

Its bounds and some of its rows derive from those cells, and would move with them. So the network
is built again with every limit eased, and the real ones return as rows.
"""

import copy
import math
from functools import partial
from typing import Any

from loa.analysis.marginals.limits import FIXED, LOWER, UPPER, Limit, System
from loa.analysis.marginals.linearised import Row
from loa.modeling.graph import Point
from loa.networks.assembly import build_model
from loa.networks.built import BuiltNetwork
from loa.networks.specification import Specification
from loa.networks.tables.schema import Cell, Network
from loa.record import Record

_EASING = 1e-3
_RANGES = {LOWER: (0.0, math.inf), UPPER: (-math.inf, 0.0), FIXED: (0.0, 0.0)}


def table_system(built: BuiltNetwork, result: Record) -> System:
    tables = built.tables
    assembly = built.assemble(_eased(built))
    model = assembly.net.build(assembly.objective)
    system, point = System(model, result), Point(result)
    _close_new_pipes(system, model, result)
    found: dict[Cell, Limit] = {}
    for part, spec in (*assembly.specs, *assembly.flow_specs):
        is_flow = spec.amount is getattr(part, "flow", None)
        is_idle = is_flow and point.value(spec.amount) <= 1e-7  # a least flow needs it built
        for cell, side in _cells(tables, spec):
            now = tables[cell] or 0.0
            if is_idle and side != UPPER and now:
                continue
            per = 1.0 if spec.flow is None else spec.flow
            row = system.add(Row(spec.amount - now * per, *_RANGES[side]))
            if (weight := point.value(per)) > 1e-7:
                column = "flow" if side == FIXED and cell.table != "connections" else ""
                unit, factor = tables.unit_of(cell, spec.unit, column)
                name = tables.name_of(cell, column)
                limit = found.setdefault(cell, Limit(name, side, now / factor, unit))
                limit.rows[row] = weight * factor
                if is_flow and side != FIXED and _has_chords(tables):
                    limit.direct = partial(_chord_effect, built, cell, side, point, factor)
    system.limits = list(found.values())
    return system


def _cells(tables: Network, spec: Specification) -> list[tuple[Cell, str]]:
    given = [
        (cell, side)
        for cell, side in ((spec.lower, LOWER), (spec.upper, UPPER))
        if cell and tables[cell] is not None
    ]
    if len(given) == 2 and spec.flow is None and tables[given[0][0]] == tables[given[1][0]]:
        return [(given[1][0], FIXED)]
    return [(cell, side) for cell, side in given if tables[cell] or cell.column != "min_flow"]


def _eased(built: BuiltNetwork) -> Network:
    assembly, eased = built.assemble(built.tables), copy.deepcopy(built.tables)
    for _, spec in (*assembly.specs, *assembly.flow_specs):
        for cell, sign in ((spec.lower, -1), (spec.upper, 1)):
            if cell and (now := built.tables[cell]) is not None:
                step = _EASING * abs(now) or float(cell.column not in ("min_flow", "demand"))
                eased[cell] = now + sign * step
    return eased


def _has_chords(tables: Network) -> bool:
    settings = tables.settings
    return getattr(settings, "cost_curve", "") == "chord" and settings.objective == "cost"


def _chord_effect(built: BuiltNetwork, cell: Cell, side: str, point: Point, unit: float) -> float:
    """A limit on a flow is also an end of its cost's chord."""
    moved, now = copy.deepcopy(built.tables), built.tables[cell] or 0.0
    step = 1e-6 * (now or 1.0) * (1 if side == UPPER else -1)
    moved[cell] = now + step
    models = (build_model(moved, built.assemble), point.model)
    after, before = (
        sum(
            point.value(term.amount)
            for term in model.superstructure.costs
            if point.holds(term.when)
        )
        for model in models
    )
    return unit * (after - before) / step


def _close_new_pipes(system: System, model: Any, result: Record) -> None:
    """An eased limit may allow a pipe that is built by choice, and so is not in this structure."""
    for link in model.superstructure.connections:
        if link.when and link.flow.name not in result.values:
            system.add(Row(link.flow, 0.0, 0.0))
