"""Local solves by an `ipopt` executable, through .nl and .sol files. They prove nothing."""

import os
import re
import shutil
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from loa.arrays import Floats
from loa.backends.attempts import attempts_of
from loa.backends.ipopt import OPTIONS
from loa.backends.nl_writer import NlWriter
from loa.errors import LoaError
from loa.meter import Meter
from loa.problem.problem import Problem

SEARCH = "executable"
_POLL_SECONDS = 0.05
_PROBE_SECONDS = 10
_REMEDY = "Without the option `ipopt`, loa uses its built-in Ipopt."
_HOW_TO_INSTALL = (
    'To get one, run `pip install ".[idaes]"` in your clone of loa and then '
    f"`idaes get-extensions`. {_REMEDY}"
)
# Before 3.14, the command line takes only some of the options. Level 1 prints only errors.
_OPTIONS_FILE = "".join(f"{name} {x}\n" for name, x in (OPTIONS | {"print_level": 1}).items())


@dataclass(frozen=True)
class Executable:
    """Call it as you would call the class `Ipopt`. It can be sent to a worker."""

    path: str
    version: str

    def __call__(self, problem: Problem, meter: Meter) -> "ExternalIpopt":
        return ExternalIpopt(problem, meter, self.path)


def find_executable(choice: str | os.PathLike[str]) -> Executable:
    """The given program, or for "executable" the `ipopt` on PATH or in IDAES's folder."""
    if choice == SEARCH:
        path = shutil.which("ipopt") or shutil.which("ipopt", path=_idaes_folder())
        missing = f"There is no ipopt executable on PATH or in {_idaes_folder()}."
    else:
        path = shutil.which(os.path.expanduser(choice))
        missing = f"ipopt='{choice}' is not an executable file."
    if path is None:
        raise LoaError(f"{missing} {_HOW_TO_INSTALL}")
    path = os.path.abspath(path)
    return Executable(path, _version(path))


class ExternalIpopt:
    converged = False

    def __init__(self, problem: Problem, meter: Meter, path: str) -> None:
        self.problem, self.meter, self._path = problem, meter, path
        self._attempts = attempts_of(f"The Ipopt executable '{path}'", _REMEDY, meter)
        self._attempts.check()
        self._writer = NlWriter(problem)

    def solve(self, lower: Floats, upper: Floats, start: Floats) -> Floats | None:
        """Wherever the solver ends within the box, feasible or not. The caller checks."""
        self.meter.check()
        self._attempts.check()
        self.meter.work += 2e-2 + 5e-5 * len(self.problem.rows.value)
        try:
            with tempfile.TemporaryDirectory(prefix="loa-") as folder:
                x = self._solve_in(Path(folder), self._writer.text(lower, upper, start))
        except OSError as error:
            raise self._attempts.failed("could not start", str(error)) from error
        self._attempts.answered()
        if not np.isfinite(x).all():
            return None
        x = np.clip(x, lower, upper)
        x[self.problem.terms.result] = self.problem.terms.values(x)
        return x

    def _solve_in(self, folder: Path, text: str) -> Floats:
        model, log = folder / "local.nl", folder / "local.log"
        model.write_text(text, encoding="ascii")
        (folder / "ipopt.opt").write_text(_OPTIONS_FILE, encoding="ascii")  # read by default
        with log.open("wb") as output:
            code = self._run(model, output)
        x = _read_point(model.with_suffix(".sol"), self.problem.size)
        # The code alone does not tell: Ipopt exits with 0 even when it lacks a linear solver.
        if x is None:
            ending = f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"
            raise self._attempts.failed(
                f"{ending} and gave no point", log.read_text(encoding="utf-8", errors="replace")
            )
        return x

    def _run(self, model: Path, output: BinaryIO) -> int:
        with subprocess.Popen(
            [self._path, model.name, "-AMPL"],
            cwd=model.parent,
            env=_environment(self._path),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
        ) as process:
            try:
                while process.poll() is None:
                    self.meter.check()
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(_POLL_SECONDS)
            finally:
                process.kill()
        return process.returncode


def _read_point(path: Path, size: int) -> Floats | None:
    """The primal values of a .sol file, or None if it is missing or has none."""
    try:
        words = path.read_text(errors="replace").partition("\nOptions")[2].split()
        counts = 1 + int(words[0])
        _, duals, _, primals = map(int, words[counts : counts + 4])
        x = np.array(words[counts + 4 + duals :][:primals], dtype=float)
    except (OSError, IndexError, ValueError):
        return None
    return x if len(x) == size else None


def _idaes_folder() -> Path:
    if "IDAES_DATA" in os.environ:
        return Path(os.environ["IDAES_DATA"]) / "bin"
    if os.name == "nt" and "LOCALAPPDATA" in os.environ:
        return Path(os.environ["LOCALAPPDATA"]) / "idaes" / "bin"
    return Path.home() / ".idaes" / "bin"


def _environment(path: str) -> dict[str, str]:
    # Options that the user set for other runs would override ours, or be refused.
    stray = ("ipopt_options", f"{Path(path).stem.lower()}_options")
    environment = {name: text for name, text in os.environ.items() if name.lower() not in stray}
    # IDAES's executables load libraries from their own folder, as `import idaes` arranges.
    folder = _idaes_folder().absolute()
    if Path(path).parent == folder:
        for name in ("PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"):
            folders = filter(None, (str(folder), environment.get(name)))
            environment[name] = os.pathsep.join(folders)
    return environment


def _version(path: str) -> str:
    """Run the program once, so that one that cannot start is an error and not a lack of points."""
    try:
        probe = subprocess.run(
            [path, "-v"],
            env=_environment(path),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROBE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise LoaError(f"Cannot run '{path}': {error}. {_HOW_TO_INSTALL}") from error
    output = (probe.stdout + probe.stderr).strip()
    version = re.search(r"\d+(\.\d+)+", output)
    if probe.returncode or version is None:
        raise LoaError(
            f"'{path} -v' should print a version, but gave {output[:300]!r}. {_HOW_TO_INSTALL}"
        )
    return version[0]
