"""The kernel's tree covers its region, in any order and on any number of threads."""

import threading

import numpy as np
import pytest
from support.trees import clique, flat, planted, search

import loa
from loa.backends.host import Host
from loa.meter import Meter
from loa.search import nodes as nodes_module
from loa.search.nodes import Worker

SIZE, OPTIMUM = 7, -3.0


@pytest.fixture(scope="module")
def problem():
    with np.errstate(all="ignore"):
        yield flat(clique(SIZE))


def test_a_cutoff_below_the_optimum_closes_every_node(problem):
    status, referred = search(*planted(problem), OPTIMUM - 1e-3)
    assert not referred
    assert status.nodes > 1
    assert OPTIMUM - 1e-3 <= status.closed_bound <= OPTIMUM


@pytest.mark.parametrize("most", [1, 10**6])
def test_a_cutoff_above_it_refers_the_optimum(problem, most):
    _, referred = search(*planted(problem, most=most), OPTIMUM + 1e-3)
    assert min(node.bound for node in referred) == pytest.approx(OPTIMUM)


def test_the_search_goes_depth_first_once_its_memory_is_used(monkeypatch):
    def most_waiting():
        nodes, worker = planted(flat(clique(16)))
        counts = []
        while nodes.update(-8.001).nodes < 3000:
            worker.search(1e-3, leader=False)
            counts.append(nodes.update(-8.001).ready)
        return max(counts)

    unlimited = most_waiting()
    monkeypatch.setattr(nodes_module, "MEMORY", 10_000)
    assert most_waiting() < 200 < unlimited


def test_nodes_keep_their_region_when_they_move_to_another_tree(problem):
    cutoff = OPTIMUM + 1e-3
    (nodes, worker), (other, receiver) = planted(problem), planted(problem)
    next(receiver.drain())
    while nodes.update(cutoff).ready < 4:
        worker.search(1e-6, leader=True)
    bound = nodes.update(cutoff).open_bound
    for node in worker.drain():
        receiver.add(node)
    assert nodes.update(cutoff).open_bound == np.inf
    assert other.update(cutoff).open_bound == bound
    assert min(node.bound for node in search(other, receiver, cutoff)[1]) == pytest.approx(OPTIMUM)


def test_the_bound_holds_at_every_moment_while_threads_search():
    nodes, _ = planted(flat(clique(16)))
    cutoff, clocks = -8.001, [Meter() for _ in range(4)]
    nodes.update(cutoff)
    finished = threading.Event()

    def help_out(worker):
        while not finished.is_set():
            worker.search(1e-3, leader=False)

    threads = [threading.Thread(target=help_out, args=[Worker(nodes, Host(c))]) for c in clocks]
    for thread in threads:
        thread.start()
    seen = [nodes.update(cutoff)]
    while seen[-1].nodes < 3000:
        seen.append(nodes.update(cutoff))
    finished.set()
    for thread in threads:
        thread.join()
    bounds = [min(status.open_bound, status.closed_bound) for status in seen]
    assert bounds == sorted(bounds)
    assert -120 < bounds[-1] <= -8
    assert sum(meter.work > 0 for meter in clocks) > 1


def test_a_run_with_one_worker_and_no_time_limit_repeats():
    first, second = (loa.solve(loa.example("k3"), method="branch") for _ in range(2))
    assert first.nodes == second.nodes > 20
    assert (first.objective, first.bound) == (second.objective, second.bound)
