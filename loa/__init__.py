"""Proven global optima for Pyomo GDPs and process networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from loa import plugins as _plugins  # noqa: F401  (registers the Pyomo solvers)
from loa.errors import LoaError
from loa.result import Result
from loa.result.tables import COMPUTED as _COMPUTED
from loa.status import Status, StoppedBy
from loa.version import __version__

if TYPE_CHECKING:
    from loa import plot
    from loa.analysis.solve import solve
    from loa.analysis.studies.single import relax
    from loa.analysis.studies.study import study
    from loa.analysis.sweeps.sweep import sweep
    from loa.formats.saved import read_result, save_result
    from loa.formats.targets import example, read
    from loa.modeling.superstructure import Superstructure
    from loa.networks.blending.fuel_gas import fuel_gas_network
    from loa.networks.blending.pooling import pooling_network
    from loa.networks.water.builder import water_network
    from loa.plot.page import write_report

# Each loads on first use, so that a run pays only for what it needs.
_HOMES = {
    "Superstructure": "loa.modeling.superstructure",
    "example": "loa.formats.targets",
    "fuel_gas_network": "loa.networks.blending.fuel_gas",
    "pooling_network": "loa.networks.blending.pooling",
    "read": "loa.formats.targets",
    "read_result": "loa.formats.saved",
    "relax": "loa.analysis.studies.single",
    "save_result": "loa.formats.saved",
    "solve": "loa.analysis.solve",
    "study": "loa.analysis.studies.study",
    "sweep": "loa.analysis.sweeps.sweep",
    "water_network": "loa.networks.water.builder",
    "write_report": "loa.plot.page",
}

__all__ = [
    "LoaError",
    "Result",
    "Status",
    "StoppedBy",
    "Superstructure",
    "__version__",
    "example",
    "fuel_gas_network",
    "plot",
    "pooling_network",
    "read",
    "read_result",
    "relax",
    "save_result",
    "solve",
    "study",
    "sweep",
    "water_network",
    "write_report",
]


def _marginal_rows(result: Any, time_limit: float | None) -> Any:
    from loa.analysis.marginals.table import marginal_rows

    return marginal_rows(result, time_limit)


_COMPUTED["marginals"] = _marginal_rows


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("loa.plot")
    if name not in _HOMES:
        raise AttributeError(f"module 'loa' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
