"""Joins a running Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from loa.errors import LoaError, import_extra

PATIENCE = 3  # seconds


@contextmanager
def connect(address: str) -> Iterator[Any]:
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LoaError(
            f"No Dask scheduler answers at '{address}' ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        yield client
