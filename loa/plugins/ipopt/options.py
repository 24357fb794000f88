"""Options written for Ipopt's executable, as the Ipopt in CasADi's wheel can take them."""

import ctypes
import logging
import re
import shlex
import sys
from functools import cache
from pathlib import Path
from typing import Any

from loa.errors import LoaError
from loa.plugins.common.spellings import typed

_LOGGER = logging.getLogger("loa")
_EXECUTABLE_NAMES = {"maxit": "max_iter", "outlev": "print_level"}
_EXECUTABLE_ONLY = ("halt_on_ampl_error", "wantsol")
# What Ipopt loads while it runs: the library, and a routine that must be in it.
_LOADED = {
    "ma27": ("hsl", "ma27ad"),
    "ma57": ("hsl", "ma57ad"),
    "ma77": ("hsl", "ma77_factor_d"),
    "ma86": ("hsl", "ma86_factor_d"),
    "ma97": ("hsl", "ma97_factor_d"),
    "mc19": ("hsl", "mc19ad"),
    "equilibration-based": ("hsl", "mc19ad"),
    "pardiso": ("pardiso", "pardiso"),
}
_NOT_BUILT = ("ma28", "pardisomkl", "wsmp")
_STAND_INS = {
    "linear_solver": "mumps",
    "dependency_detector": "mumps",
    "linear_system_scaling": "none",
    "nlp_scaling_method": "gradient-based",
}
_EXTENSION = {"win32": "dll", "darwin": "dylib"}.get(sys.platform, "so")


def usable_options(given: dict[str, Any]) -> dict[str, Any]:
    """The options given, over those of the file that they name."""
    options = _renamed(given)
    if path := options.pop("option_file_name", None):
        options = _renamed(_read(path)) | options
    options["option_file_name"] = ""  # or Ipopt reads any ipopt.opt in the current folder
    for name, stand_in in _STAND_INS.items():
        if _is_missing(choice := str(options.get(name)).lower(), options):
            _warn_once(name, choice, stand_in)
            options[name] = stand_in
    return options


def has_linear_solver(name: str, options: dict[str, Any]) -> bool:
    name = name.lower()
    return name in ("mumps", "spral", *_LOADED) and not _is_missing(name, options)


def _renamed(given: dict[str, Any]) -> dict[str, Any]:
    options = {}
    for name, value in given.items():
        name = name.removeprefix("OF_")  # how Pyomo's `ipopt` marks an option for the file
        if isinstance(value, bool):
            value = "yes" if value else "no"
        elif isinstance(value, Path):
            value = str(value)
        if value is not None and name not in _EXECUTABLE_ONLY:
            options[_EXECUTABLE_NAMES.get(name, name)] = value
    return options


def _read(path: str) -> dict[str, Any]:
    """Read here, since Ipopt would skip a missing file and rank it below CasADi's defaults."""
    try:
        lexer = shlex.shlex(Path(str(path)).read_text(encoding="utf-8"), posix=True)
        lexer.whitespace_split = True
        lexer.escape = ""  # a backslash belongs to a Windows path
        words = list(lexer)
    except (OSError, ValueError) as error:
        raise LoaError(
            f"Cannot read option_file_name='{path}': {error}. Name a file of Ipopt's options."
        ) from error
    if len(words) % 2:
        raise LoaError(f"An option in '{path}' has no value. Write 'name value' on each line.")
    # Ipopt also takes Fortran's 1d-8.
    values = (re.sub(r"^([-+\d.]+)[dD]([-+]?\d+)$", r"\1e\2", word) for word in words[1::2])
    return dict(zip(words[::2], map(typed, values), strict=True))


def _is_missing(choice: str, options: dict[str, Any]) -> bool:
    """Found without asking Ipopt, which crashes the process when it cannot load MA97."""
    if choice not in _LOADED:
        return choice in _NOT_BUILT
    import casadi

    kind, routine = _LOADED[choice]
    name = str(options.get(f"{kind}lib", f"lib{kind}.{_EXTENSION}"))
    for place in (name, str(Path(casadi.__file__).parent / name)):
        try:
            library = ctypes.CDLL(place)
        except OSError:
            continue
        return not any(hasattr(library, s) for s in (routine, f"{routine}_", routine.upper()))
    return True


@cache
def _warn_once(name: str, choice: str, stand_in: str) -> None:
    """A flowsheet's initialisation makes hundreds of solves."""
    _LOGGER.warning(
        "loa_ipopt cannot load %s=%s, and uses %s in its place.", name, choice, stand_in
    )
