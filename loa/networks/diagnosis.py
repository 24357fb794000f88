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

from loa.allowance import Allowance
from loa.application import Remedies
from loa.networks.assembly import Assembly
from loa.networks.built import BuiltNetwork
from loa.networks.specification import Specification
from loa.networks.tables.schema import Cell, Network
from loa.options import Options
from loa.pipeline.steps import solve_to_record
from loa.status import Status, StoppedBy

Movable = Callable[[Specification], bool]
Gives = dict[Cell, tuple[Any, list[Specification]]]  # each cell's breach, and what the cell limits

_GAP = 1e-3
_NOISE = 1e-7
_DIGITS = 4
_LIMITS = (StoppedBy.TIME_LIMIT, StoppedBy.WORK_LIMIT, StoppedBy.INTERRUPT)
_TABLES_ARE_FEASIBLE = (
    "The network's tables are feasible, or miss by no more than rounding. Look at what was added "
    "to the model, or fixed in it, after it was built."
)
_NONE_FOUND = (
    "No change to the limits on flows and qualities was found that makes the network feasible. "
    "Check that the allowed connections let every flow reach a sink, and that every load has a "
    "way out."
)
_CUT_SHORT = (
    "The search for a remedy was stopped before it found one. Give it more seconds with "
    "--extra-time, or with to_pandas('remedies', time_limit=...)."
)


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


def diagnose(built: BuiltNetwork, allowance: Allowance) -> Remedies:
    """The network keeps its diagnosis, so printing, saving and reporting it search only once."""
    if built.diagnosis is None or built.diagnosis.could_gain_from(allowance):
        built.diagnosis = _Diagnosis(built, allowance)
    return built.diagnosis.remedies()


class _Diagnosis:
    """Seeks one remedy among the quality limits and one among the flows, or else a mixed one."""

    def __init__(self, built: BuiltNetwork, allowance: Allowance) -> None:
        self._allowance = allowance
        self._found: list[Remedy] = []
        self._is_cut_short = False
        self._seek(built, lambda spec: spec.flow is not None, share=0.5)
        if not self._tables_are_feasible:
            self._seek(built, lambda spec: spec.flow is None, share=1.0 if self._found else 0.5)
        if not self._found:
            self._seek(built, lambda spec: True, share=1.0)

    def could_gain_from(self, allowance: Allowance) -> bool:
        had = self._allowance
        is_more = allowance.time_limit > had.time_limit or allowance.work_limit > had.work_limit
        return self._is_cut_short and is_more and not allowance.is_spent

    def remedies(self) -> Remedies:
        if self._tables_are_feasible:
            return Remedies([], _TABLES_ARE_FEASIBLE)
        if not self._found:
            return Remedies([], _CUT_SHORT if self._is_cut_short else _NONE_FOUND)
        return Remedies(
            [
                {"remedy": number, **vars(change), "proved_least": remedy.is_least}
                for number, remedy in enumerate(self._found, 1)
                for change in remedy.changes
            ]
        )

    @property
    def _tables_are_feasible(self) -> bool:
        return any(not remedy.changes for remedy in self._found)

    def _seek(self, built: BuiltNetwork, movable: Movable, share: float) -> None:
        if self._allowance.is_spent:
            self._is_cut_short = True
            return
        model, gives = _elastic_model(built, movable)
        if not gives:
            return
        options = Options(gap=_GAP, abs_gap=_NOISE, **self._allowance.limits(share))
        record = solve_to_record(model, options)
        self._allowance.charge(record)
        self._is_cut_short |= record.stopped_by in _LIMITS
        if record.objective is not None:
            changes = tuple(
                _change(built.tables, cell, specs, give.value)
                for cell, (give, specs) in gives.items()
                if (give.value or 0.0) > _NOISE * _size(built.tables, cell, give)
            )
            self._found.append(Remedy(changes, record.status is Status.OPTIMAL))


def _elastic_model(built: BuiltNetwork, movable: Movable) -> tuple[Any, Gives]:
    """Build the model that minimises the relative breaches of the movable limits."""
    tables = built.tables
    loose = _loosen(tables, built.assemble(tables), movable)
    assembly = built.assemble(loose)
    model = assembly.net.model
    model.give = pyo.VarList()
    gives: Gives = {}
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
    if gives:
        assembly.net.build(sum(give / _size(tables, c, give) for c, (give, _) in gives.items()))
    return model, gives


def _size(tables: Network, cell: Cell, give: Any) -> float:
    """A limit of zero has no size, so its change is measured against its room to move."""
    return abs(tables[cell] or 0.0) or give.ub / 100


def _loosen(tables: Network, original: Assembly, movable: Movable) -> Network:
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
