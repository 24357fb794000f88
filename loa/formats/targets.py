"""Turn a file, a folder or the name of a bundled example into a Pyomo model."""

import ast
import difflib
import itertools
import sys
import traceback
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

from loa.errors import LoaError

_PACKAGE = Path(__file__).resolve().parent.parent
_FORMATS = "a .py file that defines build(), an .nl, .toml or .xlsx file, or a folder of CSV files"
_script_numbers = itertools.count()


def read(path: str | PathLike[str]) -> Any:
    """The Pyomo model in a file.

    `path` is a .py file that defines `build()`, an .nl file, or a network: a .toml file, an .xlsx
    workbook or a folder of CSV files. A .py file is run, so read only those that you trust.
    """
    path = Path(path)
    if not path.exists():
        raise LoaError(f"There is no file '{path}'. Give {_FORMATS}.")
    suffix = path.suffix.lower()
    if path.is_dir() or suffix in (".toml", ".xlsx"):
        from loa.networks.files.reader import read_network

        return read_network(path)
    if suffix == ".nl":
        from loa.formats.nl.reader import read_nl

        return read_nl(path)
    if suffix == ".py":
        return _build(path)
    raise LoaError(f"The format of '{path}' is not known. Give {_FORMATS}.")


def example(name: str) -> Any:
    """A fresh copy of a bundled model. `loa examples` lists their names."""
    return read(example_path(name))


def example_path(name: str) -> Path:
    paths = _example_paths()
    key = str(name).lower()
    if key not in paths:
        raise LoaError(f"There is no example named '{name}'. {_suggestion(key)}")
    return paths[key]


def locate(target: str) -> Path:
    """The file that a command line means: the path if it exists, else the example of that name."""
    path = Path(target)
    is_example = target.lower() in _example_paths()
    # A folder of results that is named after an example must not hide it.
    if is_example and not (path.is_file() or any(path.glob("*.csv"))):
        return example_path(target)
    if path.exists() or path.suffix or len(path.parts) > 1:
        return path
    raise LoaError(f"There is no file or example named '{target}'. {_suggestion(target.lower())}")


def describe_examples() -> dict[str, str]:
    """Each example's name and the first line of its docstring or opening comment."""
    return {name: _first_line(path) for name, path in _example_paths().items()}


def _example_paths() -> dict[str, Path]:
    installed = _PACKAGE / "_models"
    folder = installed if installed.is_dir() else _PACKAGE.parent / "models"
    paths = [*folder.glob("[!_.]*.py"), *folder.glob("[!_.]*.toml")]
    return dict(sorted((path.stem.lower(), path) for path in paths))


def _suggestion(name: str) -> str:
    names = list(_example_paths())
    near = [other for other in names if name in other] or difflib.get_close_matches(name, names)
    question = f"Did you mean {' or '.join(near[:3])}? " if near else ""
    return f"{question}`loa examples` lists the examples."


def _first_line(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".py":
        return (ast.get_docstring(ast.parse(text)) or "").partition("\n")[0]
    comments = (line.strip("# ") for line in text.splitlines() if line.startswith("#"))
    return next(comments, "")


def _build(path: Path) -> Any:
    """Run a script as `python` would, but not as `__main__`, and call its `build()`."""
    from pyomo.core.base.block import BlockData
    from pyomo.core.kernel.block import IBlock

    script = path.resolve()
    module = ModuleType(f"_loa_script_{next(_script_numbers)}")
    module.__file__ = str(script)
    # Dataclasses look their module up by name, and a script may import its neighbours.
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(script.parent))
    try:
        exec(compile(script.read_bytes(), script, "exec"), module.__dict__)
        if not callable(getattr(module, "build", None)):
            raise LoaError(f"{path} must define a function build() that returns the Pyomo model.")
        model = module.build()
    except LoaError:
        raise
    except (Exception, SystemExit) as error:
        raise LoaError(_script_failure(path, script, error)) from error
    finally:
        sys.modules.pop(module.__name__, None)
        if str(script.parent) in sys.path:
            sys.path.remove(str(script.parent))
    if not isinstance(model, BlockData | IBlock):
        raise LoaError(
            f"build() in {path} must return a Pyomo model, but returned {type(model).__name__}."
        )
    return model


def _script_failure(path: Path, script: Path, error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(script)]
    message = str(error)
    if isinstance(error, SyntaxError) and error.filename == str(script):
        lines, message = [error.lineno], error.msg
    place = f"{path}, line {lines[-1]}" if lines else str(path)
    return f"{place}: {type(error).__name__}: {message}"
