"""Proven global optima for Pyomo GDPs and process networks."""

from loa.errors import LoaError
from loa.result import Result, Status, StoppedBy
from loa.version import __version__

__all__ = ["LoaError", "Result", "Status", "StoppedBy", "__version__"]
