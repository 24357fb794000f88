"""A sample of the differential test. `python tests/differential.py 0 5000` runs all of it."""

from dataclasses import replace

import pytest
from differential import complaint, solve_with_scip
from support.methods import METHODS
from support.models.random_gdps import RandomGdp

import loa

# Seeds on which loa once failed. They hold only for as long as the generator stays as it is.
MENDED = {
    18: "presolve's rounding noise fixed a binary, and cut off the optimum",
    26: "presolve's rounding noise proved a false infeasibility",
    27: "a sliver fixed at its middle made a zero factor 1e-13, which fixed the other factor",
    516: "HiGHS's MILP presolve proved a false optimum at a `small_matrix_value` of 1e-12",
    616: "the sixth power of a small variable drowned in tolerances, and the model was refused",
    629: "HiGHS's MILP presolve proved a false optimum at a feasibility tolerance of 1e-7",
    914: "the LP bound forgave a true reduced cost on a column that ranges to 1e20",
    941: "a composite that was small only by cancellation had its rounding scaled up",
    1177: "after an unbounded LP, contraction skipped the ends that a stale solution touched",
    1282: "as 914, at 1e26",
    1540: "HiGHS proved a false MILP optimum from entries 1e-10 of their row's largest",
    1613: "HiGHS called a feasible MILP with poorly scaled columns infeasible",
    1875: "HiGHS called a feasible MILP with ranges of 1e12 infeasible",
    2034: "a huge cost on a tiny column made HiGHS ignore every other cost",
    4575: "a bound shrank towards 0 until it underflowed past it, and gave a free factor a sign",
}


@pytest.mark.parametrize("seed", [*range(100, 120), *MENDED])
def test_agrees_with_scip_on_every_structure(seed):
    gdp = RandomGdp(seed)
    reference = solve_with_scip(gdp)
    complaints = {method: complaint(gdp, reference, method) for method in METHODS}
    assert not any(complaints.values()), complaints


@pytest.mark.parametrize("seed", [336, 1306, 1896, 4746])
def test_an_inner_loop_that_crawls_around_a_flat_optimum_still_ends(seed):
    gdp = RandomGdp(seed)
    assert complaint(gdp, solve_with_scip(gdp), "loa-milp") is None


def test_a_false_bound_would_be_noticed(monkeypatch):
    gdp, solve = RandomGdp(18), loa.solve

    def overclaim(model, **options):
        result = solve(model, **options)
        return replace(result, bound=result.objective + 1e-3 * gdp.sign * gdp.cost_scale)

    monkeypatch.setattr(loa, "solve", overclaim)
    assert "WRONG bound" in complaint(gdp, solve_with_scip(gdp), "auto")
