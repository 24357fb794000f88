"""The names that scripts written for other solvers give to the four common settings."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pyomo.common.config import ConfigDict

# By Pyomo's name for the setting. Case and underscores do not count.
_SPELLINGS = {
    "time_limit": ("timelimit", "timelim", "tmlim", "maxtime", "seconds", "sec", "reslim"),
    "rel_gap": ("relgap", "mipgap", "miprelgap", "ratiogap", "optcr"),
    "abs_gap": ("absgap", "mipgapabs", "mipabsgap", "absmipgap", "allowablegap", "optca"),
    "threads": ("threads", "numthreads"),
}
_SETTINGS = {word: setting for setting, words in _SPELLINGS.items() for word in words}
_WORDS = {"true": True, "false": False}
LOA_NAMES = {
    "time_limit": "time_limit",
    "rel_gap": "gap",
    "abs_gap": "abs_gap",
    "threads": "workers",
}


def common_setting(name: str) -> str | None:
    """Pyomo's name for the setting that this one spells, if any."""
    return _SETTINGS.get(name.lower().replace("_", ""))


def respell(names: Mapping[str, str], *layers: Mapping[str, Any]) -> dict[str, Any]:
    """Merge layers of options, the last on top, with the common ones under a solver's `names`.

    A common setting that has no name there means nothing to the solver, and is left out.
    """
    options = {}
    for layer in layers:
        for name, given in layer.items():
            setting, value = common_setting(name), typed(given)
            if setting is None:
                options[name] = value
            # With no threads, the choice is left to the solver.
            elif setting in names and value is not None and (setting, value) != ("threads", 0):
                options[names[setting]] = value
    return options


def typed(value: Any) -> Any:
    """Scripts for solvers that run as programs often give a number as text."""
    if not isinstance(value, str):
        return value
    for number in (int, float):
        with suppress(ValueError):
            return number(value)
    return _WORDS.get(value.lower(), value)


def plain(options: Any) -> dict[str, Any]:
    return options.value() if isinstance(options, ConfigDict) else dict(options or {})
