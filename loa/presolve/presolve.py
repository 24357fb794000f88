"""Presolve finds an equivalent problem with fewer columns, rows and terms."""

from loa.meter import Meter
from loa.presolve import simplify, substitute
from loa.presolve.chain import Reduction, Work, apply_chain, shape
from loa.problem.problem import Problem

MOST_ROUNDS = 30

_TRIM_ROWS = Reduction("redundancy", simplify.trim_rows, Work(2.7e-4, 8e-8))
EACH_ROUND = (
    Reduction("FBBT", simplify.fbbt, Work(1.8e-4, 2.5e-8, 1.5e-7)),
    Reduction("dual fixing", simplify.fix_by_dominance, Work(8e-5, 9e-9), chooses=True),
    Reduction("switches", simplify.resolve_switches, Work(1e-5), Work(1.8e-4, 1e-8)),
    Reduction("linear terms", simplify.simplify_terms, Work(6e-5, term=8e-7), Work(2e-4, 1e-8)),
    Reduction("fixed vars", substitute.remove_fixed, Work(2e-5, 1e-9), Work(3.8e-4, 8e-8)),
    _TRIM_ROWS,
    Reduction(
        "doubletons",
        substitute.merge_tied_columns,
        Work(5e-5, 5e-9),
        Work(8e-4, 1.5e-7),
        removing=2e-6,
    ),
    Reduction("singletons", substitute.remove_singletons, Work(7e-5, 9e-9), Work(5.4e-4, 6e-8)),
)
AT_THE_END = (
    Reduction("coefficients", simplify.tighten_coefficients, Work(1.5e-4, 2e-8)),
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
