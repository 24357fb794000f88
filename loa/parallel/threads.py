"""Threads that search a run's trees beside it. They stay in the kernel, which needs no GIL."""

import threading
import weakref
from collections.abc import MutableMapping

import numpy as np

from loa.backends.host import Host
from loa.deadline import GRACE, Deadline, Stop
from loa.meter import Meter
from loa.search.nodes import OpenNodes, Worker
from loa.search.run import Run

BATCH = 0.05  # of work, after which a thread looks for a better cutoff or another tree
NAP = 1e-3  # seconds


class TreeThreads:
    """Each helps with the tree that the run has worked on last, of those that have nodes."""

    def __init__(self, run: Run, count: int) -> None:
        self._run, self.active = run, count  # only the first `active` threads work
        self._trees: list[weakref.ref[OpenNodes]] = []
        self._closed = threading.Event()
        self._error: BaseException | None = None
        self._threads = [
            threading.Thread(target=self._serve, args=[number], name="loa-tree", daemon=True)
            for number in range(count)
        ]

    @property
    def busy(self) -> int:
        """How many have a tree to help with."""
        return max(self.active, 0) if any(known() is not None for known in self._trees) else 0

    def share(self, nodes: OpenNodes) -> None:
        is_first = not self._trees
        others = [known for known in self._trees if known() not in (nodes, None)]
        self._trees = [weakref.ref(nodes), *others]
        for thread in self._threads if is_first and not self._closed.is_set() else ():
            thread.start()

    def check(self) -> None:
        """Raise what has ended a thread. The node that it had is open again."""
        if self._error is not None:
            raise self._error

    def close(self) -> None:
        self._closed.set()
        for known in self._trees:
            if (nodes := known()) is not None:
                nodes.halt()
        for thread in self._threads:
            if thread.is_alive():
                thread.join(GRACE)

    def _serve(self, number: int) -> None:
        whole = self._run.meter.deadline
        host = Host(Meter(Deadline(whole.left, lambda: whole.expired or self._closed.is_set())))
        workers: weakref.WeakKeyDictionary[OpenNodes, Worker] = weakref.WeakKeyDictionary()
        try:
            while not host.meter.expired:
                with np.errstate(all="ignore"):
                    if number >= self.active or not self._help(host, workers):
                        self._closed.wait(NAP)
        except Stop:
            pass
        except BaseException as error:
            self._error = error

    def _help(self, host: Host, workers: MutableMapping[OpenNodes, Worker]) -> bool:
        for known in self._trees:
            if (nodes := known()) is not None and nodes.update(self._run.state.cutoff).ready:
                if nodes not in workers:
                    workers[nodes] = Worker(nodes, host)
                workers[nodes].search(BATCH, leader=False)
                return True
        return False
