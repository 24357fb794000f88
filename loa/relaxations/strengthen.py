"""A problem with the redundant columns, rows and terms that tighten its relaxation."""

from loa.problem.problem import Problem
from loa.relaxations.cuts.products import with_cleared_denominators, with_product_equalities


def strengthened(problem: Problem) -> Problem:
    """The problem's own columns come first."""
    return with_cleared_denominators(with_product_equalities(problem))
