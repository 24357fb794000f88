"""The debug mode follows a feasible point through a solve, and names a step that removes it."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest
from support.models.constructs import declare, minimise, require

import loa
from loa.pipeline.debug import carry_witness
from loa.presolve import simplify
from loa.problem import witness
from loa.problem.rows import Rows
from loa.relaxations.relaxation import Relaxation
from loa.search.tree.tree import Tree


def solved(case):
    loa.solve(model := loa.example(case))
    return model


@pytest.mark.parametrize("case", ["flash_column", "adhya1", "k1_pipes"])
def test_no_step_removes_an_optimum(case):
    found = carry_witness(solved(case), time_limit=1.5)
    assert found.fault is None
    assert found.passed.keys() >= {"redundancy", "estimators and cuts", "OBBT", "a node"}
    assert witness.active is None


def test_a_step_of_presolve_that_moves_a_side_inward_is_named(monkeypatch):
    model, trim = solved("adhya1"), simplify._without_repeats

    def inward(rows, size):
        rows = trim(rows, size)
        return Rows(rows.row, rows.column, rows.value, rows.lower + 0.01, rows.upper + 0.01)

    monkeypatch.setattr(simplify, "_without_repeats", inward)
    assert carry_witness(model, time_limit=1).fault.startswith("redundancy: it misses row")


def test_a_false_cut_in_the_tree_is_named(monkeypatch):
    """It asks for a cost of at least 0, and the optimum is a profit."""
    model, with_inputs = solved("adhya1"), Relaxation.with_inputs

    def with_false_cut(relaxation):
        return with_inputs(relaxation).with_pool(Rows.below(-relaxation.problem.cost, 0.0))

    monkeypatch.setattr(Relaxation, "with_inputs", with_false_cut)
    monkeypatch.setattr(Tree, "_add", cold_started(Tree._add))
    assert carry_witness(model, time_limit=5).fault == "a node: the LP removes it"


def cold_started(add):
    def add_cold(tree, nodes):
        add(tree, [replace(node, start=tree.open.relaxation.cold_start()) for node in nodes])

    return add_cold


def test_an_infeasible_point_is_no_witness():
    m = pyo.ConcreteModel()
    (x,) = declare(m, x=(0, 5))
    require(m, x >= 2)
    minimise(m, x)
    x.value = 1
    with pytest.raises(loa.LoaError, match="no feasible point"):
        carry_witness(m, time_limit=1)
