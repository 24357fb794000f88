"""Compiles the kernel. It imports nothing of loa, so that a wheel's build can run it.

The library is named after what it was built from, so an edited source is never run stale.
"""

import hashlib
import importlib.util
import os
import platform
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

FOLDER = Path(__file__).parent
SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
# No fused multiply-add, so that rounding is what the safe bounds assume, on every processor.
FLAGS = ["-std=c11", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
FLAGS += ["-O3", "-funroll-loops"]
ZIG = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]
# The words of `$CC` that could change the arithmetic or the processor. `FLAGS` decides those.
_OVERRULED = re.compile(r"-f(?!use-ld)|-m(?!64|macos|$)|-[OX]|--(fast|opt|unsafe|finite)|@")
# A script that stands in for a compiler may add such flags too.
_TRIAL = """#include <math.h>
#if __FAST_MATH__ || __FINITE_MATH_ONLY__ || __ASSOCIATIVE_MATH__ || __RECIPROCAL_MATH__
#error unsafe arithmetic
#endif
double trial(double x) { return exp(x); }
"""
# Since glibc 2.29 these have second versions, which differ only in how they report errors.
_REVISED = ("exp", "exp2", "log", "log2", "pow", "hypot", "fmod")
_FIRST_GLIBC = {"linux_x86_64": "2.2.5", "linux_aarch64": "2.17"}


class BuildError(ImportError):
    pass


def sources() -> list[Path]:
    return sorted(FOLDER.rglob("*.c"))


def flags() -> list[str]:
    numbers = runpy.run_path(str(FOLDER.parent / "tolerances.py"))
    return FLAGS + [f"-DTOL_{name}={value!r}" for name, value in numbers.items() if name.isupper()]


def library_path() -> Path:
    digest = hashlib.sha256(" ".join(flags()).encode())
    for path in sorted(FOLDER.rglob("*.[ch]")):
        digest.update(path.read_bytes())
    return FOLDER / f"_kernel-{digest.hexdigest()[:12]}{SUFFIX}"


def system_compiler() -> list[str] | None:
    """The first of `$CC` and the usual names that can link a library with exact arithmetic."""
    words = shlex.split(os.environ.get("CC", ""), posix=os.name == "posix")
    named = [word for word in words if not _OVERRULED.match(word)]
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "trial.c"
        source.write_text(_TRIAL)
        for compiler in (named, ["cc"], ["gcc"], ["clang"]):
            if compiler and shutil.which(compiler[0]):
                trial = _link([*compiler, *FLAGS], [source], source.with_suffix(SUFFIX))
                if trial.returncode == 0:
                    return compiler
    return None


def compile_kernel(target: Path, compiler: Sequence[str], extra: Sequence[str] = ()) -> None:
    outcome = _link([*compiler, *flags(), *extra], sources(), target)
    if outcome.returncode:
        raise BuildError(f"loa's kernel did not compile with {compiler[-1]}:\n{outcome.stderr}")


def compile_for_wheel(target: Path, compiler: Sequence[str]) -> str:
    """Returns the wheel's platform tag. On Linux it is read from what the library needs."""
    tag = re.sub(r"[-.]", "_", sysconfig.get_platform())
    if tag not in _FIRST_GLIBC or platform.libc_ver()[0] != "glibc":
        compile_kernel(target, compiler)
        return tag
    pins = (f'__asm__(".symver {name},{name}@GLIBC_{_FIRST_GLIBC[tag]}");\n' for name in _REVISED)
    (header := target.with_suffix(".h")).write_text("".join(pins))
    compile_kernel(target, compiler, ["-include", str(header)])
    needed = map(int, re.findall(rb"GLIBC_2\.(\d+)", target.read_bytes()))
    return tag.replace("linux", f"manylinux_2_{max([17, *needed])}")


def built_library() -> Path:
    """The library of these sources, which is compiled now if it is not there."""
    if (target := library_path()).exists():
        return target
    compiler = system_compiler() or (ZIG if importlib.util.find_spec("ziglang") else None)
    if compiler is None or not os.access(FOLDER, os.W_OK):
        raise BuildError(
            f"loa's kernel has to be compiled into {FOLDER}, which takes a C compiler and the "
            "right to write there. Install loa again with pip, which brings a compiler."
        )
    # It appears whole or not at all, since several processes may be building it at once.
    with tempfile.TemporaryDirectory(prefix="_kernel.", dir=FOLDER) as folder:
        compile_kernel(fresh := Path(folder) / target.name, compiler)
        if not target.exists():
            fresh.replace(target)
    for stale in set(FOLDER.glob("_kernel-*")) - {target}:
        with suppress(OSError):  # Windows keeps a library that is in use
            stale.unlink()
    return target


def _link(command: list[str], files: list[Path], target: Path) -> subprocess.CompletedProcess[str]:
    shared = ["-shared", "-fPIC", "-fvisibility=hidden", "-o", str(target)]
    return subprocess.run(
        [*command, *shared, *map(str, files), "-lm"], capture_output=True, text=True, check=False
    )
