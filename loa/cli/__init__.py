"""The `loa` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from loa.cli import examples, new, solve, study
from loa.errors import LoaError
from loa.version import __version__

INTERRUPTED = 130  # the shell's code for Ctrl-C


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack the letters of a user's names
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        code = _run(words)
        sys.stdout.flush()
    except LoaError as error:
        print(f"loa: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("loa: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has left. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return code


def _run(words: list[str]) -> int:
    if "-AMPL" in words:
        from loa.cli.ampl import answer

        return answer([word for word in words if word != "-AMPL"])
    parser = _parser()
    arguments = parser.parse_args(words or ["--help"])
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
    for command in (solve, examples, new, study):
        command.register(subparsers)
    return parser
