"""A tree that starts again on a smaller box keeps its proof."""

import pyomo.environ as pyo
import pytest

import loa
from loa.search import tuning
from loa.search.tree.root import Root
from loa.search.tree.tree import Tree

K3 = 874057.36  # van Sweeden 2016
BG4 = 1692583.88  # as in benchmarks/references/water.csv


@pytest.fixture
def trees(monkeypatch):
    """The root of each tree. OBBT is left to the restart, which comes early."""
    roots, below = [], Tree.below
    monkeypatch.setattr(Tree, "below", lambda *a: roots.append(a[0].problem) or below(*a))
    monkeypatch.setattr(tuning, "OBBT_ROUNDS", 0)
    monkeypatch.setattr(tuning, "RESTART_WAITS", (0.005,))
    return roots


@pytest.mark.parametrize("workers", [1, 2])
def test_a_large_tree_starts_again_on_a_smaller_box(trees, workers, monkeypatch):
    # With threads, when the restart falls due depends on timing. So it is always worthwhile here.
    monkeypatch.setattr(tuning, "RESTART_WORTHWHILE", -1.0)
    monkeypatch.setattr(tuning, "RESTART_DISTANCE", 0.0)
    result = loa.solve(loa.example("bg4"), method="branch", workers=workers)
    first, second = trees
    assert (second.upper - second.lower).sum() < (first.upper - first.lower).sum()
    assert result.status == "optimal"
    assert result.bound <= BG4 + 0.01
    assert result.objective == pytest.approx(BG4, rel=1e-4)


@pytest.mark.parametrize("by", ["OBBT", "open nodes"])
def test_a_tree_starts_again_from_a_new_root_once_integers_are_fixed(trees, by, monkeypatch):
    """The extra unit costs more than a whole design, which only a point can show."""
    if by == "OBBT":
        monkeypatch.setattr(Tree, "hull", lambda tree: tree.problem.box)
    else:
        monkeypatch.setattr(Root, "obbt", lambda root, worth: 0.0)
    m = loa.example("k3").model()
    m.extra, m.output = pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, 1))
    m.capacity = pyo.Constraint(expr=m.output**2 <= m.extra)
    (cost,) = m.component_data_objects(pyo.Objective, active=True)
    cost.expr += 1e7 * m.extra - 1e3 * m.output
    result = loa.solve(m, method="branch")
    assert len(trees[0].integers) == 1 and not len(trees[-1].integers)
    assert trees[-1].size < trees[0].size
    assert result.status == "optimal"
    assert result.objective == pytest.approx(K3, rel=1e-4)


def test_a_tree_goes_on_where_obbt_gains_too_little(trees, monkeypatch):
    monkeypatch.setattr(tuning, "RESTART_WAITS", (0.005, 0.005))
    monkeypatch.setattr(tuning, "RESTART_WORTHWHILE", 100.0)
    result = loa.solve(loa.example("k3"), method="branch")
    assert len(trees) == 1
    assert result.status == "optimal"
    assert result.objective == pytest.approx(K3, rel=1e-4)
