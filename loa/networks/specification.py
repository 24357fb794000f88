"""A quantity of a network that its tables may limit, and that reports show."""

from dataclasses import dataclass
from typing import Any

from loa.networks.tables.schema import Cell


@dataclass(frozen=True, kw_only=True)
class Specification:
    """Reads `amount`, or `amount / flow` if it has a flow."""

    place: str
    side: str = ""  # "inlet" or "outlet", where a node has both
    quantity: str
    unit: str = ""
    amount: Any
    flow: Any = None
    lower: Cell | None = None
    upper: Cell | None = None
    reach: tuple[float, float] = (0.0, 0.0)  # how far a diagnosis may move the two limits
