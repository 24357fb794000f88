"""The `loa` command."""

import argparse
import sys
from collections.abc import Sequence

from loa.cli import examples, new, solve, study, sweep
from loa.cli.streams import Guarded, OutputLost, guarded_streams
from loa.errors import LoaError
from loa.version import __version__

INTERRUPTED = 130  # the shell's code for Ctrl-C
# The arguments that name a file to write.
_DESTINATIONS = ("output", "report", "csv", "plot", "path")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    with guarded_streams() as output:
        try:
            code = _run(words, output)
            output.flush()
        except LoaError as error:
            print(f"loa: error: {error}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("loa: interrupted", file=sys.stderr)
            return INTERRUPTED
        except OutputLost:
            code = 1
        # A reader that leaves has had what it wanted. A full disk is news.
        if output.failure and not isinstance(output.failure, BrokenPipeError):
            reason = output.failure.strerror
            print(f"loa: error: Cannot write to standard output: {reason}.", file=sys.stderr)
            return 1
    return code


def _run(words: list[str], output: Guarded) -> int:
    if "-AMPL" in words:
        from loa.cli.ampl import answer

        return answer([word for word in words if word != "-AMPL"])
    parser = _parser()
    arguments = parser.parse_args(words or ["--help"])
    output.is_needed = not any(getattr(arguments, name, None) for name in _DESTINATIONS)
    return arguments.run(arguments) or 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="loa",
        description="Find the best design of a process network, and prove it.",
        epilog="To begin: loa solve flash_column. As an AMPL solver: loa STUB -AMPL [key=value].",
    )
    parser.add_argument("-v", "--version", action="version", version=f"loa {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    # Each adds its parser, and sets `run` to a function of the parsed arguments.
    for command in (solve, sweep, examples, new, study):
        command.register(subparsers)
    return parser
