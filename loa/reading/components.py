"""The active components of one disjunct, or of the model outside all its disjuncts."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.gdp import Disjunct, Disjunction

from loa.errors import LoaError
from loa.reading.constructs.complementarity import Relation, cases_of, is_marked
from loa.reading.constructs.kernel_blocks import active_parts, is_kernel

# Components that would change the problem, and what the user can do about each.
REMEDIES = {
    "DerivativeVar": "Discretise the model first.",
    "Integral": "Discretise the model first.",
    "ExternalGreyBoxBlock": "Write its equations as constraints.",
}
DEEPEST = 300  # Pyomo finds a component's name by recursion, which overflows soon after
_BLOCKS_TOO = ("Complementarity", "PiecewiseLinearFunction")  # by name, which saves their import


@dataclass
class Scope:
    """What must hold where one indicator column is 1."""

    column: int
    constraints: list[Any] = field(default_factory=list)
    statements: list[Any] = field(default_factory=list)
    ordered_sets: list[Any] = field(default_factory=list)
    pairs: list[tuple[Any, list[list[Relation]]]] = field(default_factory=list)  # and their cases
    disjunctions: list[Any] = field(default_factory=list)
    disjuncts: list[Any] = field(default_factory=list)  # declared here
    objectives: list[Any] = field(default_factory=list)


def check_nesting(model: Any) -> None:
    level = [model]
    for _ in range(DEEPEST + 1):
        outer, kinds = level, (pyo.Block, Disjunct)
        found = (c for block in level for c in block.component_objects(kinds, descend_into=False))
        level = [data for c in found if not c.is_reference() for data in c.values()]
        if not level:
            return
    top = [outer[0], *_ancestors(outer[0])][-2]
    raise LoaError(
        f"Blocks and disjuncts are nested more than {DEEPEST} deep in '{top}', which is loa's "
        "limit. Put them side by side, and tie them with logical constraints."
    )


def collect(block: Any, column: int) -> Scope:
    scope, blocks = Scope(column), [block]
    kinds = {
        pyo.Constraint: scope.constraints,
        pyo.LogicalConstraint: scope.statements,
        pyo.SOSConstraint: scope.ordered_sets,
        pyo.Objective: scope.objectives,
        Disjunction: scope.disjunctions,
        Disjunct: scope.disjuncts,
        pyo.Block: blocks,
    }
    if is_kernel(block):
        for kind, part in active_parts(block):
            kinds[kind].append(part)
        return scope
    seen = {id(block)}  # a Reference shows the same component again
    for inner in blocks:
        if (marked := is_marked(inner)) or inner.ctype.__name__ == "Complementarity":
            scope.pairs.append((inner, cases_of(inner)))
        for component in () if marked else inner.component_objects(active=True, descend_into=False):
            kind = pyo.Block if component.ctype.__name__ in _BLOCKS_TOO else component.ctype
            if (members := kinds.get(kind)) is None:
                _refuse_unless_inert(component)
                continue
            reference = component.is_reference()
            for data in component.values():
                if data.active and id(data) not in seen:
                    seen.add(id(data))
                    if not (reference and _in_inner_disjunct(data, block)):
                        members.append(data)
    return scope


def ordered_members(ordered_set: Any) -> list[Any]:
    items = ordered_set.get_items() if hasattr(ordered_set, "get_items") else ordered_set.items()
    return [var for var, _ in sorted(items, key=lambda item: pyo.value(item[1]))]


def enclosing_disjuncts(component: Any) -> Iterator[Any]:
    return (block for block in _ancestors(component) if block.ctype is Disjunct)


def _ancestors(component: Any) -> Iterator[Any]:
    while (component := component.parent_block()) is not None:
        yield component


def _in_inner_disjunct(data: Any, block: Any) -> bool:
    """Whether a disjunct below the block holds this, so that a Reference there only shows it."""
    conditional = False
    for ancestor in _ancestors(data):
        if ancestor is block:
            return conditional
        conditional |= ancestor.ctype is Disjunct
    return False


def _refuse_unless_inert(component: Any) -> None:
    """To skip a component that constrains the model would be to solve another model."""
    kind = component.ctype.__name__
    if component.ctype is pyo.Suffix:
        if component.local_name == "sosno" and len(component):
            raise LoaError(f"loa cannot read the Suffix '{component}'. Use an SOSConstraint.")
    elif kind in REMEDIES or (isinstance(component, ActiveComponent) and kind != "Arc"):
        remedy = REMEDIES.get(kind, "Write it with Blocks and Constraints, or deactivate it.")
        raise LoaError(f"loa cannot read the {kind} '{component}'. {remedy}")
