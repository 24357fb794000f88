"""What a solve may change in a model, and what it may not."""

import pyomo.environ as pyo
from pyomo.core.base.param import ParamData
from pyomo.gdp import Disjunct


def _components(model, kinds=None):
    return model.component_data_objects(kinds, descend_into=(pyo.Block, Disjunct))


def values(model):
    return [var.value for var in _components(model, (pyo.Var, pyo.BooleanVar))]


def declarations(model):
    """Every component, with its state and the identity of its expression."""
    facts = []
    for data in _components(model):
        if isinstance(data, ParamData):  # iteration makes one afresh for a Param with no value
            continue
        fact = [id(data), getattr(data, "active", None)]
        kind = getattr(data, "ctype", None)
        if kind is pyo.Var:
            fact += [data.bounds, data.domain.name, data.fixed, data.fixed and data.value]
        elif kind is pyo.BooleanVar:
            fact += [data.fixed, id(data.get_associated_binary())]
        elif kind in (pyo.Constraint, pyo.LogicalConstraint, pyo.Objective, pyo.Expression):
            fact += [id(data.expr), getattr(data, "sense", None)]
        facts.append(fact if kind else None)
    return facts
