"""A sum of many binaries inside a term is split as a whole."""

import numpy as np
import pyomo.environ as pyo
import pytest

import loa


def sample(groups, targets, weight):
    """Keep some items, so that each group's share of their weight is near its target."""
    m, items = pyo.ConcreteModel(), range(groups.shape[1])
    m.keep = pyo.Var(items, within=pyo.Binary)
    total = sum(weight[i] * m.keep[i] for i in items)
    m.enough = pyo.Constraint(expr=total >= 4)
    shares = (sum(weight[i] * m.keep[i] for i in items if own[i]) / total for own in groups)
    m.misfit = pyo.Objective(expr=sum((s - t) ** 2 for s, t in zip(shares, targets, strict=True)))
    return m


def least_misfit(groups, targets, weight):
    """By all the totals that can be reached."""
    totals = np.zeros((1, len(groups) + 1))
    for item, own in zip(groups.T, weight, strict=True):
        totals = np.unique(np.vstack([totals, totals + own * np.append(item, 1)]), axis=0)
    totals = totals[totals[:, -1] >= 4]
    return ((totals[:, :-1] / totals[:, -1:] - targets) ** 2).sum(axis=1).min()


@pytest.mark.parametrize("seed", range(3))
def test_the_shares_of_a_sample_are_proved_in_few_nodes(seed):
    random = np.random.default_rng(seed)
    data = random.random((3, 36)) < 0.5, random.uniform(0.3, 0.6, 3).tolist(), [1] * 36
    result = loa.solve(sample(*data), work_limit=5)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(least_misfit(*data), rel=1e-3, abs=2e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_sum_with_a_broken_weight_is_no_count(seed):
    random = np.random.default_rng(seed)
    weight = random.choice([1.0, 2.0, 0.5], 12).tolist()
    data = random.random((2, 12)) < 0.6, random.uniform(0.3, 0.6, 2).tolist(), weight
    result = loa.solve(sample(*data))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(least_misfit(*data), rel=1e-3, abs=2e-6)
