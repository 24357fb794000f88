"""The best design of a water network in which no water is used twice."""

from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from loa.allowance import Allowance
from loa.copies import copy_with_block
from loa.options import Options
from loa.pipeline.steps import solve_to_record
from loa.record import Record


def consumers(tables: Any) -> set[str]:
    """Name the processes, and the sinks with a demand unless all have one. Others are drains."""
    sinks = tables.tables["sinks"]
    demanding = [row for row in sinks if row.min_flow and not all(r.min_flow for r in sinks)]
    return {row.name for row in (*tables.tables["processes"], *demanding)}


def solve_without_reuse(model: Any, allowance: Allowance) -> Record:
    """Used water may be treated, but only on its way to a drain."""
    copy, block = copy_with_block(model)
    tables, graph = copy.network.tables, copy.superstructure
    used = {row.name for row in tables.tables["processes"]}
    used |= {row.name for row in tables.tables["sources"] if not row.fresh}
    users = consumers(tables)
    unit_of = {row.name: row.name for row in tables.tables["treatments"]} | graph.nozzles

    # A treatment unit stands either before the processes or after them.
    block.before, block.after, block.closed = (Disjunct(pyo.Any) for _ in range(3))
    block.open, block.choice = Disjunct(pyo.Any), Disjunction(pyo.Any)
    block.rows = pyo.ConstraintList()
    for unit in dict.fromkeys(unit_of.values()):
        block.before[unit].rows, block.after[unit].rows = pyo.ConstraintList(), pyo.ConstraintList()
        block.choice[unit] = [block.before[unit], block.after[unit]]
    for link in graph.pipes:
        start, end = unit_of.get(link.origin), unit_of.get(link.destination)
        if link.origin in used and link.destination in users:
            block.rows.add(link.flow == 0)
        elif link.origin in used and end:
            block.before[end].rows.add(link.flow == 0)
        elif start and link.destination in users:
            block.after[start].rows.add(link.flow == 0)
        elif start and end and start != end:
            key = link.origin, link.destination
            is_after = [block.after[unit].binary_indicator_var for unit in (start, end)]
            block.closed[key].row = pyo.Constraint(expr=link.flow == 0)
            block.open[key].row = pyo.Constraint(expr=is_after[0] <= is_after[1])
            block.choice[key] = [block.closed[key], block.open[key]]
    record = solve_to_record(copy, Options(**allowance.limits()))
    allowance.charge(record)
    return record
