"""The errors that a user can mend."""

import importlib
from types import ModuleType


class LoaError(Exception):
    """Bad input. The message names the component or place, and the remedy."""


class SubsolverError(Exception):
    """A subsolver could not start. The run goes on without it, and the message becomes a note."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise LoaError(
            f"This needs the package '{module.partition('.')[0]}', which loa's '{extra}' extra "
            f'provides. In your clone of loa, run: pip install ".[{extra}]"'
        ) from error
