"""Each of the kernel's requests for memory is refused in turn."""

import ctypes
import gc
import itertools
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from support.trees import clique, flat, planted, search

from loa.backends.lp import Simplex
from loa.kernel import build
from loa.kernel.library import library
from loa.meter import Meter
from loa.presolve.propagate import Propagator

HERE = Path(__file__).parent
CUTOFF = -1.999  # just above the optimum


def test_no_memory_is_an_error_that_leaks_nothing_and_loses_no_node(tmp_path):
    renamed = [f"-D{name}=failing_{name}" for name in ("malloc", "calloc", "realloc", "free")]
    extra = ["-O0", *os.environ.get("KERNEL_FLAGS", "").split(), *renamed]
    target = tmp_path / f"failing{build.SUFFIX}"
    compiler = build.system_compiler() or build.ZIG
    build.compile_kernel(target, compiler, [*extra, str(HERE / "failing_allocator.c")])
    path = os.pathsep.join(map(str, (HERE.parent, build.FOLDER.parents[1])))  # this very package
    settings = os.environ | {"LOA_KERNEL": str(target), "PYTHONPATH": path}
    ended = subprocess.run([sys.executable, __file__], env=settings, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert int(ended.stdout) > 200


def meets_a_refusal(problem):
    try:
        Propagator(problem)
        nodes, worker = planted(problem)
        points = nodes.relaxation.cold_start().points
        Simplex(Meter()).solve(nodes.relaxation.program(problem.lower, problem.upper, points))
    except MemoryError:
        return True
    referred = []
    try:
        search(nodes, worker, CUTOFF, referred)
    except MemoryError:
        assert nodes.update(CUTOFF).open_bound < CUTOFF  # the node that was being worked on
        search(nodes, worker, CUTOFF, referred)
        assert min(node.bound for node in referred) <= -2  # the optimum was not lost
        return True
    return False


def refuse_each_request():
    problem = flat(clique(5))
    left, live = (ctypes.c_long.in_dll(library, name) for name in ("requests_left", "live_blocks"))
    gc.collect()
    gc.freeze()
    # Later requests repeat those of the first nodes, apart from the queue's growth.
    for request in itertools.chain(range(400), itertools.count(400, 37)):
        left.value = request
        was_raised = meets_a_refusal(problem)
        assert was_raised == (left.value < 0)
        gc.collect()
        assert live.value == 0
        if not was_raised:
            return request


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        print(refuse_each_request())
