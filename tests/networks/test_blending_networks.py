"""Pooling and fuel gas."""

import pytest
from pytest import approx
from support.network_check import build, case, solve_and_check, starter

import loa

# Gounaris, Misener and Floudas (2009), Table 3.
PUBLISHED = {
    "haverly1": -400,
    "haverly2": -600,
    "haverly3": -750,
    "foulds2": -1100,
    "foulds3": -8,
    "foulds4": -8,
    "foulds5": -8,
    "bental4": -450,
    "bental5": -3500,
    "adhya1": -549.80,
    "adhya2": -549.80,
    "adhya3": -561.05,
    "adhya4": -877.65,
    "rt2": -4391.83,
    "epa1": -473.47,
}
FORMULATIONS = ["p", "q", "simplified_q", "pq"]


@pytest.mark.parametrize("name", PUBLISHED)
def test_pooling_optima_are_proved(name):
    result = solve_and_check(case(name))
    assert result.status == "optimal"
    assert result.objective == approx(PUBLISHED[name], 1.2e-4)


@pytest.mark.parametrize("formulation", FORMULATIONS[:-1])
@pytest.mark.parametrize("name", ["haverly1", "haverly2", "haverly3", "bental4", "foulds2"])
def test_the_formulations_agree(name, formulation):
    result = solve_and_check(case(name, formulation=formulation))
    assert result.status == "optimal"
    assert result.objective == approx(PUBLISHED[name], 1.2e-4)


def test_the_formulations_differ_in_their_variables_and_rows():
    p, q, simplified, pq = (build(case("bental4", formulation=f)) for f in FORMULATIONS)
    assert (len(p.quality), len(q.share), len(simplified.share)) == (1, 3, 2)
    assert (len(q.implied), len(pq.implied)) == (0, 2 + 3)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(
    ("pool_charge", "arc_charge", "objective"),
    # With the pool Haverly's network earns 400, or 100 without s2; s3 alone sells at a loss.
    [(150, 0, -250), (450, 0, 0), (0, 200, -200), (0, 350, -100)],
)
def test_optional_pools_and_arcs(pool_charge, arc_charge, objective, formulation):
    data = case("haverly1", formulation=formulation)
    data["pools"][0] |= {"optional": True, "fixed_cost": pool_charge}
    next(arc for arc in data["connections"] if arc["from"] == "s2")["fixed_cost"] = arc_charge
    assert solve_and_check(data).objective == approx(objective, abs=0.05)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_negative_qualities_and_loose_ends(formulation):
    data = {
        "kind": "pooling",
        "formulation": formulation,
        "qualities": ["pour point"],
        "sources": [
            {"name": "light", "cost": 4, "quality": {"pour point": -30}},
            {"name": "heavy", "cost": 1, "quality": {"pour point": 0}},
        ],
        "pools": [{"name": name} for name in ("tank", "unfed", "dead end", "single")],
        "products": [
            {"name": "diesel", "price": 3, "max_flow": 9, "max_quality": {"pour point": -10}},
            {"name": "unreached", "price": 9, "min_quality": {"pour point": 0}},
        ],
        "connections": [
            {"from": "*", "to": "tank"},
            {"from": "*", "to": "dead end"},
            {"from": "light", "to": "single"},
            *({"from": name, "to": "diesel"} for name in ("tank", "unfed", "single")),
        ],
    }
    assert solve_and_check(data).objective == approx(3 * 4 + 6 * 1 - 27, 1e-4)


def test_a_source_needs_every_quality():
    data = starter("pooling")
    del data["sources"][1]["quality"]["octane"]
    with pytest.raises(loa.LoaError, match="row 2, column 'quality octane': a value is required"):
        build(data)


@pytest.mark.parametrize(("name", "by_scip"), [("fuel_gas", 12463.09), ("fuel_gas_jetty", 9685.38)])
def test_fuel_gas_cases_match_scip(name, by_scip):
    result = solve_and_check(case(name))
    assert result.status == "optimal"
    assert result.objective == approx(by_scip, 1e-4)


@pytest.mark.parametrize(
    ("mixers", "objective"), [(["one", "two"], 5 * 10 + 5), (["one"], 10 * 10 + 10)]
)
def test_a_sink_gets_the_blend_of_one_mixer(mixers, objective):
    # The burner needs 10 of an even blend. With a single mixer, the flare burns that blend too.
    data = {
        "kind": "fuel-gas",
        "components": [{"name": "fuel", "heating_value": 2}, {"name": "inert", "heating_value": 0}],
        "sources": [
            {"name": "tail", "flow": 10, "wobbe": 20, "composition": {"fuel": 50, "inert": 50}},
            {"name": "feed", "max_flow": 50, "cost": 10, "wobbe": 40, "composition": {"fuel": 100}},
        ],
        "mixers": [{"name": name} for name in mixers],
        "sinks": [
            {"name": "burner", "demand": 15, "max_flow": 10, "min_wobbe": 30},
            {"name": "flare", "flare": True, "cost": 1},
        ],
    }
    assert solve_and_check(data).objective == approx(objective, 1e-4)


def test_a_composition_must_be_whole():
    data = starter("fuel-gas")
    data["sources"][0]["composition"] = {"methane": 0.66, "nitrogen": 0.34}
    with pytest.raises(loa.LoaError, match="column 'composition': it sums to 1"):
        build(data)
