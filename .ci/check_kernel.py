"""Checks the kernel's C: format, lint, warnings, other platforms, and tests under sanitizers."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from loa.kernel import build

TOP = Path(__file__).parent.parent
TOOLS = Path(sys.executable).parent
WARNINGS = ["-Wall", "-Wextra", "-Wshadow", "-Wvla", "-Werror"]
WARNINGS += ["-Wno-unused-parameter", "-Wno-missing-field-initializers"]
SANITIZERS = ["-O1", "-g", "-fsanitize=address,undefined,float-cast-overflow"]
SANITIZERS += ["-fno-sanitize-recover=all"]
TARGETS = {"x86_64-windows-gnu": ".dll", "aarch64-macos": ".dylib", "x86_64-macos": ".dylib"}
TESTS = ["tests/kernel", "tests/relaxations/test_soundness.py", "tests/search/test_traps.py"]
TESTS += ["tests/relaxations/test_integer_cuts.py", "tests/relaxations/test_recovery.py"]


def run(*command, **settings):
    subprocess.run(command, cwd=TOP, env=os.environ | settings, check=True)


def main(folder):
    files = [*build.FOLDER.rglob("*.[ch]"), *TOP.glob("tests/**/*.c"), *TOP.glob(".ci/*.c")]
    run(TOOLS / "clang-format", "--dry-run", "--Werror", *files)
    run(TOOLS / "clang-tidy", "--quiet", *build.sources(), "--", *build.flags())
    build.compile_kernel(folder / "strict.so", ["gcc"], WARNINGS)
    for target, suffix in TARGETS.items():
        compiler = [*build.ZIG, "-target", target]
        build.compile_kernel(folder / f"{target}{suffix}", compiler, WARNINGS)

    build.compile_kernel(sanitized := folder / "sanitized.so", ["gcc"], SANITIZERS)
    run("gcc", "-shared", "-fPIC", "-o", shim := folder / "shim.so", ".ci/shallow_dlopen.c")
    # Python itself is built without them, so their runtime has to be loaded first.
    runtimes = [
        subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    run(
        *(sys.executable, "-m", "pytest", "-q", "-n", "2", *TESTS),
        LOA_KERNEL=str(sanitized),
        KERNEL_FLAGS=" ".join(SANITIZERS),
        LD_PRELOAD=" ".join([str(shim), *runtimes]),
        # Python leaks by design. test_memory.py counts the kernel's blocks instead.
        ASAN_OPTIONS="detect_leaks=0:verify_asan_link_order=0",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
