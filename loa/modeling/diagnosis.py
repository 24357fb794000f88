"""How far the limits of an infeasible network must give.

The network is built again with far looser limits, since its bounds derive from them. The real
limits return as rows that may be broken at a price: the relative size of the breach.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from loa.modeling.gauge import Gauge
from loa.modeling.network import Assembly, Record
from loa.modeling.schema import Cell, Network
from loa.result import Status
from loa.solver import solve

SECONDS_PER_SEARCH = 5.0
_GAP = 1e-3
_NOISE = 1e-7
_DIGITS = 4


@dataclass(frozen=True)
class Change:
    place: str
    limit: str
    now: float
    needed: float
    unit: str
    where: str  # in the user's tables


@dataclass(frozen=True)
class Remedy:
    """Changes that together make the network feasible. None are needed if the tables are sound."""

    changes: tuple[Change, ...]
    is_least: bool  # proved to be the smallest sum of relative changes to limits of its sort


def diagnose(record: Record) -> tuple[Remedy, ...]:
    """One remedy among the quality limits and one among the flows; failing both, a mixed one."""
    if record.diagnosis is None:
        assembly = record.assemble(record.tables)
        found = []
        for movable in (lambda gauge: gauge.flow is not None, lambda gauge: gauge.flow is None):
            if remedy := _search(record, assembly, movable):
                found.append(remedy)
                if not remedy.changes:
                    found = [remedy]
                    break
        if not found and (remedy := _search(record, assembly, lambda gauge: True)):
            found.append(remedy)
        record.diagnosis = tuple(found)
    return record.diagnosis


def _search(record: Record, original: Assembly, movable: Callable[[Gauge], bool]) -> Remedy | None:
    tables = record.tables
    loose = _loosen(tables, original, movable)
    assembly = record.assemble(loose)
    model = assembly.net.model
    model.give = pyo.VarList()
    gives: dict[Cell, tuple[Any, list[Gauge]]] = {}
    for part, gauge in (*assembly.gauges, *assembly.flow_gauges):
        per = 1 if gauge.flow is None else gauge.flow
        for cell, sign in ((gauge.lower, -1), (gauge.upper, 1)):
            if cell is None or (now := tables[cell]) is None or now == (loosest := loose[cell]):
                continue
            if cell not in gives:
                gives[cell] = (model.give.add(), [])
                gives[cell][0].bounds = (0, abs((loosest or 0.0) - now))
            give, gauges = gives[cell]
            gauges.append(gauge)
            breach = sign * (gauge.amount - now * per) <= give * per
            (part if sign < 0 and gauge.flow is None else assembly.net).require(breach)
    if not gives:
        return None

    # A limit of zero has no size of its own, so its change is measured against its room to move.
    size = {cell: abs(tables[cell] or 0.0) or give.ub / 100 for cell, (give, _) in gives.items()}
    assembly.net.build(sum(give / size[cell] for cell, (give, _) in gives.items()))
    result = solve(model, gap=_GAP, abs_gap=_NOISE, time_limit=SECONDS_PER_SEARCH)
    if result.objective is None:
        return None
    changes = [
        _change(tables, cell, gauges, give.value)
        for cell, (give, gauges) in gives.items()
        if (give.value or 0.0) > _NOISE * size[cell]
    ]
    return Remedy(tuple(changes), result.status is Status.OPTIMAL)


def _loosen(tables: Network, original: Assembly, movable: Callable[[Gauge], bool]) -> Network:
    loose = copy.deepcopy(tables)
    for _, gauge in (*original.gauges, *original.flow_gauges):
        for cell, wider, reach in zip(
            (gauge.lower, gauge.upper), (min, max), gauge.reach, strict=True
        ):
            if movable(gauge) and cell and (now := loose[cell]) is not None:
                loose[cell] = wider(now, reach)
    return loose


def _change(tables: Network, cell: Cell, gauges: list[Gauge], give: float) -> Change:
    gauge, now = gauges[0], tables[cell] or 0.0
    sign = 1 if cell == gauge.upper else -1
    row = tables.tables[cell.table][cell.row]
    return Change(
        place=f"{row.origin} -> {row.destination}" if cell.table == "connections" else row.name,
        limit=f"{cell.column} {cell.key or ''}".strip(),
        now=now,
        needed=sign * _round_up(sign * now + give) + 0.0,
        unit=gauge.unit,
        where=tables.places[cell.table][cell.row],
    )


def _round_up(number: float) -> float:
    """Round away from the old limit, so that the printed value is enough."""
    if abs(number) < _NOISE:
        return 0.0
    places = _DIGITS - 1 - math.floor(math.log10(abs(number)))
    return round(math.ceil((number - _NOISE * abs(number)) * 10**places) / 10**places, places)
