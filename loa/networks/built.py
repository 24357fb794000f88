"""What a network's builder leaves on its model, for reports and for a diagnosis."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # these load pydantic, which a plain Pyomo model can do without
    from loa.networks.specification import Specification
    from loa.networks.tables.schema import Network


@dataclass
class BuiltNetwork:
    """Kept as `model.network`."""

    tables: Network
    assemble: Callable[[Network], Any]  # makes an `Assembly` of these tables, or of changed ones
    specs: list[Specification]
    cost_unit: str
    advice: list[str]  # which limits would help a proof
    limiting_flows: dict[str, float]  # some optimum of these very tables keeps to them
    diagnosis: Any = field(default=None, repr=False)


def network_of(model: Any) -> BuiltNetwork | None:
    built = getattr(model, "network", None)
    return built if isinstance(built, BuiltNetwork) else None
