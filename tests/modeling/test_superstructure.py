import pickle

import pyomo.environ as pyo
import pytest
from pytest import approx

import loa
from loa import LoaError, Superstructure
from loa.modeling.graph import flowsheet


def reactor_choice(price, optional=True):
    """Up to 10 of feed at 1 each. A tank makes half of it for 2, a tube 0.8 of it for 12."""
    net = Superstructure(flow_unit="t/h")
    feed, product = net.source("feed", max_flow=10), net.sink("product", max_flow=10)
    reactor = net.unit("reactor", optional=optional, fixed_cost=1, technologies=["tank", "tube"])
    net.connect(feed, reactor)
    out = net.connect(reactor, product)
    for name, share, charge in [("tank", 0.5, 2), ("tube", 0.8, 12)]:
        reactor.technology(name).require(out.flow == share * reactor.flow)
        reactor.technology(name).cost(charge)
    reactor.cost(reactor.flow)
    product.cost(-price * product.flow)
    return net, reactor


def node(solved, name):
    return next(node for node in flowsheet(solved).nodes if node.name == name)


@pytest.mark.parametrize(
    ("price", "optional", "technology", "objective"),
    [(1, True, None, 0), (1, False, "tank", 3), (3, True, "tank", -2), (5, True, "tube", -17)],
)
def test_a_unit_is_absent_or_has_one_technology(price, optional, technology, objective):
    result = loa.solve(reactor_choice(price, optional)[0].build())
    assert result.objective == approx(objective, abs=1e-5)
    reactor = node(result, "reactor")
    assert (reactor.technology, reactor.chosen) == (technology, technology is not None)


def test_an_absent_unit_makes_nothing():
    net, reactor = reactor_choice(price=5)
    net.require(~reactor.built)
    result = loa.solve(net.build())
    assert result.objective == approx(0, abs=1e-6)
    assert [link.flow for link in flowsheet(result).connections] == [0, 0]


def test_logic_can_name_a_technology():
    net, reactor = reactor_choice(price=5)
    net.require(reactor.built.implies(reactor.technology("tank").built))
    assert loa.solve(net.build()).objective == approx(-12)


@pytest.mark.parametrize("split", ["fraction", "composition"])
def test_a_splitter_cannot_separate(split):
    net = Superstructure(["a", "b"])
    splitter = net.splitter("splitter", split=split)
    net.connect(net.source("rich", {"a": 0.9, "b": 0.1}, min_flow=2, max_flow=2), splitter)
    net.connect(net.source("lean", {"a": 0.1, "b": 0.9}, min_flow=6, max_flow=6), splitter)
    product = net.sink("product", max_flow=2)
    net.connect(splitter, product)
    net.connect(splitter, net.sink("waste"))
    product.cost(-product.inlet["a"])
    assert loa.solve(net.build()).objective == approx(-2 * 0.3, 1e-4)


def test_a_splitter_may_lose_all_its_outlets():
    net = Superstructure(["a"])
    splitter = net.splitter("splitter")
    net.connect(net.source("feed", {"a": 1}, max_flow=5), splitter)
    for name in ("one", "two"):
        net.connect(splitter, net.sink(name), optional=True, fixed_cost=1)
    assert loa.solve(net.build()).objective == approx(0, abs=1e-6)


@pytest.mark.parametrize(("supply", "objective"), [(2, 0), (9, 4 + 3 - 18)])
def test_an_optional_stream_carries_its_least_flow_or_nothing(supply, objective):
    net = Superstructure()
    ends = net.source("feed", max_flow=supply), net.sink("product")
    pipe = net.connect(*ends, optional=True, fixed_cost=4, min_flow=3)
    pipe.cost(pipe.flow**0.5 - 2 * pipe.flow)
    assert loa.solve(net.build()).objective == approx(objective, abs=1e-4)


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_has_a_graph_of_its_own(copy):
    model = reactor_choice(price=5)[0].build()
    twin = copy(model)
    loa.solve(twin)
    assert node(twin, "reactor").technology == "tube"
    assert node(twin, "product").flow == approx(8)
    assert node(model, "product").flow == 0


def test_a_result_keeps_its_own_design():
    net, _ = reactor_choice(price=5)
    model = net.build()
    first = loa.solve(model)
    model.technology["reactor", "tank"].indicator_var.fix(True)
    loa.solve(model)
    assert (node(first, "product").flow, node(model, "product").flow) == approx((8, 5))


def test_a_plain_model_has_no_flowsheet():
    assert flowsheet(pyo.ConcreteModel()) is None


def test_pyomo_and_scip_accept_the_model():
    model = loa.example("flash_column")
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    pyo.SolverFactory("scip_direct").solve(model)
    assert pyo.value(model.objective) == approx(-510.08, abs=0.005)


def test_reaction_path_has_the_optimum_that_scip_proves():
    result = loa.solve(loa.example("reaction_path"), time_limit=120)
    assert result.status == "optimal"
    assert result.objective == approx(182.921188, 1e-4)
    built = {node.name for node in flowsheet(result).nodes if node.optional and node.chosen}
    assert built == {"R1", "R3", "R5", "R10", "R13", "R14", "S1", "S2"}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda net, feed, unit: net.sink("feed"), "Cannot name a node 'feed'"),
        (lambda net, feed, unit: net.source("s", {"a": 0.5}), "sums to 0.5"),
        (lambda net, feed, unit: net.source("s", {"x": 1}), "'x', which is no component"),
        (lambda net, feed, unit: net.connect(unit, feed), "enters a source"),
        (lambda net, feed, unit: net.connect("feed", unit), "Cannot connect 'feed'"),
        (lambda net, feed, unit: net.connect(feed, unit)["x"], "no component 'x'"),
        (lambda net, feed, unit: [net.connect(feed, unit) for _ in "12"], "exists already"),
        (lambda net, feed, unit: net.sink("s", min_flow=2, max_flow=1), "min_flow=2"),
        (lambda net, feed, unit: net.splitter("s", split="even"), "split='even'"),
        (lambda net, feed, unit: unit.built, "always built"),
        (lambda net, feed, unit: unit.technology("tube"), "no technology 'tube'"),
        (lambda net, feed, unit: unit.require(unit.flow + 1), "no relation"),
        (lambda net, feed, unit: (net.build(), net.sink("late")), "built already"),
    ],
)
def test_mistakes_are_named(mistake, message):
    net = Superstructure(["a", "b"])
    with pytest.raises(LoaError, match=message):
        mistake(net, net.source("feed", {"a": 1}), net.unit("unit"))


def test_a_gain_needs_a_dilute_unit_that_is_always_built():
    with pytest.raises(loa.LoaError, match="'dryer' has gain=-2"):
        loa.Superstructure(["A"]).unit("dryer", gain=-2)
