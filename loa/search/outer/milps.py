"""MILP-1 and MILP-2: by loa's own tree where they are small, and else by HiGHS."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

from loa.arrays import Mask
from loa.backends.highs import LinearProgram
from loa.backends.milp import NO_LIMIT, SMALL, Effort, MilpSolution, as_problem
from loa.deadline import Stop
from loa.problem.rows import Rows
from loa.relaxations.piecewise import Piecewise
from loa.relaxations.schemes import SCHEMES
from loa.search.run import NeedsBound, Run
from loa.search.scheduler import complete
from loa.search.state import SearchState
from loa.search.tree.root import Root
from loa.search.tree.tree import by_tree


def piecewise_below(root: Root) -> Piecewise:
    return Piecewise(root.relaxation_on_box(), SCHEMES[root.run.plan.scheme])


def solve_piecewise(piecewise: Piecewise, run: Run, effort: Effort, cuts: Rows) -> MilpSolution:
    """Looks only below the cutoff if tightening is on."""
    problem, plan = piecewise.problem, run.plan
    cutoff = run.state.cutoff if plan.speeds_up_milps and len(problem.terms) else math.inf
    rows = Rows.stack(cuts, Rows.below(problem.cost, cutoff))
    rivals = plan.race if piecewise.grids else ()  # with no grid, all schemes are the same
    forms = [partial(piecewise.milp, rows, SCHEMES[name]) for name in (plan.scheme, *rivals)]
    solution = None
    # A master with a node limit races a tree already, and is there for what HiGHS does differently.
    if plan.speeds_up_milps and not rivals and effort.nodes == NO_LIMIT:
        solution = _by_own_tree(*forms[0](), run, effort)
    effort = replace(effort, meanwhile=run.give_way)
    solution = solution or run.dispatcher.solve_milp(forms, run.meter, effort)
    run.state.nodes += solution.nodes
    return replace(solution, bound=min(solution.bound, cutoff))


def _by_own_tree(
    program: LinearProgram, integer: Mask, run: Run, effort: Effort
) -> MilpSolution | None:
    """None if the MILP is large or has no integers, or if the tree cannot settle it."""
    if len(program.rows) >= SMALL or not (integer & (program.lower < program.upper)).any():
        return None
    milp, state = as_problem(program, integer), SearchState(effort.gap, effort.abs_gap)
    with suppress(Stop, NeedsBound):
        complete(search := Root(milp, own := run.alone(state), by_tree), own)
    state.prove(search.bound)
    if state.unbounded or not (state.closed or run.meter.expired):
        return None
    return MilpSolution(state.dual_bound, state.incumbent, state.closed, nodes=state.nodes)
