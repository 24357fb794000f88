"""Pools, as far as products reveal them."""

from dataclasses import dataclass
from statistics import median

import numpy as np

from loa.arrays import Ints, distinct
from loa.problem.problem import Problem
from loa.tolerances import FEASIBILITY


@dataclass(frozen=True, eq=False)
class Pool:
    """Products that each have one of the fractions and one of the flows as their factors."""

    fractions: Ints
    flows: Ints
    results: Ints


def find_pools(problem: Problem) -> list[Pool]:
    """The connected parts of the graph of products, if all have two sides. Else none."""
    terms = problem.terms
    left, right = terms.left[terms.products], terms.right[terms.products]
    # Column j on one side is node 2 j, and on the other 2 j + 1.
    ends = np.array(
        [[*(2 * left), *(2 * left + 1)], [*(2 * right + 1), *(2 * right)]], dtype=np.intp
    )
    label = np.arange(2 * problem.size)
    while (label[ends[0]] != label[ends[1]]).any():
        least = label[ends].min(axis=0)
        for end in ends:
            np.minimum.at(label, end, least)
        label = label[label]
    if (label[2 * left] == label[2 * left + 1]).any():
        return []
    part, pools = np.minimum(label[2 * left], label[2 * left + 1]), []
    for key in distinct(part):
        inside = part == key
        factors = distinct(left[inside], right[inside])
        sides = factors[label[2 * factors] == key], factors[label[2 * factors] != key]
        fractions, flows = sorted(sides, key=lambda side: median(problem.upper[side].tolist()))
        pools.append(Pool(fractions, flows, terms.result[terms.products][inside]))
    return pools


def twins(problem: Problem, pools: list[Pool]) -> list[list[Pool]]:
    """Groups of pools with the same products: one pool, written by source and by terminal."""
    owner = np.full(problem.size, -1)
    for k, pool in enumerate(pools):
        owner[pool.results] = k
    rows = problem.rows
    ties = rows.take((rows.lengths == 2) & (rows.lower == rows.upper))
    pairs = np.sort(owner[ties.column].reshape(-1, 2), axis=1)
    first = np.arange(len(pools))
    np.minimum.at(first, *pairs[pairs[:, 0] >= 0].T[::-1])
    return [[pools[k] for k in np.flatnonzero(first == key)] for key in distinct(first)]


def is_pooling(problem: Problem, pools: list[Pool]) -> bool:
    """Whether every term is a fraction times a bounded flow."""
    if not pools or len(problem.terms.products) < len(problem.terms) or len(problem.switched):
        return False
    fractions = np.concatenate([pool.fractions for pool in pools])
    flows = np.concatenate([pool.flows for pool in pools])
    lower, upper = problem.lower, problem.upper
    in_range = (lower[fractions] >= 0).all() and (upper[fractions] <= 1 + FEASIBILITY).all()
    return bool(in_range and (lower[flows] >= 0).all() and np.isfinite(upper[flows]).all())
