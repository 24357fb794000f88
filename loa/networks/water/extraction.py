"""The equations of a membrane that extracts a contaminant into a solvent."""

import math

import pyomo.environ as pyo

from loa.modeling.parts import Node
from loa.modeling.superstructure import Superstructure
from loa.networks.water.treatment import Options, clearance, equilibrium


def write_extraction(
    net: Superstructure,
    node: Node,
    treated: Node,
    technology: str,
    options: Options,
    c: str,
    flows: tuple[float, float],
    richest: float,
) -> None:
    """The outlet's excess over equilibrium is the inlet's, times exp(-clearance / flow).

    `treated` is the node of that outlet. `flows` and `richest` bound the unit's feed.
    """
    model, name, (least, most) = net.model, node.name, flows
    if model.component("passage") is None:
        for family in ("inverse_flow", "passage", "excess"):
            model.add_component(family, pyo.Var(pyo.Any, dense=False))
    is_new = name not in model.inverse_flow
    inverse, passage = model.inverse_flow[name], model.passage[name, c]
    if is_new:
        inverse.bounds = (1 / most, 1 / least)
        node.require(inverse * node.flow == 1)
    membranes = [other for other in options.values() if c in other.partition]
    rates = [clearance(other, c) for other in membranes]
    passage.bounds = (math.exp(-max(rates) / least), math.exp(-min(rates) / most))
    excess, highest = model.excess[name, c], max(equilibrium(other, c) for other in membranes)
    excess.bounds = (-most * highest if highest else 0.0, most * richest if richest else 0.0)

    equipment = options[technology]
    at_equilibrium = equilibrium(equipment, c) * node.flow
    (node.technology(technology) if technology else node).require(
        passage == pyo.exp(-clearance(equipment, c) * inverse),
        excess == node.inlet[c] - at_equilibrium,
        treated.outlet[c] - at_equilibrium == passage * excess,
    )
