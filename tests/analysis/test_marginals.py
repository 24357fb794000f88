"""Marginal values, against closed forms and finite differences."""

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pytest import approx
from support import published_water as published
from support.network_check import build, case, starter

import loa


def reactor():
    """With the first reactor the profit is 12 log(1 + feed) - feed - 2. Numbers are assumed."""
    m = pyo.ConcreteModel()
    m.supply = pyo.Param(initialize=3, mutable=True)
    m.feed, m.product = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 50))
    m.capital, m.staff = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(2, 5))
    m.contract = pyo.Constraint(expr=m.feed <= m.supply)
    m.slack = pyo.Constraint(expr=m.product <= 40)
    m.reactor = Disjunction(
        expr=[[m.product == 3 * pyo.log(1 + m.feed), m.capital >= 1], [m.product == 0]]
    )
    profit = 4 * m.product - m.feed - m.capital - 0.5 * m.staff
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


def test_rows_and_bounds_in_the_users_names_and_sense():
    table = loa.solve(reactor()).to_pandas("marginals")
    assert table.index[0] == "contract" and "slack" not in table.index
    assert list(table.loc["contract"]) == ["upper", 3, "", approx(12 / 4 - 1), approx(0.06)]
    assert table.loc["staff", "marginal"] == approx(-0.5)
    assert table.loc["reactor_disjuncts[0].constraint[2]", "marginal"] == approx(-1)


def test_a_limit_that_another_backs_up_gains_nothing():
    model = reactor()
    model.feed.setub(3)
    table = loa.solve(model).to_pandas("marginals")
    assert list(table.loc[["contract", "feed"], "marginal"]) == [0, 0]


@pytest.mark.parametrize("supply", [2, 5])
def test_a_changed_model_is_not_passed_off_as_the_solved_one(supply):
    result = loa.solve(model := reactor())
    model.supply = supply
    with pytest.raises(loa.LoaError, match="Solve it again"):
        result.to_pandas("marginals")


@pytest.mark.parametrize(
    "data",
    [
        starter("water"),
        starter("pooling"),
        starter("fuel-gas"),
        case("k3"),
        case("b1"),
        published.hydrogen(),
    ],
    ids=["water", "pooling", "fuel gas", "k3", "chords", "hydrogen"],
)
def test_networks_agree_with_finite_differences(data):
    result = loa.solve(model := build(data), gap=1e-6)
    table = result.to_pandas("marginals")
    assert list(table["gain_per_percent"]) == sorted(table["gain_per_percent"], reverse=True)
    assert table["marginal"].iloc[0] != 0
    for name, row in table[table["marginal"] != 0].head(4).iterrows():
        way = {"upper": 1, "lower": -1}.get(row["side"], -1 if row["marginal"] > 0 else 1)
        step = way * 2e-3 * row["value"]
        (eased,) = loa.sweep(model, {name: [row["value"] + step]}, gap=1e-6, progress=False).rows
        assert (eased["objective"] - result.objective) / step == approx(row["marginal"], rel=0.02)


def test_a_superstructures_derived_bounds_hide_no_limit():
    net = loa.Superstructure(flow_unit="t/h")
    feed, mixer, product = net.source("feed", max_flow=8), net.mixer("tee"), net.sink("product")
    net.connect(feed, mixer), net.connect(mixer, product)
    product.cost(-3 * product.flow)
    table = loa.solve(net.build()).to_pandas("marginals")
    assert list(table.index) == ["feed.max_flow"] and table["marginal"].iloc[0] == approx(-3)


def test_what_the_user_adds_to_a_network_is_a_limit_too():
    model = build(starter("pooling"))
    best = loa.solve(model).to_pandas("units").query("kind == 'product'")["flow"].idxmax()
    flow = model.throughput[best]
    model.market = pyo.Constraint(expr=flow <= 0.9 * flow.value)
    assert loa.solve(model).to_pandas("marginals").loc["market", "marginal"] < 0
