"""The design with the fewest parts among those that are nearly as good as the best."""

from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from loa.allowance import Allowance
from loa.analysis.parts import count_parts
from loa.copies import attached, copy_with_block
from loa.errors import LoaError
from loa.options import Options
from loa.pipeline.log import log_stream
from loa.pipeline.steps import solve_to_record
from loa.reading.constructs.kernel_blocks import is_kernel
from loa.reading.expressions.walk import evaluate
from loa.record import Parts, Record, Statistic
from loa.result import Result, as_result
from loa.solver import find_optimum
from loa.status import Status, StoppedBy

_OPTIMUM_SHARE = 2 / 3  # The search for the optimum gets this share of the time and the work.
_COUNT_SHARE = 0.8  # The count gets this share of the rest, and the best such design what remains.
_WHOLE_NUMBERS = {"gap": 0.0, "abs_gap": 0.9}


def find_optimum_and_simplest(model: Any, options: Options) -> Result:
    """The model is left with the best point, not with the simplest one."""
    if is_kernel(model):
        raise LoaError("simplest= needs a ConcreteModel. Leave it out for a pyomo.kernel model.")
    allowance = Allowance(options.time_limit, options.work_limit)
    best = find_optimum(model, replace(options, **allowance.limits(_OPTIMUM_SHARE)))
    allowance.charge(best)
    given = {"time_limit": options.time_limit, "work_limit": options.work_limit}
    best = replace(best, options={**best.options, **given})
    has_design = best.objective is not None and best.status is not Status.UNBOUNDED
    return as_result(_with_simplest(best, options, allowance)) if has_design else best


def _with_simplest(best: Record, options: Options, allowance: Allowance) -> Record:
    search = _Search(best, options, allowance)
    search.fewest_parts()
    search.best_with_that_many()
    simplest, used = search.record(), search.used
    assert best.objective is not None and simplest.objective is not None
    gain = (simplest.objective - best.objective) * (1 if best.maximise else -1)
    if gain > 0 and best.status is not Status.OPTIMAL:  # the second search has overtaken the first
        point = ("objective", "gap", "structure", "values", "_load")
        best = replace(best, **{name: getattr(simplest, name) for name in point})
        best.load()
        used.points, used.objective = 1, gain
    seconds = allowance.elapsed
    used.seconds = seconds - best.seconds
    whole: dict[str, Any] = {"seconds": seconds, "statistics": (*best.statistics, used)}
    return replace(best, simplest=replace(simplest, **whole), **whole)


class _Search:
    """Works on a copy of the model, which always holds the simplest design so far."""

    def __init__(self, best: Record, options: Options, allowance: Allowance) -> None:
        assert best.objective is not None and options.simplest is not None
        self._allowance, self.used = allowance, Statistic("simplest")
        self._best, self._options = best, replace(options, simplest=None, alternatives=None)
        self._copy, self._block = copy_with_block(best.model)
        self._kind, self._binaries = count_parts(self._copy, self._block)
        self._goal = next(self._copy.component_data_objects(pyo.Objective, active=True), None)
        self._design, self._objective, self._count = best, best.objective, self._counted()
        self._is_least, self._ending = self._count == 0, best.stopped_by
        self._notes: list[str] = []
        if self._goal is not None and not self._goal.expr.is_fixed():
            room = max(options.simplest, 1e-9) * abs(best.objective)
            sign = -1 if best.maximise else 1
            loss = sign * (self._goal.expr - best.objective)
            self._block.nearly_as_good = pyo.Constraint(expr=loss <= room)

    def fewest_parts(self) -> None:
        if self._is_least:
            return
        self._block.count = pyo.Objective(expr=sum(self._binaries))
        if self._goal is not None:
            self._goal.deactivate()
        found = self._solve(f"The fewest {self._kind}", _COUNT_SHARE, **_WHOLE_NUMBERS)
        self._block.count.deactivate()
        if found is not None:
            self._is_least = found.bound > self._counted() - 0.95 and self._counted() <= self._count
            self._ending = found.stopped_by if self._best.status is Status.OPTIMAL else self._ending
            if self._counted() < self._count:
                self._keep(found)

    def best_with_that_many(self) -> None:
        tolerance = max(self._options.gap * abs(self._objective), self._options.abs_gap or 0.0)
        is_done = abs(self._objective - self._best.bound) <= tolerance
        if self._design is self._best or self._goal is None or is_done:
            return
        self._goal.activate()
        self._block.no_more = pyo.Constraint(expr=sum(self._binaries) <= self._count)
        found = self._solve(f"The best design with {self._count} {self._kind}", 1.0)
        if found and (evaluate(self._goal.expr) > self._objective) == self._best.maximise:
            self._keep(found)

    def record(self) -> Record:
        best, own = self._best, f"{self._block.name}."
        values = {k: x for k, x in self._design.values.items() if not k.startswith(own)}
        structure = tuple(name for name in self._design.structure if not name.startswith(own))
        is_proved = self._is_least and best.status is Status.OPTIMAL
        distance = abs(self._objective - best.bound)
        simplest = replace(
            best,
            status=Status.OPTIMAL if is_proved else Status.FEASIBLE,
            stopped_by=StoppedBy.GAP if is_proved else self._why_unproved(),
            objective=self._objective,
            gap=distance / abs(self._objective) if self._objective else best.gap,
            structure=structure,
            values=values,
            history=(),
            alternatives=(),
            notes=self._notes,
            parts=Parts(self._kind, self._count, is_proved),
        )
        return attached(simplest, best.model)

    def _why_unproved(self) -> StoppedBy:
        return StoppedBy.NUMERICS if self._ending is StoppedBy.GAP else self._ending

    def _solve(self, title: str, share: float, **changes: Any) -> Record | None:
        """Search the copy within this share of what is left. Return None if it finds no point."""
        if self._ending is StoppedBy.INTERRUPT:
            return None
        options = replace(self._options, **self._allowance.limits(share), **changes)
        self.used.calls += 1
        if self._options.tee:
            print(f"\n{title}", file=log_stream())
        try:
            found = solve_to_record(self._copy, options)
        except LoaError as error:  # the optimum stays valid if the count lacks a bound
            self._notes.append(str(error))
            self._ending = StoppedBy.MISSING_BOUND
            return None
        self._allowance.charge(found)
        self.used.work += sum(row.work for row in found.statistics)
        self._notes += [note for note in found.notes if note not in self._notes]
        if found.objective is None:
            self._ending = found.stopped_by
        return None if found.objective is None else found

    def _keep(self, found: Record) -> None:
        self._design, self._count = found, self._counted()
        self._objective = 0.0 if self._goal is None else float(evaluate(self._goal.expr))

    def _counted(self) -> int:
        return sum(round(binary.value or 0) for binary in self._binaries)
