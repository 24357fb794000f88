"""`loa examples`: list the bundled models."""

import argparse
from typing import Any

from loa.formats.targets import describe_examples


def register(subparsers: Any) -> None:
    summary = "list the bundled models, which `loa solve` takes by name"
    subparsers.add_parser("examples", help=summary, description=summary).set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    descriptions = describe_examples()
    width = max(map(len, descriptions), default=0)
    for name, description in descriptions.items():
        print(f"{name:{width}}  {description.rstrip('.')}".rstrip())
