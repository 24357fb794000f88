"""What a treatment unit does to a contaminant, under each of its technologies."""

import math
from typing import Any

from loa.networks.tables.schema import ANY, Cell, Network, refuse
from loa.networks.water.tables import REJECT, Equipment

Options = dict[str, Equipment]  # by technology; a unit with no choice has one, named ""
PERMEATE = "permeate"
_SECONDS_PER_HOUR = 3600


def list_options(network: Network) -> dict[str, Options]:
    """Each treatment unit's technologies, with the unit's own cells filling their gaps."""
    technologies: dict[str, list[int]] = {}
    for index, row in enumerate(network.tables["technologies"]):
        technologies.setdefault(row.unit, []).append(index)

    options: dict[str, Options] = {}
    faults = []
    for index, unit in enumerate(network.tables["treatments"]):
        homes = [("technologies", i) for i in technologies.get(unit.name, [])]
        options[unit.name] = {}
        for table, position in homes or [("treatments", index)]:
            row = network.tables[table][position]
            equipment = options[unit.name][row.name if homes else ""] = _merge(unit, row)
            faults += [
                f"{network.place(Cell(table, position, column))}: {message}"
                for column, message in _membrane_faults(equipment)
            ]
            if equipment.partition and unit.min_flow == 0:
                faults.append(
                    f"{network.place(Cell('treatments', index, 'min_flow'))}: a membrane's "
                    "equation divides by its flow. Give a min_flow above 0."
                )
    refuse(network.origin, faults)
    return options


def list_rejects(network: Network, options: dict[str, Options]) -> dict[str, str]:
    """The name of each reject outlet, with its unit's."""
    units = [name for name, own in options.items() if any(e.recovery < 100 for e in own.values())]
    rejects = {f"{name} {REJECT}": name for name in units}
    taken = {*rejects, *(f"{name} {PERMEATE}" for name in units)}
    origins = {ANY, *rejects, *(row.name for _, _, row in network.nodes())}
    faults = [
        f"{network.place(Cell(table, index, 'name'))}: '{row.name}' is the name of a treatment "
        "unit's outlet. Rename it."
        for table, index, row in network.nodes()
        if row.name in taken
    ]
    faults += [
        f"{network.place(Cell('connections', index, 'from'))}: there is no '{row.origin}', as "
        "the unit rejects no water. Give it a recovery below 100."
        for index, row in enumerate(network.tables["connections"])
        if row.origin not in origins
    ]
    refuse(network.origin, faults)
    return rejects


def _merge(unit: Equipment, technology: Equipment) -> Equipment:
    redefined = {*technology.removal, *technology.outlet, *technology.partition}
    values: dict[str, Any] = {}
    for column in Equipment.model_fields:
        inherited, own = getattr(unit, column), getattr(technology, column)
        if column == "solvent":
            replaced = redefined - technology.partition.keys() if technology is not unit else ()
            values[column] = {c: v for c, v in inherited.items() if c not in replaced} | own
        elif isinstance(own, dict):
            values[column] = {c: v for c, v in inherited.items() if c not in redefined} | own
        else:
            values[column] = own if column in technology.model_fields_set else inherited
    return Equipment.model_construct(**values)


def _membrane_faults(equipment: Equipment) -> list[tuple[str, str]]:
    faults = [
        (f"solvent {c}", f"it has no effect without 'partition {c}'. Give both or neither.")
        for c in equipment.solvent
        if c not in equipment.partition
    ]
    for column in ("area", "transfer"):
        if equipment.partition and getattr(equipment, column) is None:
            faults.append((column, "a membrane needs a value here."))
        elif not equipment.partition and getattr(equipment, column) is not None:
            faults.append((column, "it has no effect without a 'partition'. Give one."))
    if equipment.partition and equipment.recovery < 100:
        faults.append(("recovery", "a unit with a 'partition' rejects no water. Keep one."))
    return faults


def equilibrium(equipment: Equipment, contaminant: str) -> float:
    """The concentration that a membrane's outlet approaches."""
    return equipment.solvent.get(contaminant, 0.0) / equipment.partition[contaminant]


def clearance(equipment: Equipment, contaminant: str) -> float:
    """A membrane passes exp(-clearance / flow) of the excess over equilibrium; 1 t is 1 m3."""
    assert equipment.area and equipment.transfer
    rate = equipment.area * equipment.transfer * equipment.partition[contaminant]
    return _SECONDS_PER_HOUR * rate


def outlet_range(
    equipment: Equipment, contaminant: str, inlet: float, least_flow: float, most_flow: float
) -> tuple[float, float]:
    """The lowest and highest outlet concentration. Both rise with the inlet's."""
    if contaminant in equipment.outlet:
        return equipment.outlet[contaminant], equipment.outlet[contaminant]
    if contaminant not in equipment.partition:
        outlet = _scaled(1 - equipment.removal.get(contaminant, 0.0) / 100, inlet)
        return outlet, outlet
    at_equilibrium, rate = equilibrium(equipment, contaminant), clearance(equipment, contaminant)
    if inlet <= at_equilibrium:
        return inlet, at_equilibrium
    low, high = (
        min(inlet, at_equilibrium + _scaled(math.exp(-rate / flow), inlet - at_equilibrium))
        for flow in (least_flow, most_flow)
    )
    return low, high


def reject_range(equipment: Equipment, contaminant: str, inlet: float) -> list[float]:
    """The reject's concentration, which rises with the inlet's. Empty if there is no reject."""
    kept = equipment.recovery / 100
    if kept == 1:
        return []
    if contaminant in equipment.outlet:
        return [max(inlet - kept * equipment.outlet[contaminant], 0.0) / (1 - kept)]
    passed = 1 - equipment.removal.get(contaminant, 0.0) / 100
    return [inlet * (1 - kept * passed) / (1 - kept)]


def _scaled(share: float, concentration: float) -> float:
    return share * concentration if share else 0.0  # the concentration may be infinite
