"""Solves a sweep's cases, here or on an executor, each from its nearest neighbour's design."""

import itertools
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing, suppress
from functools import partial
from typing import Any, Protocol

from loa.analysis.solve import solve
from loa.analysis.sweeps.table import Case
from loa.copies import attached
from loa.errors import LoaError
from loa.parallel.pool import WorkerPool, open_pool
from loa.reading.by_name import load_by_name
from loa.result import Result
from loa.status import StoppedBy

Place = tuple[int, ...]  # a case's position along each axis


class Inputs(Protocol):
    def check(self, values: Sequence[float]) -> None:
        """Raises `LoaError` if the model cannot take them."""

    def model(self, values: Sequence[float]) -> Any: ...


class Runner:
    def __init__(
        self, inputs: Inputs, axes: Mapping[str, list[float]], options: dict[str, Any], show: bool
    ) -> None:
        self._inputs, self._axes, self._options, self._show = inputs, axes, options, show
        self._places = list(itertools.product(*(range(len(axis)) for axis in axes.values())))
        self._done: dict[Place, Case] = {}
        self._designs: dict[Place, Result] = {}

    def run(self, workers: int, executor: Any) -> list[Case]:
        """Ctrl-C keeps the cases that have ended."""
        with suppress(KeyboardInterrupt):
            if workers == 1 and executor is None:
                self._run_here()
            else:
                with closing(open_pool(workers, executor)) as pool:
                    self._run_on(pool)
        return [
            self._done.get(at) or Case(self._values(at), None, "interrupted") for at in self._places
        ]

    def _run_here(self) -> None:
        for place in self._places:
            try:
                result = solve(self._model(place), **self._options)
            except LoaError as error:
                self._finish(place, None, str(error))
                continue
            self._finish(place, result)
            if result.stopped_by is StoppedBy.INTERRUPT:
                return

    def _run_on(self, pool: WorkerPool) -> None:
        waiting = self._places[::-1]
        running: dict[Future[Result], tuple[Place, Any]] = {}
        try:
            while waiting or running:
                while waiting and len(running) < pool.size:
                    running |= self._submit(waiting.pop(), pool)
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    place, model = running.pop(future)
                    try:
                        self._finish(place, attached(future.result(), model))
                    except (LoaError, BrokenExecutor) as error:
                        self._finish(place, None, str(error))
        finally:
            for future in running:
                future.cancel()

    def _submit(self, place: Place, pool: WorkerPool) -> dict[Future[Result], tuple[Place, Any]]:
        import cloudpickle  # a model's rules may be lambdas

        try:
            model = self._model(place)
            task = partial(_solve_copy, cloudpickle.dumps(model), self._options)
            try:
                return {pool.executor.submit(task): (place, model)}
            except BrokenExecutor:  # a worker has died, and its case is marked
                pool.restart()
                return {pool.executor.submit(task): (place, model)}
        except (LoaError, BrokenExecutor) as error:
            self._finish(place, None, str(error))
            return {}

    def _values(self, place: Place) -> tuple[float, ...]:
        return tuple(axis[k] for axis, k in zip(self._axes.values(), place, strict=True))

    def _model(self, place: Place) -> Any:
        model = self._inputs.model(self._values(place))

        def distance(other: Place) -> int:
            return sum(abs(a - b) for a, b in zip(place, other, strict=True))

        if self._designs:
            start = self._designs[min(self._designs, key=distance)]
            load_by_name(model, start.values, start.structure, as_start=True)
        return model

    def _finish(self, place: Place, result: Result | None, note: str = "") -> None:
        case = self._done[place] = Case(self._values(place), result, note)
        outcome = note if result is None else str(result.status)
        if result and result.objective is not None:
            self._designs[place] = result
            outcome += f", {result.objective:.8g}"
        if self._show:
            values = ", ".join(f"{n}={x:g}" for n, x in zip(self._axes, case.values, strict=True))
            count = f"[{len(self._done)}/{len(self._places)}]"
            print(f"{count} {values}: {outcome}", file=sys.stderr, flush=True)


def _solve_copy(pickled: bytes, options: dict[str, Any]) -> Result:
    import cloudpickle

    return attached(solve(cloudpickle.loads(pickled), **options), None)
