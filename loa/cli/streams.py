"""Standard output and error whose reader may leave, as `head` does."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any


class Guarded:
    """A stream that turns to the null device at its first failure, and remembers the failure."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.is_needed = False  # whether the command has no purpose without it
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _attempt(self, action: Callable[..., Any], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            self.failure = self.failure or error
            # Compiled code writes to the descriptor too, and so does Python as it exits.
            with suppress(OSError), open(os.devnull, "wb") as null:
                os.dup2(null.fileno(), self._stream.fileno())
            if self.is_needed:
                raise OutputLost from error


class OutputLost(BaseException):
    """Ends a command that has nothing left to give. No `except Exception` may hold it up."""


@contextmanager
def guarded_streams() -> Iterator[Guarded]:
    """Guard both streams, and give standard output."""
    with ExitStack() as stack:
        # Python has no stream for a descriptor that was closed when it started.
        out, err = (
            stream or stack.enter_context(open(os.devnull, "w", encoding="utf-8"))
            for stream in (sys.stdout, sys.stderr)
        )
        if isinstance(out, io.TextIOWrapper):  # a console may lack the letters of a user's names
            out.reconfigure(errors="backslashreplace")
        output: Any = Guarded(out)
        errors: Any = Guarded(err)
        stack.enter_context(redirect_stdout(output))
        stack.enter_context(redirect_stderr(errors))
        try:
            yield output
        finally:
            with suppress(OutputLost):
                output.flush()


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Divert the file descriptor too, which compiled code and child processes write to."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)
