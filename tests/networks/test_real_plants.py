"""Problems as they are published, and what plants have: losses, rejects and existing equipment.

The numbers of the closed forms are assumed.
"""

import pytest
from pytest import approx
from support import published_water as published
from support.network_check import build, solve_and_check
from support.random_plants import random_plant, scip_range

import loa
from loa.report.design import design_tables


def proved(data, **options):
    result = loa.solve(build(data), time_limit=120, **options)
    assert result.status == "optimal"
    return result


def flows(result):
    return {(row["from"], row["to"]): row["flow"] for row in design_tables(result)["flows"]}


def water(**tables):
    drain = {"sources": [{"name": "fresh"}], "sinks": [{"name": "drain"}]}
    return {"kind": "water", "contaminants": ["C"], "objective": "freshwater"} | drain | tables


@pytest.mark.parametrize(
    ("data", "optimum"),
    [(published.wang_smith(), 90), (published.refinery(), 105.603), (published.polley(), 70)],
)
def test_published_problems_need_no_flow_limits(data, optimum):
    result = solve_and_check(data)
    assert (result.status, result.objective) == ("optimal", approx(optimum, abs=0.01))


def test_the_pinch_proves_what_no_limiting_flow_can():
    # Without dilution no process can be bypassed. Below the pinch at 100 ppm lie 2 + 5 kg/h, and
    # 70 / 770 of the third load.
    data = published.single(
        [(2, 0, 100), (5, 50, 100), (30, 30, 800), (4, 400, 800)], source_to_sink=False
    )
    assert not build(data).network.limiting_flows
    assert proved(data).objective == approx(10 * (7 + 30 * 70 / 770))


def test_limiting_flows_neither_stay_in_the_model_nor_bind_a_changed_one():
    model = build(published.wang_smith())
    assert model.network.limiting_flows["op1"] == approx(20)
    loa.solve(model)
    assert model.throughput["op1"].ub is None and model.throughput["fresh"].value == approx(90)
    model.throughput["op1"].setlb(95)
    assert loa.solve(model, time_limit=60).objective == approx(95)


def test_limiting_flows_do_not_bind_a_model_whose_row_was_rewritten():
    model = build(
        published.single([(2, 0, 100)], treatments=[{"name": "t"}], recycle_treatment=True)
    )
    assert model.network.limiting_flows == {"op1": approx(20)}
    row = model.upper_limit["op1", "outlet C"]
    row.set_value(model.outlet["op1", "C"] <= 50 * model.throughput["op1"])
    assert loa.solve(model, time_limit=60).objective == approx(40, rel=1e-4)


def test_an_infeasible_network_without_limits_gets_its_remedy():
    sources = [{"name": "fresh", "concentration": {"C": 10}}]
    result = loa.solve(build(published.wang_smith(sources=sources)), time_limit=60)
    (remedy, *_) = design_tables(result)["remedies"]
    assert (result.status, remedy["place"], remedy["needed"]) == ("infeasible", "op1", approx(10))


def test_a_unit_may_be_both_a_source_and_a_consumer():
    result = proved(published.hydrogen())
    assert result.objective == approx(268.8, abs=0.05)
    assert "'HCU'" in result.notes[0] and ("import", "HCU (out)") not in flows(result)


def test_a_contaminant_needs_no_limit():
    # The washer's 30 t/h leave at 100 ppm, so the scrubber takes 16 of them and 24 fresh.
    processes = [
        {"name": "washer", "flow": 30, "load": {"oil": 3, "salt": 1}, "max_inlet": {"oil": 0}},
        {"name": "scrubber", "flow": 40, "load": {"oil": 2}, "max_inlet": {"oil": 40}},
    ]
    assert proved(water(contaminants=["oil", "salt"], processes=processes)).objective == approx(54)


def test_an_unproved_run_says_which_limits_would_help():
    result = loa.solve(build(published.refinery()), time_limit=0)
    assert any("Nothing limits the flow of 'fresh', 'op1'" in note for note in result.notes)


@pytest.mark.parametrize("formulation", ["total_flow", "component"])
def test_a_cooling_tower_follows_its_cycles_of_concentration(formulation):
    tower = {"name": "tower", "loss": 20, "max_outlet": {"C": 500}}
    sources = [{"name": "fresh", "concentration": {"C": 100}}]
    result = proved(water(sources=sources, processes=[tower], formulation=formulation))
    assert result.objective == approx(20 * 5 / (5 - 1), rel=1e-4)
    assert flows(result)["tower", "drain"] == approx(5, rel=1e-3)


def test_a_unit_may_lose_all_its_water():
    result = proved(water(processes=[{"name": "humidifier", "flow": 4, "loss": 4}]))
    assert flows(result) == {("fresh", "humidifier"): approx(4)}
    assert "humidifier outlet" not in {
        f"{row['place']} {row['side']}" for row in design_tables(result)["qualities"]
    }


def test_water_that_a_unit_gains_dilutes_its_load():
    reactor = {"name": "reactor", "gain": 6, "load": {"C": 2}, "max_outlet": {"C": 100}}
    result = proved(water(processes=[reactor]))
    assert flows(result) == {("fresh", "reactor"): approx(14), ("reactor", "drain"): approx(20)}


def desalination(unit, **tables):
    sources = [{"name": "fresh", "concentration": {"C": 1000}, "max_flow": 500}]
    sinks = [{"name": "boiler", "flow": 30, "max_inlet": {"C": 20}}, {"name": "drain"}]
    unit = {"name": "RO", "max_inlet": {"C": 1000}} | unit
    return water(sources=sources, treatments=[unit], sinks=sinks, **tables)


def test_a_membrane_sends_what_it_holds_back_to_its_reject():
    result = proved(desalination({"removal": {"C": 98}, "recovery": 75}))
    assert result.objective == approx(30 / 0.75, rel=1e-4)
    streams = result.to_pandas("streams")
    assert list(streams.loc["RO permeate", "boiler"]) == approx([30, 20], rel=1e-3)
    assert list(streams.loc["RO reject", "drain"]) == approx([10, (40e3 - 600) / 10], rel=1e-3)


def test_each_technology_has_its_own_recovery():
    technologies = [
        {"unit": "RO", "name": "one stage", "recovery": 50},
        {"unit": "RO", "name": "two stages", "recovery": 80},
    ]
    result = proved(desalination({"removal": {"C": 98}}, technologies=technologies), simplest=0.0)
    assert result.objective == approx(30 / 0.8, rel=1e-4)
    assert result.simplest.parts.count == 3  # the unit's own outlets are no pipes


def test_a_reject_has_its_own_connections():
    forbidden = [{"from": "RO reject", "to": "drain", "allowed": False}]
    unit = {"removal": {"C": 98}, "recovery": 75}
    assert loa.solve(build(desalination(unit, connections=forbidden))).status == "infeasible"
    with pytest.raises(loa.LoaError, match=r"no 'RO reject'.*recovery below 100"):
        build(desalination({"removal": {"C": 98}}, connections=forbidden))


@pytest.mark.parametrize(
    ("unit", "pipe", "cost"),
    [(False, False, 10), (True, False, 10), (False, True, 10), (True, True, 1)],
)
def test_a_retrofit_pays_only_for_what_is_new(unit, pipe, cost):
    # Fresh water costs 10 a year. A filter and a pipe replace it for 20 each, and 1 to run.
    data = water(
        objective="cost",
        hours=1,
        sources=[{"name": "fresh", "price": 1}, {"name": "pond", "concentration": {"C": 50}}],
        treatments=[
            {"name": "filter", "optional": True, "max_flow": 20, "removal": {"C": 100}}
            | {"fixed_cost": 100, "investment": 10, "exponent": 1, "operating_cost": 0.1}
            | {"existing": unit}
        ],
        sinks=[{"name": "user", "flow": 10, "max_inlet": {"C": 0}}],
        connections=[{"from": "filter", "to": "user", "fixed_cost": 200, "existing": pipe}],
    )
    assert proved(data).objective == approx(cost)


def test_the_ordinary_answer_has_no_needless_flow():
    data = published.wang_smith()
    for row in (*data["sources"], *data["processes"]):
        row["max_flow"] = 300
    result = solve_and_check(data)
    assert result.objective == approx(90) and len(flows(result)) <= 8


def test_a_large_network_keeps_no_trickles():
    assert min(flows(loa.solve(loa.example("k4"), gap=0.01)).values()) > 1e-4


@pytest.mark.parametrize("seed", range(10))
def test_no_derived_bound_cuts_off_a_design_of_scip(seed):
    plant = random_plant(seed)
    result, (bound, best) = loa.solve(build(plant), time_limit=3), scip_range(plant, 1.5)
    assert result.bound <= best * (1 + 1e-4) + 1e-4
    assert result.objective is None or result.objective >= bound * (1 - 1e-4) - 1e-4
