"""The options that a command passes on to the function that it runs."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


@contextmanager
def given_options(arguments: argparse.Namespace, names: Iterable[str]) -> Iterator[dict[str, Any]]:
    """Only those that are given, so that defaults and checks have one home.

    With `--scheduler` they hold its client as the executor, which is closed afterwards.
    """
    options = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    with ExitStack() as stack:
        if arguments.scheduler:
            from loa.parallel.cluster import connect

            options["executor"] = stack.enter_context(connect(arguments.scheduler))
        yield options
