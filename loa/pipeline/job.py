"""What one solve holds from start to end."""

from collections.abc import Callable, Sequence
from typing import Any

from loa.backends.highs import release_threads
from loa.backends.ipopt import Ipopt, LocalSolver
from loa.deadline import Deadline
from loa.meter import Meter
from loa.options import INNER_METHODS, Options
from loa.pipeline.log import LiveTable
from loa.problem.problem import Problem
from loa.search.dispatch import Dispatcher
from loa.search.outer.inner import open_solver


class Job:
    """`notes` are those that the input has given. `flows` are better at 0, if that is free."""

    def __init__(
        self, model: Any, options: Options, notes: Sequence[str] = (), flows: Sequence[Any] = ()
    ) -> None:
        self.model, self.options, self.notes, self.flows = model, options, notes, flows
        self.meter = Meter(Deadline(options.time_limit), options.work_limit)
        self.table = LiveTable() if options.tee else None
        self.local_solver: Callable[[Problem, Meter], LocalSolver] = Ipopt
        self.dispatcher = Dispatcher()
        if options.inner not in INNER_METHODS:
            open_solver(options.inner)
        if options.ipopt is not None:
            from loa.backends.ipopt_executable import find_executable

            self.local_solver = find_executable(options.ipopt)
        if options.workers != 1 or options.executor is not None:
            from loa.parallel.dispatcher import PoolDispatcher

            self.dispatcher = PoolDispatcher(options.workers, options.executor)

    def close(self) -> None:
        self.dispatcher.close()
        release_threads()
