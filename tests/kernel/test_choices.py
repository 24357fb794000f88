"""What the kernel makes of choices: values selected from a menu, and disjuncts that already hold.

`python tests/kernel/test_choices.py 0 1000` checks random menus on a range of seeds.
"""

import itertools
import sys
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo
import pytest
from support.trees import clique, flat, planted, search

import loa
from loa.presolve.propagate import Propagator
from loa.search.heuristics.table import HEURISTICS

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def select(block, x, values, form="sum"):
    """Makes x one of the values, which lie within 100 of each other."""
    items = range(len(values))
    block.y = pyo.Var(items, within=pyo.Binary)
    block.one = pyo.Constraint(expr=sum(block.y.values()) == 1)
    block.rows = pyo.ConstraintList()
    total = sum(values[k] * block.y[k] for k in items)
    if form == "sum":
        block.rows.add(x == total)
    elif form == "scaled":
        block.rows.add(-0.3 * x + sum(0.3 * (values[k] + 7) * block.y[k] for k in items) == 2.1)
    elif form == "two sides":
        block.rows.add(x <= total)
        block.rows.add(3 * x >= 3 * total)
    for k in items if form == "big-M" else ():
        block.rows.add(x <= values[k] + 100 * (1 - block.y[k]))
        block.rows.add(x >= values[k] - 100 * (1 - block.y[k]))


def random_menus(seed):
    """A nonconvex model, and its optimum by enumeration. Some values are 0 or come twice."""
    random = np.random.default_rng(seed)
    menus = [np.round(random.uniform(-3, 5, random.integers(3, 8)), seed % 3) for _ in range(4)]
    square, target = random.normal(size=(4, 4)), random.uniform(-2, 4, 4)
    most = sum(menu.mean() for menu in menus) + 1e-3 * np.pi

    def cost(x):
        products = sum(float(square[i, j]) * x[i] * x[j] for i in range(4) for j in range(i))
        return products + 2 * sum((x[i] - float(target[i])) ** 2 for i in range(4))

    m = pyo.ConcreteModel()
    m.x, m.menu = pyo.Var(range(4), bounds=(-10, 10)), pyo.Block(range(4))
    for i, menu in enumerate(menus):
        form = random.choice(["sum", "scaled", "two sides", "big-M"])
        select(m.menu[i], m.x[i], menu.tolist(), form)
    m.most = pyo.Constraint(expr=sum(m.x.values()) <= float(most))
    m.cost = pyo.Objective(expr=cost(m.x))
    return m, min(cost(x) for x in itertools.product(*menus) if sum(x) <= most)


def check_seed(seed):
    model, optimum = random_menus(seed)
    margin = 1e-4 * (1 + abs(optimum))
    _, referred = search(*planted(flat(model)), optimum + margin)
    assert min(node.bound for node in referred) <= optimum + 1e-2 * margin
    with patch.dict(HEURISTICS, clear=True):  # an early optimum would hide a loss
        result = loa.solve(model, method="branch")
    assert result.status == "optimal"
    assert result.bound <= optimum + 1e-2 * margin
    assert result.objective == pytest.approx(optimum, abs=margin)


@pytest.mark.parametrize("seed", [*range(24), 411])  # there, rounding keeps an item off 0
def test_random_menus_keep_their_optimum(seed):
    check_seed(seed)


def one_menu(values, form="sum", bounds=(-50, 50)):
    m = pyo.ConcreteModel()
    m.x, m.menu = pyo.Var(bounds=bounds), pyo.Block()
    select(m.menu, m.x, values, form)
    return m


@pytest.mark.parametrize("form", ["sum", "scaled", "two sides"])
def test_a_range_shrinks_to_the_items_inside_it(form):
    m = one_menu([1, 2, 4, 8, 16, 32], form, bounds=(2.5, 20))
    m.cost = pyo.Objective(expr=m.x)
    problem = flat(m)
    lower, upper = Propagator(problem).tighten(problem.lower, problem.upper)
    (x,) = np.flatnonzero(problem.cost)
    assert (lower[x], upper[x]) == pytest.approx((4, 16))
    assert (upper[problem.columns.integer] > lower[problem.columns.integer]).sum() == 3


def test_a_factor_that_is_off_zero_by_rounding_gives_the_other_no_sign():
    m = pyo.ConcreteModel()
    m.x, m.z = pyo.Var(bounds=(4e-15, 2)), pyo.Var(bounds=(-3, 3))
    m.product = pyo.Constraint(expr=m.x * m.z <= 0)
    m.cost = pyo.Objective(expr=m.z)
    problem = flat(m)
    _, upper = Propagator(problem).tighten(problem.lower, problem.upper)
    assert upper[np.flatnonzero(problem.cost)] == 3


def test_one_split_settles_a_long_menu():
    m = one_menu(list(range(40)))
    m.miss = pyo.Var(bounds=(0, 50))
    m.below = pyo.Constraint(expr=m.miss >= 20.5 - m.x)
    m.above = pyo.Constraint(expr=m.miss >= m.x - 20.5)
    m.cost = pyo.Objective(expr=m.miss)
    status, referred = search(*planted(flat(m)), 10.0)
    assert min(node.bound for node in referred) == pytest.approx(0.5)
    assert status.nodes < 12


def test_disjunctions_that_hold_anyway_are_not_split():
    """Each binary is fractional at its vertex, though 1 would do as well."""
    m = clique(5)
    m.y = pyo.Var(range(12), within=pyo.Binary)
    m.flow = pyo.Var(range(12), bounds=(1, 2))
    m.on = pyo.Constraint(range(12), rule=lambda m, k: m.flow[k] <= 1 + 3 * m.y[k] + m.x[k % 5] / 2)
    m.cost.expr -= sum(m.flow.values())
    nodes, worker = planted(problem := flat(m))
    status, referred = search(nodes, worker, -2 - 24 - 1e-3)
    assert not referred
    assert status.nodes > 1
    tried = nodes.pseudocosts.trials[: 2 * problem.size].reshape(-1, 2)
    assert not tried[problem.columns.integer].any()


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        for number in range(int(sys.argv[1]), int(sys.argv[2])):
            check_seed(number)
