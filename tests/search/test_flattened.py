"""A sample of the test on flattened models. `python tests/flattened.py 0 3000` runs all of it."""

import pytest
from flattened import complaint, scip_value
from support.models.random_minlps import KINDS, random_minlp

import loa
from loa.search import tuning
from loa.search.outer.subproblems import Subproblems

K1_PIPES = 593991.11  # as in benchmarks/references/water.csv


@pytest.mark.parametrize("seed", range(8 * len(KINDS)))
def test_it_agrees_with_scip(seed):
    assert complaint(seed) is None


@pytest.mark.parametrize("seed", range(2 * len(KINDS)))
def test_the_outer_loop_agrees_with_scip(seed):
    value, result = scip_value(random_minlp(seed)), loa.solve(random_minlp(seed), method="loa")
    assert result.status in ("optimal", "infeasible")
    assert result.bound == pytest.approx(value, rel=2e-4, abs=1e-4)


def test_a_tree_takes_over_from_dear_masters(monkeypatch):
    rests, add_rest = [], Subproblems.add_rest
    monkeypatch.setattr(tuning, "MASTER_WORK", 0.0)
    monkeypatch.setattr(Subproblems, "add_rest", lambda *a: rests.append(a[1]) or add_rest(*a))
    result = loa.solve(loa.example("k1_pipes"), method="loa")
    assert [len(cuts) for cuts in rests] == [1]
    assert result.status == "optimal"
    assert result.objective == pytest.approx(K1_PIPES, rel=1e-4)
