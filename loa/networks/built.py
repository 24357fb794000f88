"""The tables that a network's model was built from, and what its builder derived from them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # these load pydantic, which a plain Pyomo model can do without
    from loa.networks.specification import Specification
    from loa.networks.tables.schema import Network


@dataclass
class BuiltNetwork:
    """The model keeps this as `model.network`."""

    tables: Network
    assemble: Callable[[Network], Any]  # makes an `Assembly` of these tables, or of changed ones
    specs: list[Specification]
    cost_unit: str
    advice: list[str]  # names the limits that would help a proof
    limiting_flows: dict[str, float]  # upper bounds that keep an optimum of these tables
    diagnosis: Any = field(default=None, repr=False)  # the last one, so that it is not repeated


def network_of(model: Any) -> BuiltNetwork | None:
    built = getattr(model, "network", None)
    return built if isinstance(built, BuiltNetwork) else None
