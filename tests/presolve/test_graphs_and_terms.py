"""Connected components, and the values of terms at a point that is only partly known."""

import math
import pickle

import numpy as np
import pytest

from loa.kernel.operators.exponential import Log
from loa.problem.graph.components import components
from loa.problem.terms import PRODUCT, Terms


@pytest.mark.parametrize("seed", range(5))
def test_shuffled_chains_are_each_one_component(seed):
    chains = np.random.default_rng(seed).permutation(300).reshape(3, 100)
    label = components(301, chains[:, :-1].ravel(), chains[:, 1:].ravel())
    assert [set(label[chain]) for chain in chains] == [{chain.min()} for chain in chains]
    assert label[300] == 300


def product_and_log():
    """Column 4 is x1 x2, and column 5 is log(x1) where the switch x3 is on."""
    fields = [4, 5], [1, 1], [2, 1], [PRODUCT, 0], [0, 3]
    return Terms(*map(np.array, fields), (Log(),))


@pytest.mark.parametrize(
    ("x1", "switch", "values"),
    [
        (2.0, 1.0, [6.0, math.log(2)]),
        (2.0, 0.5, [6.0, 0.5 * math.log(4)]),
        (math.nan, 1.0, [math.nan, math.nan]),
        (math.nan, 0.0, [math.nan, 0.0]),
    ],
)
def test_the_values_of_terms_also_after_a_journey_to_a_worker(x1, switch, values):
    terms, x = product_and_log(), np.array([1.0, x1, 3.0, switch, 0.0, 0.0])
    assert terms.values(x) == pytest.approx(values, nan_ok=True)
    assert pickle.loads(pickle.dumps(terms)).values(x) == pytest.approx(values, nan_ok=True)


def test_a_short_point_never_reaches_the_kernel():
    with pytest.raises(IndexError):
        product_and_log().values(np.ones(3))
