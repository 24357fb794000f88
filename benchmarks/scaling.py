"""Simulate many workers on recorded search trees, with overheads measured on two.

    python -m benchmarks.scaling k3_pipes fb3:30

A case may carry a time limit after a colon. The simulation follows loa's own rules for tasks
nodes. It assumes that the tree stays as recorded, and that every core is as fast as this one.
"""

import heapq
import itertools
import statistics
import sys
import time
from dataclasses import dataclass, field
from unittest.mock import patch

import loa
from loa.parallel import scheduler, worker
from loa.parallel.pool import WorkerPool
from loa.search.run import SLICE
from loa.search.tree.tree import LARGEST_TASK, Tree

WORKERS = (2, 4, 8, 16, 32, 64)


@dataclass(request=True)
class Recorded:
    bound: float
    seconds: float = field(default=0.0, compare=False)
    children: list["Recorded"] = field(default_factory=list, compare=False)


@dataclass(frozen=True)
class Overheads:
    start: float  # until a new worker is ready
    trip: float  # of a request and its reply
    handling: float  # that the main process spends on one task


def _identity(node) -> int:
    return hash(node.lower.tobytes() + node.upper.tobytes())


def record(case: str, limit: float | None) -> tuple[Recorded, float, float]:
    """The tree of a serial run, the seconds spent outside it, and the seconds in all."""
    root, waiting, process, spent = Recorded(0.0), {}, Tree._process, []

    def timed(tree, node):
        started = time.perf_counter()
        children = process(tree, node)
        entry = waiting.pop(_identity(node), None) or root
        spent.append(time.perf_counter() - started)
        entry.seconds += spent[-1]
        for child in children:
            entry.children.append(waiting.setdefault(_identity(child), Recorded(child.bound)))
        return children

    with patch.object(Tree, "_process", timed):
        total = loa.solve(loa.example(case), method="branch", time_limit=limit).seconds
    return root, total - sum(spent), total


def measure_overheads(case: str) -> Overheads:
    started, pool = time.perf_counter(), WorkerPool(1)
    pool.executor.submit(worker.warm_up).result()
    start, trips = time.perf_counter() - started, []
    for _ in range(20):
        started = time.perf_counter()
        pool.executor.submit(worker.warm_up).result()
        trips.append(time.perf_counter() - started)
    pool.close()
    # Pickling runs in the executor's threads, so count the processor time outside the nodes.
    in_nodes, tasks, process, merge = [], [], Tree._process, Tree.merge

    def timed(tree, node):
        started = time.thread_time()
        children = process(tree, node)
        in_nodes.append((started, time.thread_time(), time.process_time()))
        return children

    def counted(tree, task, outcome):
        tasks.append(task)
        merge(tree, task, outcome)

    with patch.object(Tree, "_process", timed), patch.object(Tree, "merge", counted):
        loa.solve(loa.example(case), method="branch", workers=2, time_limit=8)
    outside = in_nodes[-1][2] - in_nodes[0][2] - sum(end - start for start, end, _ in in_nodes[1:])
    return Overheads(start, statistics.median(trips), outside / max(len(tasks), 1))


def _search(heap: list[Recorded], seconds: float) -> float:
    """Take the best nodes for that long. Returns the time used."""
    used = 0.0
    while heap and used < seconds:
        node = heapq.heappop(heap)
        used += node.seconds
        for child in node.children:
            heapq.heappush(heap, child)
    return used


def simulate(root: Recorded, serial: float, workers: int, overheads: Overheads) -> float:
    now, heap, order = serial, [root], itertools.count()
    ready = max(serial, scheduler.SERIAL_START) + overheads.start
    free_at, returns = [ready] * (workers - 1), []
    slots = scheduler.DEPTH * (workers - 1)
    while heap or returns:
        while returns and (returns[0][0] <= now or not heap):
            back, _, nodes = heapq.heappop(returns)
            now = max(now, back) + overheads.handling
            for node in nodes:
                heapq.heappush(heap, node)
        while now >= ready and len(returns) < slots and len(heap) > 1:
            best = [heapq.heappop(heap) for _ in range(min(len(heap), (slots + 1) * LARGEST_TASK))]
            shared = best[1 :: slots + 1]
            del best[1 :: slots + 1]
            for node in best:
                heapq.heappush(heap, node)
            end = max(now, heapq.heappop(free_at)) + overheads.trip + _search(shared, SLICE)
            heapq.heappush(free_at, end)
            heapq.heappush(returns, (end, next(order), shared))
        now += _search(heap, 0.005)
    return now


def main(cases: list[str]) -> None:
    print("| Case | Serial, s | Start, trip, handling, ms |", *(f"{n} |" for n in WORKERS))
    print("| --- " * (3 + len(WORKERS)) + "|")
    for name, _, limit in (case.partition(":") for case in cases):
        root, serial, total = record(name, float(limit) if limit else None)
        overheads = measure_overheads(name)
        costs = ", ".join(f"{1e3 * seconds:.1f}" for seconds in vars(overheads).values())
        speedups = (f"{total / simulate(root, serial, n, overheads):.1f} |" for n in WORKERS)
        print(f"| {name} | {total:.0f} | {costs} |", *speedups, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or ["k3_pipes", "k4"])
