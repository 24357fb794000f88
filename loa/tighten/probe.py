"""Probing: what propagation learns from each value of a binary."""

from dataclasses import dataclass

import numpy as np

from loa.clock import Clock
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.tighten.propagate import Box, Propagator

WORK = 0.5


@dataclass(frozen=True)
class Probed:
    box: Box
    cuts: Rows


def probe(problem: Problem, clock: Clock) -> Probed | None:
    """Tighter bounds and cuts on products, or None if the problem is infeasible.

    If x can be positive only where a binary confines y to [a, b], then a x <= x y <= b x.
    That carries a product's quality limits back into the balance of the tank that supplies it.
    """
    propagator, terms = Propagator(problem), problem.terms
    index = terms.products
    w = np.tile(terms.result[index], 2)
    x = np.concatenate([terms.left[index], terms.right[index]])
    y = np.concatenate([terms.right[index], terms.left[index]])
    lower, upper = problem.lower, problem.upper
    least, greatest = lower[y], upper[y]
    stop = clock.work + WORK
    for column in problem.binaries:
        clock.check()
        if clock.work > stop:
            break
        clock.work += 1e-3 + 3e-7 * len(problem.rows.value)
        boxes = []
        for value in {lower[column], upper[column]}:
            low, high = lower.copy(), upper.copy()
            low[column] = high[column] = value
            if (
                box := propagator.tighten(low, high, rounds=5, share=0.05, changed=int(column))
            ) is not None:
                boxes.append(box)
        if not boxes:
            return None
        lower, upper = np.minimum(boxes[0][0], boxes[-1][0]), np.maximum(boxes[0][1], boxes[-1][1])
        for (_, off), (low, high) in zip(boxes, boxes[::-1], strict=True):
            shut = (off[x] <= 0) & (lower[x] >= 0)
            least = np.where(shut, np.maximum(least, low[y]), least)
            greatest = np.where(shut, np.minimum(greatest, high[y]), greatest)
    margin = 1e-3 * np.minimum(upper[y] - lower[y], 1e3)
    raised, lowered = least > lower[y] + margin, greatest < upper[y] - margin
    cuts = Rows.stack(
        Rows.from_table([w[raised], x[raised]], [1.0, -least[raised]], 0.0, np.inf),
        Rows.from_table([w[lowered], x[lowered]], [1.0, -greatest[lowered]], -np.inf, 0.0),
    )
    return Probed((lower, upper), cuts)
