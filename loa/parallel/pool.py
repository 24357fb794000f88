"""Where work runs: local processes, any Executor, or a Dask cluster."""

import multiprocessing
import os
import platform
import shutil
import signal
import tempfile
import uuid
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from loa.errors import LoaError


class StopFlag(Protocol):
    """Tells workers to stop, which an Executor cannot do to a task that has started."""

    def is_set(self) -> bool: ...

    def set(self) -> None: ...


@dataclass(frozen=True)
class FileFlag:
    """Set once its file is gone. A worker on another machine never sees it, and ends its slice."""

    path: Path
    machine: str

    def is_set(self) -> bool:
        return self.machine == platform.node() and not self.path.exists()

    def set(self) -> None:
        self.path.unlink(missing_ok=True)


class WorkerPool:
    """An executor with its size and its kind of flag. Closing it stops only what it started."""

    def __init__(self, size: int, executor: Executor | None = None) -> None:
        self.size, self._own = size, executor is None
        self.executor = _processes(size) if executor is None else executor
        self._folder = Path(tempfile.mkdtemp(prefix="loa-"))

    def new_flag(self) -> StopFlag:
        flag = FileFlag(self._folder / uuid.uuid4().hex, platform.node())
        flag.path.touch()
        return flag

    def restart(self) -> bool:
        """Replace an executor that a dead worker has broken. The user's own cannot be."""
        if self._own:
            self._stop_processes()
            self.executor = _processes(self.size)
        return self._own

    def close(self) -> None:
        if self._own:
            self._stop_processes()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _stop_processes(self) -> None:
        self.executor.shutdown(wait=True, kill_workers=True)  # type: ignore[call-arg]


@dataclass(frozen=True)
class DaskFlag:
    event: Any

    def is_set(self) -> bool:
        return bool(self.event.is_set())

    def set(self) -> None:
        with suppress(OSError, RuntimeError):  # a scheduler that is gone has nothing to stop
            if self.event.client.status == "running":
                self.event.set()


class DaskPool(WorkerPool):
    def __init__(self, client: Any) -> None:
        super().__init__(max(1, sum(client.nthreads().values())), client.get_executor(pure=False))
        self._client = client

    def new_flag(self) -> StopFlag:
        from distributed import Event

        return DaskFlag(Event(f"loa-{uuid.uuid4().hex}", self._client))


def check_executor(executor: Any) -> None:
    if not (executor is None or isinstance(executor, Executor) or _is_dask_client(executor)):
        raise LoaError(
            f"executor={executor!r} is neither a concurrent.futures.Executor nor a Dask client. "
            "For local cores, give workers=N instead."
        )


def open_pool(processes: int, executor: Any) -> WorkerPool:
    """The user's executor if there is one, and else that many new processes."""
    check_executor(executor)
    if executor is None:
        return WorkerPool(processes)
    if _is_dask_client(executor):
        return DaskPool(executor)
    size = getattr(executor, "_max_workers", None) or max(processes, os.cpu_count() or 1)
    return WorkerPool(size, executor)


@contextmanager
def open_executor(workers: int, executor: Any) -> Iterator[Executor | None]:
    """An executor for independent tasks, or None if they should run here."""
    if executor is None and workers == 1:
        yield None
        return
    pool = open_pool(workers, executor)
    try:
        yield pool.executor
    finally:
        pool.close()


def _is_dask_client(executor: Any) -> bool:
    return hasattr(executor, "get_executor") and hasattr(executor, "nthreads")


def _processes(count: int) -> Executor:
    # loky's processes never import the main script, so it needs no guard and may be a notebook.
    from loky import ProcessPoolExecutor

    def prepare() -> None:  # nested, so that it travels by value and runs before loa is imported
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the main process stops the others
        # Pyomo makes a lock on import. In any other mode it is named, and outlives a killed worker.
        if "fork" in multiprocessing.get_all_start_methods():
            multiprocessing.set_start_method("fork", force=True)

    return ProcessPoolExecutor(count, initializer=prepare, env={"OPENBLAS_NUM_THREADS": "1"})
