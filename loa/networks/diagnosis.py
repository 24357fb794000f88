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

from loa.networks.assembly import Assembly
from loa.networks.built import BuiltNetwork
from loa.networks.specification import Specification
from loa.networks.tables.schema import Cell, Network
from loa.options import Options
from loa.pipeline.steps import solve_to_record
from loa.status import Status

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


def diagnose(built: BuiltNetwork) -> tuple[Remedy, ...]:
    """One remedy among the quality limits and one among the flows; failing both, a mixed one."""
    if built.diagnosis is None:
        assembly = built.assemble(built.tables)
        found = []
        for movable in (lambda spec: spec.flow is not None, lambda spec: spec.flow is None):
            if remedy := _search(built, assembly, movable):
                found.append(remedy)
                if not remedy.changes:
                    found = [remedy]
                    break
        if not found and (remedy := _search(built, assembly, lambda spec: True)):
            found.append(remedy)
        built.diagnosis = tuple(found)
    return built.diagnosis


def _search(
    built: BuiltNetwork, original: Assembly, movable: Callable[[Specification], bool]
) -> Remedy | None:
    tables = built.tables
    loose = _loosen(tables, original, movable)
    assembly = built.assemble(loose)
    model = assembly.net.model
    model.give = pyo.VarList()
    gives: dict[Cell, tuple[Any, list[Specification]]] = {}
    for part, spec in (*assembly.specs, *assembly.flow_specs):
        per = 1 if spec.flow is None else spec.flow
        for cell, sign in ((spec.lower, -1), (spec.upper, 1)):
            if cell is None or (now := tables[cell]) is None or now == (loosest := loose[cell]):
                continue
            if cell not in gives:
                gives[cell] = (model.give.add(), [])
                gives[cell][0].bounds = (0, abs((loosest or 0.0) - now))
            give, specs = gives[cell]
            specs.append(spec)
            breach = sign * (spec.amount - now * per) <= give * per
            (part if sign < 0 and spec.flow is None else assembly.net).require(breach)
    if not gives:
        return None

    # A limit of zero has no size of its own, so its change is measured against its room to move.
    size = {cell: abs(tables[cell] or 0.0) or give.ub / 100 for cell, (give, _) in gives.items()}
    assembly.net.build(sum(give / size[cell] for cell, (give, _) in gives.items()))
    result = solve_to_record(
        model, Options(gap=_GAP, abs_gap=_NOISE, time_limit=SECONDS_PER_SEARCH)
    )
    if result.objective is None:
        return None
    changes = [
        _change(tables, cell, specs, give.value)
        for cell, (give, specs) in gives.items()
        if (give.value or 0.0) > _NOISE * size[cell]
    ]
    return Remedy(tuple(changes), result.status is Status.OPTIMAL)


def _loosen(
    tables: Network, original: Assembly, movable: Callable[[Specification], bool]
) -> Network:
    loose = copy.deepcopy(tables)
    for _, spec in (*original.specs, *original.flow_specs):
        for cell, wider, reach in zip(
            (spec.lower, spec.upper), (min, max), spec.reach, strict=True
        ):
            if movable(spec) and cell and (now := loose[cell]) is not None:
                loose[cell] = wider(now, reach)
    return loose


def _change(tables: Network, cell: Cell, specs: list[Specification], give: float) -> Change:
    spec, now = specs[0], tables[cell] or 0.0
    sign = 1 if cell == spec.upper else -1
    return Change(
        place=tables.row_name(cell.table, cell.row),
        limit=f"{cell.column} {cell.key or ''}".strip(),
        now=now,
        needed=sign * _round_up(sign * now + give) + 0.0,
        unit=spec.unit,
        where=tables.places[cell.table][cell.row],
    )


def _round_up(number: float) -> float:
    """Round away from the old limit, so that the printed value is enough."""
    if abs(number) < _NOISE:
        return 0.0
    places = _DIGITS - 1 - math.floor(math.log10(abs(number)))
    return round(math.ceil((number - _NOISE * abs(number)) * 10**places) / 10**places, places)
