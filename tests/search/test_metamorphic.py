"""A sample of the metamorphic test. `python tests/metamorphic.py 0 200` runs far more."""

import itertools
from dataclasses import replace

import pytest
from metamorphic import SOURCES, complaint
from support.methods import METHODS
from support.models.rewrites import REWRITES, Unfit

import loa

SEEDS = {"random_gdp": range(12), "water_reuse": range(2)}
# Those on which loa was once wrong. They hold only for as long as the generators stay as they are.
MENDED = [
    ("batch_schedule", 6, "hull_form"),
    ("random_gdp", 31, "shift_variables"),  # a range of rounding error was scaled up
    ("random_gdp", 122, "rescale_variables"),
    ("random_gdp", 157, "shift_variables"),
    ("batch_schedule", 10, "add_cancelling_terms"),  # presolve undid the shift of a time stamp
    ("boiler_house", 16, "rescale_rows"),  # a side of 1e21 was taken for no limit
    ("water_reuse", 106, "shift_variables"),  # a ray was forgiven 1e-15 on a column worth 1e8
]


def applies(plant, rewrite, seed):
    try:
        return complaint(plant, [rewrite], seed) or ""
    except Unfit:
        return None


@pytest.mark.parametrize("rewrite", REWRITES)
def test_a_rewritten_model_keeps_its_optimum(rewrite):
    answers = {
        (source, seed): applies(make(seed), rewrite, seed)
        for source, make in SOURCES.items()
        for seed in SEEDS.get(source, range(1, 4))
    }
    assert "" in answers.values()
    assert not {case: text for case, text in answers.items() if text}


@pytest.mark.parametrize(("source", "method"), list(itertools.product(SOURCES, METHODS)))
def test_each_method_on_models_shaped_like_real_ones(source, method):
    seed = list(METHODS).index(method)
    assert complaint(SOURCES[source](seed), method=method) is None


@pytest.mark.parametrize(("source", "seed", "rewrite"), MENDED)
def test_a_mended_case(source, seed, rewrite):
    assert complaint(SOURCES[source](seed), [rewrite], seed) is None


@pytest.mark.parametrize(("field", "factor"), [("bound", 1.001), ("objective", 0.999)])
def test_a_false_answer_would_be_noticed(field, factor, monkeypatch):
    def overclaim(model, solve=loa.solve, **options):
        result = solve(model, **options)
        return replace(result, **{field: factor * result.objective})

    monkeypatch.setattr(loa, "solve", overclaim)
    assert "WRONG" in complaint(SOURCES["boiler_house"](1))
