"""Local solves by an `ipopt` executable, through .nl and .sol files. They prove nothing."""

import os
import re
import shutil
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from loa.backends.ipopt import OPTIONS
from loa.backends.nl_writer import NlWriter
from loa.clock import Clock
from loa.errors import LoaError
from loa.problem.problem import Problem
from loa.problem.rows import Floats

SEARCH = "executable"
_POLL_SECONDS = 0.05
_PROBE_SECONDS = 10
_HOW_TO_INSTALL = (
    'To get one, run `pip install ".[idaes]"` in your clone of loa and then '
    "`idaes get-extensions`. Without the option `ipopt`, loa uses its built-in Ipopt."
)


@dataclass(frozen=True)
class Executable:
    """Call it as you would call the class `Ipopt`. It can be sent to a worker."""

    path: str
    version: str

    def __call__(self, problem: Problem, clock: Clock) -> "ExternalIpopt":
        return ExternalIpopt(problem, clock, self.path)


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
    def __init__(self, problem: Problem, clock: Clock, path: str) -> None:
        self.problem, self.clock, self._path = problem, clock, path
        self._writer = NlWriter(problem)

    def solve(self, lower: Floats, upper: Floats, start: Floats) -> Floats | None:
        """Wherever the solver ends within the box, feasible or not. The caller checks."""
        self.clock.check()
        self.clock.work += 2e-2 + 5e-5 * len(self.problem.rows.value)
        with tempfile.TemporaryDirectory(prefix="loa-") as folder:
            model = Path(folder) / "local.nl"
            model.write_text(self._writer.text(lower, upper, start), encoding="ascii")
            self._run(model)
            x = _read_point(model.with_suffix(".sol"), self.problem.size)
        if x is None:
            return None
        x = np.clip(x, lower, upper)
        x[self.problem.terms.result] = self.problem.terms.values(x)
        return x

    def _run(self, model: Path) -> None:
        options = [f"{name}={value}" for name, value in OPTIONS.items() if name != "sb"]
        # The empty folder also keeps a stray ipopt.opt from changing the options.
        with subprocess.Popen(
            [self._path, model.name, "-AMPL", *options],
            cwd=model.parent,
            env=_environment(self._path),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as process:
            try:
                while process.poll() is None:
                    self.clock.check()
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(_POLL_SECONDS)
            finally:
                process.kill()


def _read_point(path: Path, size: int) -> Floats | None:
    """The primal values of a .sol file, or None if it is missing or has none."""
    try:
        words = path.read_text(errors="replace").partition("\nOptions")[2].split()
        counts = 1 + int(words[0])
        _, duals, _, primals = map(int, words[counts : counts + 4])
        x = np.array(words[counts + 4 + duals :][:primals], dtype=float)
    except (OSError, IndexError, ValueError):
        return None
    return x if len(x) == size and np.isfinite(x).all() else None


def _idaes_folder() -> Path:
    if "IDAES_DATA" in os.environ:
        return Path(os.environ["IDAES_DATA"]) / "bin"
    if os.name == "nt" and "LOCALAPPDATA" in os.environ:
        return Path(os.environ["LOCALAPPDATA"]) / "idaes" / "bin"
    return Path.home() / ".idaes" / "bin"


def _environment(path: str) -> dict[str, str]:
    """IDAES's executables load libraries from their own folder, as `import idaes` arranges."""
    environment, folder = dict(os.environ), _idaes_folder().absolute()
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
