"""Whether the user has changed a network's model since it was built from its tables."""

from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from loa.networks.built import BuiltNetwork
from loa.reading.arcs import BLOCKS


def is_as_built(model: Any, built: BuiltNetwork) -> bool:
    """Whether building the tables again gives the same variables, rows and objective."""
    from loa.networks.assembly import build_model  # loads pydantic

    return _outline(model) == _outline(build_model(built.tables, built.assemble))


def _outline(model: Any) -> list[Any]:
    def each(kind: Any) -> Any:
        return model.component_data_objects(kind, active=True, descend_into=BLOCKS)

    return [
        [(var.name, var.bounds, var.fixed, var.is_continuous()) for var in each(pyo.Var)],
        [str(row.expr) for row in each((pyo.Constraint, pyo.LogicalConstraint))],
        [choice.name for choice in each((Disjunction, pyo.SOSConstraint))],
        [(str(goal.expr), goal.sense) for goal in each(pyo.Objective)],
    ]
