"""Proven global optima for Pyomo GDPs and process networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from loa.errors import LoaError
from loa.result import Result, Status, StoppedBy
from loa.version import __version__

if TYPE_CHECKING:
    from loa.formats.targets import example, read
    from loa.modeling.superstructure import Superstructure
    from loa.solver import solve

# Each loads on first use, so that a run pays only for what it needs.
_HOMES = {
    "Superstructure": "loa.modeling.superstructure",
    "example": "loa.formats.targets",
    "read": "loa.formats.targets",
    "solve": "loa.solver",
}

__all__ = [
    "LoaError",
    "Result",
    "Status",
    "StoppedBy",
    "Superstructure",
    "__version__",
    "example",
    "read",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'loa' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
