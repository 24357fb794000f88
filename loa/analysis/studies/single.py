"""`loa.relax`: one plain piecewise relaxation."""

import math
from dataclasses import dataclass, field
from typing import Any

from loa.analysis.studies.measure import Measurement, measure
from loa.analysis.studies.setting import Setting
from loa.analysis.studies.subject import Subject
from loa.options import DEFAULT_SEGMENTS, Options
from loa.relaxations.schemes import DEFAULT_SCHEME


@dataclass(frozen=True)
class Relaxed:
    """The outcome of `loa.relax`, in the model's own sense. Sizes are those of the whole MILP."""

    scheme: str
    segments: int
    gamma: float
    bound: float  # proved by the MILP. An approximation proves none, so its bound is infinite.
    lp_bound: float  # proved by the MILP's own LP relaxation
    finished: bool  # whether the MILP was solved to the end
    estimate: float | None = None  # the value of an approximation's MILP
    objective: float | None = None  # that of the checked point which its post-solve gave
    terms: int = 0  # those that were cut
    binaries: int = 0  # with the model's own integers
    continuous: int = 0
    equalities: int = 0
    inequalities: int = 0
    nonzeros: int = 0
    nodes: int = 0
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    partitioned: tuple[str, ...] = field(default=(), repr=False)
    structure: tuple[str, ...] = field(default=(), repr=False)  # the MILP's choice of disjuncts


def relax(
    model: Any,
    scheme: str = DEFAULT_SCHEME,
    segments: int | tuple[int, int] = DEFAULT_SEGMENTS,
    gamma: float = 1.0,
    partition: Any = None,
    *,
    tighten: bool = False,
    time_limit: float | None = None,
) -> Relaxed:
    """Solve one piecewise linear relaxation of a Pyomo model, which stays as it is.

    Each variable in `partition` is cut at `lower + (n / segments) ** gamma * (upper - lower)`.
    `partition` lists variables or their names. It may also be "fewest" (the default), for a small
    set that has a factor of every product, or "other" for the opposite side. `tighten` adds bound
    propagation and product cuts.
    """
    setting = Setting.checked(scheme, segments, gamma)
    if not setting.fits_grid:
        raise setting.uneven_grid_error()
    Options(tighten=tighten, time_limit=time_limit)  # checks both
    subject = Subject(model, tighten)
    measurement = measure(subject.problem, setting, subject.side(partition), time_limit)
    return report(subject, setting, measurement, time_limit)


def report(
    subject: Subject, setting: Setting, measured: Measurement, time_limit: float | None
) -> Relaxed:
    solution, sign, x = measured.solution, subject.sign, measured.solution.x
    bound, lp_bound = max(solution.bound, measured.lp_bound), measured.lp_bound
    estimate = objective = None
    if setting.approximate:
        bound = lp_bound = -math.inf
        if x is not None and (problem := subject.problem) is not None:
            estimate = sign * float(problem.cost @ x[: problem.size])
            objective = subject.post_solved(x, time_limit)
    return Relaxed(
        setting.scheme,
        setting.segments,
        setting.gamma,
        bound=sign * bound + 0.0,
        lp_bound=sign * lp_bound + 0.0,
        finished=solution.finished,
        estimate=estimate,
        objective=objective,
        **measured.sizes,
        nodes=solution.nodes,
        seconds=measured.seconds,
        cpu_seconds=measured.cpu_seconds,
        partitioned=subject.names(measured.columns),
        structure=() if x is None else subject.points.structure(x),
    )
