"""Answers stay right when every solve begins with the moves that only hard models usually reach."""

import pytest
from differential import complaint, solve_with_scip
from support.answers import check_against_optimum
from support.designs import designs_first
from support.models.false_answers import FALSE_ANSWERS
from support.models.random_gdps import RandomGdp
from support.models.traps import TRAPS

import loa

CASES = {n: case for n, case in (TRAPS | FALSE_ANSWERS).items() if isinstance(case.expect, float)}


@pytest.mark.parametrize("name", CASES)
def test_a_known_optimum(name, monkeypatch):
    designs_first(monkeypatch)
    result = loa.solve(CASES[name].build(), time_limit=60)
    check_against_optimum(result, CASES[name].expect)
    assert result.status == "optimal"


@pytest.mark.parametrize("seed", range(200, 210))
def test_a_random_gdp(seed, monkeypatch):
    designs_first(monkeypatch)
    gdp = RandomGdp(seed)
    assert complaint(gdp, solve_with_scip(gdp), "auto") is None


def test_an_alternative_is_not_the_best_structure_again(monkeypatch):
    asked = designs_first(monkeypatch)
    result = loa.solve(loa.example("motivating"), alternatives=3)
    assert len(asked) >= 2
    assert len({each.structure for each in result.alternatives}) == len(result.alternatives) > 1
    assert result.objective == pytest.approx(35.907093, rel=1e-4)


def test_the_published_method_runs_alone(monkeypatch):
    asked = designs_first(monkeypatch)
    assert loa.solve(loa.example("motivating"), method="loa").status == "optimal"
    assert not asked


def test_a_run_with_no_time_limit_repeats(monkeypatch):
    designs_first(monkeypatch)
    first, second = (loa.solve(loa.example("k1")) for _ in range(2))
    assert [step.gub for step in first.history] == [step.gub for step in second.history]
    assert first.nodes == second.nodes
