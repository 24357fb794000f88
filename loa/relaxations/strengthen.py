"""A problem with the added columns, rows and terms that tighten its relaxation."""

from loa.meter import Meter
from loa.presolve.recovery.reduce import Reduced
from loa.problem import witness
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.relaxations.cuts.indicators import switched_product_cuts
from loa.relaxations.cuts.ordering import ordering_rows
from loa.relaxations.cuts.products import with_cleared_denominators, with_product_equalities


def strengthened(reduced: Reduced, meter: Meter) -> Problem:
    """The problem's own columns come first. A best point survives."""
    problem = reduced.problem
    order = ordering_rows(problem, meter)
    if witness.active and witness.active.inside(problem.with_rows(order)) is None:
        order = Rows.empty()  # they would keep only a mirror image of it
    if reduced.convex_sides:
        return problem.with_rows(order)
    cuts = switched_product_cuts(problem, reduced.implications)
    witness.follow_problem("switched product cuts", problem, problem.with_rows(cuts))
    return (
        with_cleared_denominators(with_product_equalities(problem)).with_rows(cuts).with_rows(order)
    )
