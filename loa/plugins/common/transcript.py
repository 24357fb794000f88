"""A solve's log: kept for `results.solver_log`, and passed on to Pyomo's `tee` streams."""

import io
from typing import Any


class Transcript(io.StringIO):
    def __init__(self, streams: list[Any]) -> None:
        super().__init__()
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
            if text.endswith("\n"):
                stream.flush()
        return super().write(text)
