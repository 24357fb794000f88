"""MILPs by HiGHS. A bound is only ever its dual bound."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import numpy as np

from loa.arrays import Floats, Mask
from loa.backends import highs as backend
from loa.backends.highs import LinearProgram, ModelStatus
from loa.backends.lp import Simplex
from loa.meter import Meter, Tally
from loa.problem.problem import Columns, Problem
from loa.problem.rows import power_of_two
from loa.problem.terms import Terms
from loa.tolerances import (
    MILP_FEASIBILITY,
    MILP_LEAST_COST,
    MILP_WIDEST_COLUMN,
    MILP_WIDEST_INTEGER,
)

NO_LIMIT = 2**31 - 1
STOPPED_EARLY = (ModelStatus.kTimeLimit, ModelStatus.kSolutionLimit, ModelStatus.kInterrupt)
CHEAP = 0.05  # of work, up to which a MILP is solved twice

# Below this many rows, HiGHS's sub-MILPs, restarts and strong branching cost more than they save.
SMALL = 3000
LEAN = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_effort": 0.0,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_lp_age_limit": 3,
    "mip_pool_soft_limit": 200,
}


@dataclass(frozen=True, eq=False)
class MilpSolution:
    """`bound` is inf for an infeasible MILP, and -inf where HiGHS failed or it is unbounded."""

    bound: float
    x: Floats | None = None
    finished: bool = False
    unbounded: bool = False
    nodes: int = 0
    others: list[Floats] = field(default_factory=list)  # earlier, worse points


@dataclass(frozen=True)
class Effort:
    gap: float = 0.0
    abs_gap: float = 0.0
    nodes: int = NO_LIMIT
    heuristics: bool = True  # whether a large problem gets HiGHS's sub-MILP heuristics
    proof: bool = True  # False if only a point is wanted
    reserve: float = 0.0  # seconds before the deadline at which it stops
    meanwhile: Callable[[], None] | None = None  # other work, which it pauses for now and then


def as_problem(program: LinearProgram, integer: Mask) -> Problem:
    """For loa's own tree. Its first column must be ONE."""
    columns = replace(
        Columns.plain(program.lower, program.upper),
        integer=integer,
        cost=program.cost,
        origin=np.arange(len(integer)),
    )
    none = np.zeros(0, dtype=np.intp)
    terms = Terms(none, none, none, none, none, ())
    return Problem(columns, program.rows.merged().without_constants(), terms)


def solve_milp(program: LinearProgram, integer: Mask, meter: Meter, effort: Effort) -> MilpSolution:
    """Returns what was reached if the meter runs out meanwhile.

    No bound rests on HiGHS's presolve, which has cut off an optimum at MILP_FEASIBILITY even with
    `small_matrix_value` at its default. It serves heuristics, and as a second opinion that can
    only weaken a bound.
    """
    integer = integer & (program.lower < program.upper)
    if not integer.any():
        lp = Simplex(meter).solve(program)
        return MilpSolution(lp.bound, lp.x, lp.bound > -math.inf, lp.unbounded)
    if not effort.proof:
        return replace(_attempt(program, integer, meter, effort, presolve=True), bound=-math.inf)
    if not is_trusted(program, integer):
        return MilpSolution(-math.inf)
    work = meter.work
    first = _attempt(program, integer, meter, effort, presolve=False)
    if not first.finished or meter.work - work > CHEAP or meter.expired:
        return first
    second = _attempt(program, integer, meter, effort, presolve=True)
    refutes = second.x is not None and program.cost @ second.x < first.bound - effort.abs_gap
    return replace(second, bound=min(first.bound, second.bound)) if refutes else first


def is_trusted(program: LinearProgram, integer: Mask) -> bool:
    """Whether the MILP lies in the range where HiGHS's bounds are tested."""
    farthest = np.maximum(-program.lower, program.upper)
    if (farthest[integer] > MILP_WIDEST_INTEGER).any():
        return False
    # A column that is endless on one side can still reach a far end or a far side of a row.
    rows = program.rows
    weight = rows.sum(np.abs(rows.value))
    sides = np.stack([rows.lower, rows.upper])[:, weight > 0] / weight[weight > 0]
    ends = np.abs(np.concatenate([program.lower, program.upper, *sides]))
    return bool(ends.max(where=np.isfinite(ends), initial=0.0) <= MILP_WIDEST_COLUMN)


def _attempt(
    program: LinearProgram, integer: Mask, meter: Meter, effort: Effort, presolve: bool
) -> MilpSolution:
    meter.check()
    highs = backend.new_highs(
        presolve="on" if presolve else "off",
        mip_max_nodes=effort.nodes,
        mip_feasibility_tolerance=MILP_FEASIBILITY,
        mip_improving_solution_save=True,
        mip_heuristic_run_feasibility_jump=False,
    )
    if is_lean := not effort.heuristics or (effort.proof and len(program.rows) < SMALL):
        backend.configure(highs, **LEAN)
    # Tolerances are absolute here, so scale no further than HiGHS needs to stay sound.
    magnitude = backend.magnitudes(program.lower, program.upper).clip(1e-2, 1e15)
    scale = power_of_two(magnitude / magnitude.clip(1.0, 1e2) / 2)
    scale[integer] = 1.0
    fixed = program.lower == program.upper
    offset = float(program.cost[fixed] @ program.lower[fixed])
    cost = np.where(fixed, 0.0, program.cost * scale)
    largest = float(np.abs(cost).max()) or 1.0
    unit = largest / min(max(largest, 1.0), 1e6)
    unit = min(unit, max(np.abs(cost).min(where=cost != 0, initial=1.0), largest / 1e6))
    # HiGHS would take smaller costs for 0, so their least values go into the constant instead.
    faint = (cost != 0) & (np.abs(cost) < MILP_LEAST_COST * unit) & effort.proof
    ends = np.where(cost > 0, program.lower, program.upper)[faint]
    offset, cost[faint] = offset + float(program.cost[faint] @ ends), 0.0
    if not math.isfinite(offset):
        return MilpSolution(-math.inf)
    if not backend.load_milp(highs, program, cost / unit, scale, integer):
        return MilpSolution(-math.inf)
    highs.changeObjectiveOffset(offset / unit)
    seconds = max(meter.deadline.left - effort.reserve, 0.9 * meter.deadline.left)
    backend.configure(
        highs, mip_rel_gap=effort.gap, mip_abs_gap=effort.abs_gap / unit, time_limit=seconds
    )
    tally, looks = Tally(meter), count(1)

    def is_over(progress: Any) -> bool:
        tally.reach(_work(program, is_lean, next(looks), progress.mip_node_count))
        if effort.meanwhile is not None:
            effort.meanwhile()
        return meter.expired

    status = backend.run_watched(highs, highs.cbMipInterrupt, is_over)
    tally.reach(_work(program, is_lean, next(looks), highs.getInfo().mip_node_count))
    return _read(highs, status, scale, unit)


def _work(program: LinearProgram, is_lean: bool, looks: int, nodes: int) -> float:
    """HiGHS does not tell its iterations while it runs. Its first looks follow rounds of cuts."""
    entries = len(program.rows.value)
    root = min(looks, 30) * (2.5e-6 * entries + 2.5e-5 * math.sqrt(entries)) * (1 if is_lean else 4)
    return 2e-3 + 2e-7 * len(program.cost) + root + 2e-7 * looks * entries + 1.5e-4 * max(nodes, 0)


def _read(highs: Any, status: Any, scale: Floats, unit: float) -> MilpSolution:
    info = highs.getInfo()
    nodes = max(info.mip_node_count, 0)
    if status == ModelStatus.kInfeasible:
        return MilpSolution(math.inf, finished=True, nodes=nodes)
    if status != ModelStatus.kOptimal and status not in STOPPED_EARLY:
        unbounded = status in (ModelStatus.kUnbounded, ModelStatus.kUnboundedOrInfeasible)
        return MilpSolution(-math.inf, unbounded=unbounded)
    bound = info.mip_dual_bound * unit
    if not bound < math.inf:
        bound = -math.inf
    answer = highs.getSolution()
    x = np.array(answer.col_value) * scale
    if not (
        answer.value_valid and np.isfinite(x).all() and np.isfinite(info.objective_function_value)
    ):
        return MilpSolution(-math.inf if status == ModelStatus.kOptimal else bound, nodes=nodes)
    others = [np.array(saved.col_value) * scale for saved in highs.getSavedMipSolutions()[:-1]]
    bound = min(bound, info.objective_function_value * unit)
    return MilpSolution(bound, x, status == ModelStatus.kOptimal, nodes=nodes, others=others)
