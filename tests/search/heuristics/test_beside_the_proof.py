"""Answers stay right when every solve begins with the heuristics that only hard models reach."""

import numpy as np
import pyomo.environ as pyo
import pytest
from differential import complaint, solve_with_scip
from support.answers import check_against_optimum
from support.heuristics import designs_first
from support.models.false_answers import FALSE_ANSWERS
from support.models.random_gdps import RandomGdp
from support.models.traps import TRAPS

import loa
from loa.problem.completion import implied
from loa.search.heuristics import table
from loa.search.heuristics.base import FromModel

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


def test_a_design_may_end_the_proof_between_two_of_its_steps(monkeypatch):
    """The bound is 0 from the first, and only one choice of whole numbers reaches it."""
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(4), within=pyo.Integers, bounds=(12, 60))
    m.miss = pyo.Objective(expr=(x[0] * x[1] - 59 * 53) ** 2 + (x[2] * x[3] - 47 * 43) ** 2)

    class Lucky(FromModel):
        def suits(self):
            return True

        @property
        def done(self):
            return self.context.proof.sample is None or super().done

        def step(self):
            nlps = self.structures.nlps
            values = np.full(len(nlps.as_given), np.nan)
            values[0], values[nlps.is_variable] = 1, (59, 53, 47, 43)
            assert self.state.offer_original(implied(nlps.gdp, values)) == 0

    monkeypatch.setattr(table, "HEURISTICS", {"lucky": (Lucky, 1.0, 0.0)})
    result = loa.solve(m)
    assert (result.status, result.objective, result.nodes) == ("optimal", 0, 0)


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
