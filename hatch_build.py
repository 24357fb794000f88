"""Puts the compiled kernel into the wheel, or beside its sources for an editable install."""

import runpy
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

build = runpy.run_path(str(Path(__file__).parent / "loa" / "kernel" / "build.py"))


class KernelHook(BuildHookInterface):
    def dependencies(self):
        return [] if build["system_compiler"]() else ["ziglang>=0.14"]

    def initialize(self, version, build_data):
        if version == "editable":
            build["built_library"]()
            return
        self._folder = tempfile.TemporaryDirectory()
        library = Path(self._folder.name) / build["library_path"]().name
        platform = build["compile_for_wheel"](library, build["system_compiler"]() or build["ZIG"])
        build_data["force_include"][str(library)] = f"loa/kernel/{library.name}"
        # The kernel uses nothing of Python's, so one wheel serves every version.
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version, build_data, artifact_path):
        if version != "editable":
            self._folder.cleanup()
