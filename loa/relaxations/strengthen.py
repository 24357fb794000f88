"""A problem with the added columns, rows and terms that tighten its relaxation."""

from loa.meter import Meter
from loa.presolve.chain import Reduction, Work, apply_chain
from loa.presolve.recovery.reduce import Reduced
from loa.problem import witness
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.relaxations.cuts.indicators import switched_product_cuts
from loa.relaxations.cuts.ordering import ordering_rows
from loa.relaxations.cuts.products import with_cleared_denominators, with_product_equalities


def strengthened(reduced: Reduced, meter: Meter) -> Problem:
    """The problem's own columns come first. A best point survives."""
    given = reduced.problem
    with meter.detail("symmetry", within="presolve") as part:
        order = ordering_rows(given, meter)
        if witness.active and witness.active.inside(given.with_rows(order)) is None:
            order = Rows.empty()  # they would keep only a mirror image of it
        part.cuts += len(order)
    meter.work += 5e-4 + 8e-8 * given.entries  # to find its convex sides
    if reduced.convex_sides:
        return given.with_rows(order)

    def with_switched_products(problem: Problem) -> Problem:
        return problem.with_rows(switched_product_cuts(given, reduced.implications))

    chain = (
        Reduction(
            "RLT", with_product_equalities, Work(8e-5, 2e-9, 4e-7), Work(2e-3, 8e-8), cuts=True
        ),
        Reduction(
            "RLT ratios", with_cleared_denominators, Work(1e-5), Work(1.2e-3, 0, 1.6e-5), cuts=True
        ),
        Reduction("RLT switched", with_switched_products, Work(5e-4, 1e-8, 4e-7), cuts=True),
    )
    problem = apply_chain(chain, given, meter)
    assert problem is not None  # these steps only add rows
    return problem.with_rows(order)
