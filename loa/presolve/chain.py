"""What a reduction is, and the one loop that applies a chain of them."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from loa.meter import Meter
from loa.problem import witness
from loa.problem.problem import Problem


class Work(NamedTuple):
    """The work of a step, as fitted to its process time on models of all sizes."""

    fixed: float = 0.0
    entry: float = 0.0  # for each column, and each entry of the rows
    term: float = 0.0

    def on(self, problem: Problem) -> float:
        columns, terms = len(problem.columns.lower), len(problem.terms.result)
        size = len(problem.rows.value) + columns
        return self.fixed + self.entry * size + self.term * terms


class Reduction(NamedTuple):
    """A step from a problem to an equivalent one, or to None if there is no point.

    A step that changes the columns appends its way back to the problem's `way_back`. Its work is
    counted here, apart from what it puts on the meter itself.
    """

    name: str  # in the statistics, and in the reports of the debug mode
    apply: Callable[[Problem], Problem | None]
    looking: Work = Work()  # is counted for each call
    rewriting: Work = Work()  # is counted too, unless it returns the very problem that it was given
    removing: float = 0.0  # the work for each column, row or term that it removes
    chooses: bool = False  # whether it may keep only one of several equally good points
    cuts: bool = False  # whether it adds rows to tighten the relaxation, and removes nothing


def apply_chain(chain: Iterable[Reduction], problem: Problem, meter: Meter) -> Problem | None:
    """Apply each in turn. Returns None as soon as one finds that there is no point."""
    for reduction in chain:
        meter.check()
        with meter.detail(reduction.name, within="presolve") as part:
            after = reduction.apply(problem)
            meter.work += reduction.looking.on(problem)
            if after is problem:
                continue
            witness.follow_problem(reduction.name, problem, after, reduction.chooses)
            if after is None:
                return None
            removed = max(0, sum(shape(problem)) - sum(shape(after)))
            meter.work += reduction.rewriting.on(problem) + reduction.removing * removed
            part.removed += removed
            part.cuts += len(after.rows) - len(problem.rows) if reduction.cuts else 0
        problem = after
    return problem


def shape(problem: Problem) -> tuple[int, int, int]:
    """How many columns, rows and terms it has."""
    return len(problem.columns.lower), len(problem.rows.lower), len(problem.terms.result)
