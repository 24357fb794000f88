"""The open nodes of a tree, which the kernel keeps and searches."""

from collections import deque
from collections.abc import Iterator
from ctypes import POINTER, c_double, c_int, c_int64, c_void_p
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from loa.arrays import Box, Floats
from loa.backends.host import Host
from loa.kernel import structs
from loa.kernel.headers import enum
from loa.kernel.library import TICK, Doubles, Handle, function, out_of_memory
from loa.problem import witness
from loa.relaxations.relaxation import Relaxation, WarmStart, Workspace

MEMORY = 400_000_000  # bytes of open nodes, beyond which the search goes depth first
_STEPS = enum("FBBT", "CONFLICTS", "NODE_LP", "DUALS", "SPLIT")
_STEP_NAMES = "FBBT", "conflicts", "the LP", "tightening by duals", "the split"
NODE_STEPS = dict(zip(_STEPS, _STEP_NAMES, strict=True))

_Standing = POINTER(structs.Standing)
_root = POINTER(structs.Estimators), POINTER(structs.Box)
_new = function("tree_new", c_void_p, *_root, Doubles, Doubles, c_int64, c_int, c_int)
_free = function("tree_free", None, c_void_p)
_halt = function("tree_halt", None, c_void_p)
_watch = function("tree_watch", None, c_void_p, Doubles)
_update = function("tree_update", None, c_void_p, c_double, POINTER(structs.Status))
_new_worker = function("worker_new", c_void_p, c_void_p, POINTER(structs.Host))
_search = function("search", c_int, c_void_p, c_int64, c_int)
_hull = function("tree_hull", c_int, c_void_p)
_add = function("tree_add", c_int, c_void_p, _Standing)
_remove = function("tree_remove", c_int, c_void_p, c_int, _Standing)


class Aim(IntEnum):
    """`kernel/tree/tree.h` defines them."""

    PROOF, CHEAP_DIVE, UPWARD_DIVE = enum("PROOF", "CHEAP_DIVE", "UPWARD_DIVE")


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    bound: float
    lower: Floats
    upper: Floats
    start: WarmStart
    stalls: int = 0  # splits in a row that have hardly raised the bound
    blind_splits: int = 0  # splits in a row that the LP gave no guidance for


@dataclass(frozen=True, eq=False)
class Pseudocosts:
    rates: Floats
    trials: Floats

    def merge(self, other: "Pseudocosts", most_trials: float = np.inf) -> None:
        """Take over those of the other's that have had more trials."""
        newer = other.trials > self.trials
        self.rates[newer], self.trials[newer] = other.rates[newer], other.trials[newer]
        self.trials[:-2] = self.trials[:-2].clip(max=most_trials)  # the last two are for the means


class OpenNodes:
    """With `most` of them waiting, or with their memory used up, the search goes depth first."""

    def __init__(self, relaxation: Relaxation, most: int = 2**30, aim: Aim = Aim.PROOF) -> None:
        self.relaxation, problem = relaxation, relaxation.problem
        self.pseudocosts = costs = Pseudocosts(*np.zeros((2, 2 * problem.size + 2)))
        root = structs.Box(lower=problem.lower, upper=problem.upper)
        address = _new(relaxation.native, root, costs.rates, costs.trials, MEMORY, most, aim)
        self.handle = Handle(address, _free, relaxation.native, root, costs)
        self.samples: deque[tuple[Floats, Box]] = deque(maxlen=4)  # for the leader's heuristics
        self._witness = witness.active if aim == Aim.PROOF else None
        self._watched = self._witness and self._witness.inside(problem)
        if self._watched is not None:
            _watch(self.handle, self._watched)

    def update(self, cutoff: float) -> Any:
        """Tell all workers the cutoff, and learn how the tree stands."""
        status = structs.Status()
        _update(self.handle, cutoff, status)
        if self._witness and status.witnessed + status.fault:
            fault = f"{NODE_STEPS[status.fault]} removes it" if status.fault else None
            self._witness.report("a node", fault)
        return status

    def halt(self) -> None:
        """End the batches of all workers but the leader."""
        _halt(self.handle)


class Worker:
    """One thread's part in a tree."""

    def __init__(self, nodes: OpenNodes, host: Host) -> None:
        self._host, self._address = host, _new_worker(nodes.handle, host.native)
        self._samples, self._problem = nodes.samples, nodes.relaxation.problem
        if not self._address:
            raise out_of_memory()
        self._native = native = structs.Worker.from_address(self._address)
        self._space = Workspace(native.relaxation.contents, nodes.handle)
        self._space.native.reach = nodes.relaxation.reach
        self._box = [end.view(self._problem.size) for end in (native.box.lower, native.box.upper)]

    def search(self, work: float, leader: bool) -> None:
        """One batch. It ends early with the nodes, and for the leader when one is referred."""
        ending = _search(self._address, int(work / TICK), leader)
        self._host.meter.work += TICK * self._native.ticks
        self._host.checked(ending)
        if (native := self._native).has_sample:
            arrays = native.sample, native.sample_box.lower, native.sample_box.upper
            x, lower, upper = (array.view(len(self._box[0])).copy() for array in arrays)
            if leader or self._problem.is_whole(x):
                self._samples.append((x, (lower, upper)))

    def hull(self) -> Box | None:
        return (self._box[0].copy(), self._box[1].copy()) if _hull(self._address) else None

    def add(self, node: Node) -> None:
        self._box[0][:], self._box[1][:] = node.lower, node.upper
        self._space.restart(node.start)
        counts = {"stalls": node.stalls, "blind_splits": node.blind_splits}
        if not _add(self._address, structs.Standing(bound=node.bound, **counts)):
            raise out_of_memory()

    def drain(self, referred: bool = False) -> Iterator[Node]:
        """Remove nodes, or those that the kernel could not split. Their bounds are the caller's."""
        while _remove(self._address, referred, standing := structs.Standing()):
            box, start = (self._box[0].copy(), self._box[1].copy()), self._space.start
            yield Node(standing.bound, *box, start, standing.stalls, standing.blind_splits)
