"""Real threads, worker processes and a real Dask cluster, all on this machine."""

import itertools
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import distributed
import psutil
import pytest
from support.trees import clique

import loa
from loa.cli import main
from loa.parallel import dispatcher, worker
from loa.search.nodes import Worker
from loa.search.outer.subproblems import Subproblems
from loa.search.tree.tree import Tree

K3 = 874057.36  # van Sweeden 2016
BG4 = 1692583.88  # Bergamini et al. 2005
K3_PIPES = 893983.42  # SCIP's best point
K4_BEST_KNOWN = 1031887.73  # SCIP


@pytest.fixture(autouse=True)
def eager_workers(monkeypatch):
    """Workers are ready before the search starts, however busy the machine is."""
    warm_up = dispatcher.PoolDispatcher._warm_up

    def warm_up_and_wait(self):
        warm_up(self)
        self._warm.exception(timeout=60)

    monkeypatch.setattr(dispatcher, "SERIAL_START", 0.0)
    monkeypatch.setattr(dispatcher.PoolDispatcher, "_warm_up", warm_up_and_wait)


@pytest.fixture
def outcomes(monkeypatch):
    """What came back from each task, by the kind of search. None is lost work."""
    seen = {Tree: [], Subproblems: []}
    for kind, log in seen.items():

        def merge(self, task, outcome, log=log, original=kind.merge):
            log.append(outcome)
            original(self, task, outcome)

        monkeypatch.setattr(kind, "merge", merge)
    return seen


@pytest.fixture
def batches(monkeypatch):
    """The thread of each batch of nodes, and whether it led."""
    seen, search = [], Worker.search

    def noted(self, work, leader):
        seen.append((threading.get_ident(), leader))
        search(self, work, leader)

    monkeypatch.setattr(Worker, "search", noted)
    return seen


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def assert_proved(result, optimum):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-4)
    assert result.bound <= optimum * (1 + 1e-7)


def own_workers():
    children = psutil.Process().children(recursive=True)
    return [p for p in children if p.status() != "zombie" and "popen_loky" in " ".join(p.cmdline())]


def tree_threads():
    return [thread for thread in threading.enumerate() if thread.name == "loa-tree"]


def on_second_task(monkeypatch, action):
    """Act once, when work is with a worker."""
    send, count = dispatcher.PoolDispatcher._send, iter(range(10**6))

    def send_and_act(self, assignment, with_payload=False):
        send(self, assignment, with_payload)
        if next(count) == 1:
            action()

    monkeypatch.setattr(dispatcher.PoolDispatcher, "_send", send_and_act)


def test_threads_share_the_tree_and_are_gone_afterwards(batches, monkeypatch):
    monkeypatch.setattr(dispatcher, "open_pool", lambda *_: pytest.fail("a pool was opened"))
    assert_proved(loa.solve(loa.example("k3_pipes"), workers=3), K3_PIPES)
    assert len({thread for thread, _ in batches}) == 3
    assert not tree_threads()


def test_an_error_in_a_thread_reaches_the_caller(monkeypatch):
    search = Worker.search

    def fail_in_threads(self, work, leader):
        if not leader:
            raise MemoryError
        search(self, work, leader)

    monkeypatch.setattr(Worker, "search", fail_in_threads)
    with pytest.raises(MemoryError):
        loa.solve(loa.example("k4"), workers=2)
    assert not tree_threads()


def test_processes_of_an_executor_search_subtrees(outcomes):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as executor:
        assert_proved(loa.solve(loa.example("k3"), executor=executor), K3)
    assert any(outcomes[Tree])


def test_the_outer_loop_hands_out_structures(outcomes):
    assert_proved(loa.solve(loa.example("bg4"), method="loa", workers=3), BG4)
    assert sum(outcome is not None for outcome in outcomes[Subproblems]) >= 2
    assert not own_workers()


def test_an_easy_model_starts_no_process(monkeypatch):
    monkeypatch.setattr(dispatcher, "SERIAL_START", 60.0)
    monkeypatch.setattr(dispatcher, "open_pool", lambda *_: pytest.fail("a pool was opened"))
    result = loa.solve(loa.example("fb1"), method="loa", workers=4)
    assert result.objective == pytest.approx(-11.6, rel=1e-4)


def test_the_problem_travels_to_a_worker_once(monkeypatch):
    requests, run_task = [], worker.run_task
    monkeypatch.setattr(
        worker, "run_task", lambda request: requests.append(request) or run_task(request)
    )
    with ThreadPoolExecutor(1) as executor:
        assert_proved(loa.solve(loa.example("k3"), executor=executor), K3)
        assert executor.submit(int, "7").result() == 7  # the user's executor stays open
    assert len(requests) > 1
    assert sum(request.payload is not None for request in requests) == 1


def test_the_work_of_a_killed_process_is_done_again(monkeypatch, outcomes):
    send = dispatcher.PoolDispatcher._send

    def send_and_kill(self, assignment):
        monkeypatch.setattr(dispatcher.PoolDispatcher, "_send", send)
        victim = own_workers()[0]
        victim.suspend()  # or it might answer before it dies
        send(self, assignment)
        victim.kill()

    monkeypatch.setattr(dispatcher.PoolDispatcher, "_send", send_and_kill)
    assert_proved(loa.solve(loa.example("bg4"), method="loa", workers=2), BG4)
    assert None in outcomes[Subproblems]
    assert not own_workers()


def test_the_run_goes_on_alone_when_the_users_executor_breaks(monkeypatch, outcomes):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as executor:
        victim = psutil.Process(executor.submit(os.getpid).result())
        on_second_task(monkeypatch, victim.kill)
        assert_proved(loa.solve(loa.example("k3"), executor=executor), K3)
    assert None in outcomes[Tree]


def test_work_that_never_returns_keeps_the_gap_open(monkeypatch):
    class Mute(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            return dispatcher.Future() if function is worker.run_task else super().submit(function)

    def interrupt_once_idle(self, hurry=None):
        self.run.meter.deadline.interrupted = True

    monkeypatch.setattr(dispatcher.PoolDispatcher, "wait", interrupt_once_idle)
    with Mute(1) as executor:
        result = loa.solve(loa.example("k3"), executor=executor)
    assert (result.status, result.stopped_by) == ("feasible", "interrupt")
    assert result.bound < K3 * (1 - 1e-4)


def test_ctrl_c_stops_the_workers_and_returns_a_valid_result(monkeypatch):
    search = Worker.search

    def interrupt_once(self, work, leader):
        if threading.current_thread() is not threading.main_thread():
            monkeypatch.setattr(Worker, "search", search)
            signal.raise_signal(signal.SIGINT)
        search(self, work, leader)

    monkeypatch.setattr(Worker, "search", interrupt_once)
    result = loa.solve(loa.example("k4"), workers=2)
    assert (result.status, result.stopped_by) == ("feasible", "interrupt")
    assert result.bound <= K4_BEST_KNOWN
    assert not tree_threads()


def test_a_proof_that_ends_between_two_steps_counts(monkeypatch):
    is_done = Tree.done.fget
    looks = itertools.count()

    def ended_meanwhile(tree):
        if next(looks) == 0:
            while not is_done(tree):
                tree.advance()
        return is_done(tree)

    monkeypatch.setattr(Tree, "done", property(ended_meanwhile))
    assert_proved(loa.solve(clique(9), method="branch"), -4.0)


def test_a_time_limit_stops_the_workers():
    result = loa.solve(loa.example("k4"), workers=2, time_limit=3)
    assert result.stopped_by == "time_limit"
    assert result.bound <= K4_BEST_KNOWN
    assert not tree_threads()


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import loa\nprint('started')\n"
        "print(loa.solve(loa.example('bg4'), method='loa', workers=2).status)\n"
    )
    ended = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert ended.stdout.split() == ["started", "optimal"]
    assert not ended.stderr


def test_schemes_race_on_the_same_milp(monkeypatch):
    raced, race = [], worker.race
    monkeypatch.setattr(worker, "race", lambda *request: raced.append(request) or race(*request))
    with ThreadPoolExecutor(2) as executor:
        result = loa.solve(
            loa.example("flash_column"),
            method="loa",
            inner="milp",
            tighten=False,
            race=["ch", "nf7"],
            executor=executor,
        )
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-510.080984, rel=1e-4)
    assert len(raced) >= 2


def test_the_first_scheme_to_finish_stops_the_run_s_own(monkeypatch):
    def never_finishes(program, integer, meter, effort):
        while True:
            meter.check()

    monkeypatch.setattr(dispatcher, "solve_milp", never_finishes)
    options = {"method": "loa", "inner": "milp", "tighten": False, "time_limit": 100}
    result = loa.solve(loa.example("fb1"), race=["nf7"], workers=2, **options)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-11.6, rel=1e-4)


def test_a_dask_cluster_finds_the_same_optimum(client, outcomes):
    assert_proved(loa.solve(loa.example("k3"), executor=client), K3)
    assert any(outcomes[Tree])


def test_the_command_joins_a_cluster(client, capsys):
    assert main(["solve", "flash_column", "--json", "--scheduler", client.scheduler.address]) == 0
    assert '"optimal"' in capsys.readouterr().out


def test_a_dask_worker_may_die_in_mid_solve(client, monkeypatch):
    victims = [psutil.Process(pid) for pid in client.run(os.getpid).values()]
    on_second_task(monkeypatch, victims[0].kill)
    assert_proved(loa.solve(loa.example("k3"), executor=client), K3)
    assert not victims[0].is_running()


def test_an_unreachable_scheduler_is_a_clear_error(capsys):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))  # bound but not listening, so nothing else can answer
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert main(["solve", "fb1", "--scheduler", address]) == 1
    assert f"No Dask scheduler answers at '{address}'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"executor": 4}, "workers=N"),
        ({"race": ["ch"]}, "needs a worker"),
        ({"race": ["nf9"], "workers": 2}, "any grid"),
    ],
)
def test_bad_options_say_what_to_do(options, advice):
    with pytest.raises(loa.LoaError, match=advice):
        loa.solve(loa.example("fb1"), **options)
