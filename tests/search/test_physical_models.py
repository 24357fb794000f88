"""The expressions of process engineering are proved, and no bound passes a sampled point."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from support.answers import check_against_optimum
from support.models.physical import LAWS, USES, draw

import loa
from loa.meter import Meter
from loa.presolve.presolve import presolve
from loa.problem.graph.inputs import find_inputs
from loa.reading.reader import read_model
from loa.relaxations.hull import build_hull

# Where both ends may change sign, their ratio has no range.
OPEN = {"log_mean_of_either_sign"}


@pytest.mark.parametrize("seed", range(len(USES)), ids=USES)
@pytest.mark.parametrize("law", LAWS)
def test_a_law_is_proved(law, seed):
    model, sampled = draw(law, seed)
    result = loa.solve(model, time_limit=60)
    assert result.bound <= sampled + 1e-5 * (1 + abs(sampled))
    assert result.status == "optimal" or law in OPEN
    assert result.objective == pytest.approx(pyo.value(model.cost))


def test_the_log_mean_is_proved_where_its_ends_meet():
    m = pyo.ConcreteModel()
    a, b = m.a, m.b = pyo.Var(bounds=(1, 50)), pyo.Var(bounds=(1, 50))
    m.room = pyo.Constraint(expr=a + b <= 40)
    m.mean = pyo.Objective(expr=(a - b) / pyo.log(a / b), sense=pyo.maximize)
    result = loa.solve(m)
    check_against_optimum(result, 20.0)  # it is at most the arithmetic mean
    assert result.status == "optimal"
    assert pyo.value(m.mean) == pytest.approx(20.0, rel=1e-4)


def test_an_amount_is_proved_down_to_zero():
    m = pyo.ConcreteModel()
    n = m.n = pyo.Var(range(3), bounds=(0, None))
    m.total = pyo.Constraint(expr=sum(n.values()) == 2)
    m.absent = pyo.Constraint(expr=n[0] + n[1] >= 2 - 1e-12)
    m.mixing = pyo.Objective(expr=sum(a * pyo.log(a / sum(n.values())) for a in n.values()))
    result = loa.solve(m)
    check_against_optimum(result, -2 * math.log(2))
    assert result.status == "optimal"


def surrogate(seed, neuron):
    """A network of two inputs with a variable for each neuron, and its least value on a grid."""
    random, sizes = np.random.default_rng(seed), (2, 7, 7, 1)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(-2, 2))
    m.z, m.rows = pyo.VarList(), pyo.ConstraintList()
    layer, grid = list(m.x.values()), np.mgrid[-2:2:401j, -2:2:401j].reshape(2, -1)
    for width in sizes[1:]:
        weights, bias = random.normal(size=(width, len(layer))), random.normal(size=width)
        layer = [
            pyo.quicksum(w * x for w, x in zip(row, layer, strict=True)) + b
            for row, b in zip(weights.tolist(), bias.tolist(), strict=True)
        ]
        grid = weights @ grid + bias[:, None]
        if width > 1:
            layer, grid = [neuron(m, a) for a in layer], NEURONS[neuron](grid)
    m.least = pyo.Objective(expr=layer[0])
    return m, grid.min()


def tanh(m, a):
    m.rows.add((before := m.z.add()) == a)
    m.rows.add((after := m.z.add()) == pyo.tanh(before))
    return after


def relu(m, a):
    after, slack = m.z.add(), m.z.add()
    after.lb = slack.lb = 0
    m.rows.add(after - slack == a)
    m.rows.add(after * slack == 0)
    return after


NEURONS = {tanh: np.tanh, relu: lambda a: a.clip(min=0)}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("neuron", NEURONS)
def test_a_surrogate_is_proved(neuron, seed):
    model, sampled = surrogate(seed, neuron)
    result = loa.solve(model, time_limit=60)
    assert result.status == "optimal"
    assert result.bound <= sampled + 1e-6
    assert result.objective == pytest.approx(sampled, abs=0.1)


def test_the_inputs_of_a_surrogate_are_found():
    model, _ = surrogate(0, tanh)
    problem = presolve(build_hull(read_model(model).gdp, Meter()).problem, Meter())
    assert len(find_inputs(problem).columns) == 2


def test_a_ratio_whose_parts_cancel_is_proved_without_a_search():
    """The second stage's pressure ratio is 36 / first, as the difference of two large numbers."""
    m = pyo.ConcreteModel()
    m.first, m.shifted = pyo.Var(bounds=(1, 36)), pyo.Var(bounds=(1 - 1e4, 36 - 1e4))
    m.overall = pyo.Constraint(expr=m.first * (m.shifted + 1e4) == 36)
    m.work = pyo.Objective(expr=m.first**0.3 + (m.shifted + 1e4) ** 0.3)
    result = loa.solve(m)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(2 * 6**0.3, rel=1e-4)
    assert result.nodes < 100


def test_a_product_of_sums_shares_the_products_that_the_model_has():
    """With the larger flow f, the cost is (f - 1) (3 - 8 / f), which is least at f^2 = 8 / 3."""
    m = pyo.ConcreteModel()
    m.flow, m.level = pyo.Var([0, 1], bounds=(1, 2)), pyo.Var([0, 1], bounds=(3, 5))
    m.most = pyo.Constraint([0, 1], [0, 1], rule=lambda m, i, j: m.flow[i] * m.level[j] <= 8)
    m.stock = pyo.Var()
    m.held = pyo.Constraint(expr=m.stock == (m.flow[0] - m.flow[1]) * (m.level[0] - m.level[1]))
    m.cost = pyo.Objective(expr=m.stock)
    assert len(build_hull(read_model(m).gdp, Meter()).problem.terms) == 4
    assert loa.solve(m).objective == pytest.approx(2 * math.sqrt(24) - 11, rel=1e-4)
