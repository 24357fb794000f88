"""Presolve finds an equivalent problem with fewer columns, rows and terms."""

from loa.meter import Meter
from loa.presolve import simplify, substitute
from loa.presolve.chain import Reduction, Work, apply_chain, shape
from loa.problem.problem import Problem

MOST_ROUNDS = 30

_TRIM_ROWS = Reduction("redundancy", simplify.trim_rows, Work(1e-4, 1e-7))
EACH_ROUND = (
    Reduction("FBBT", simplify.fbbt, Work(1e-4, 1e-7)),
    Reduction("dual fixing", simplify.fix_by_dominance, Work(1e-4, 1e-7), chooses=True),
    Reduction("switches", simplify.resolve_switches, Work(1e-4, 1e-7)),
    Reduction("linear terms", simplify.simplify_terms, Work(1e-4, 1e-7)),
    Reduction("fixed vars", substitute.remove_fixed, Work(1e-4, 1e-7)),
    _TRIM_ROWS,
    Reduction("doubletons", substitute.merge_tied_columns, Work(1e-4, 1e-7)),
    Reduction("singletons", substitute.remove_singletons, Work(1e-4, 1e-7)),
)
AT_THE_END = (
    Reduction("coefficients", simplify.tighten_coefficients, Work(1e-4, 1e-7)),
    _TRIM_ROWS,
)


def presolve(problem: Problem, meter: Meter) -> Problem | None:
    """Returns None if there is no point. Otherwise a best point survives."""
    for _ in range(MOST_ROUNDS):
        if (smaller := apply_chain(EACH_ROUND, problem, meter)) is None:
            return None
        before, problem = problem, smaller
        if shape(problem) == shape(before):
            break
    return apply_chain(AT_THE_END, problem, meter)
