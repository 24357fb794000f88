"""A bound from splitting all the qualities of a network at one common level.

With no limit on a recycle, the LP can move any load between two units whose ranges of quality
overlap. Once each quality is known to lie above or below a level, nothing moves across it, and the
balances on either side add up to the pinch argument (Wang and Smith 1994).
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter
from statistics import median_low

import numpy as np

from loa.arrays import Box, Floats, Ints
from loa.problem.graph.components import components
from loa.problem.problem import Problem
from loa.relaxations.relaxation import Relaxation
from loa.search.nodes import Node
from loa.search.run import Run

MOST_QUALITIES = 40  # that one level splits
WORK = 0.3  # for all levels, and ten times as much while one closes most of the gap

Level = list[tuple[int, float]]  # the qualities that may lie on either side, and where it is

_bound = attrgetter("bound")


def weakest_part(plain: Problem, relaxation: Relaxation, root: Node, run: Run) -> Node:
    """The part with the least bound at the best level, which so holds for the whole root.

    `plain` has the ranges that no cutoff has narrowed.
    """
    best, began = root, run.meter.work
    for level in _levels(plain, (root.lower, root.upper), run.state.incumbent):
        if best.bound >= run.state.cutoff or run.meter.work > began + WORK:
            break
        leaf = _least_leaf(relaxation, root, level, best.bound, began, run)
        best = max(best, leaf, key=_bound)
    return best


def _least_leaf(
    relaxation: Relaxation, root: Node, level: Level, to_beat: float, began: float, run: Run
) -> Node:
    """Depth first and worst first, so that a useless level shows at its first leaf."""
    cutoff, least, stack = run.state.cutoff, replace(root, bound=math.inf), [(root, 0)]
    worthwhile = to_beat + min(0.5 * (cutoff - to_beat), 0.05 * abs(to_beat))
    while stack and least.bound > to_beat:
        if run.meter.work > began + WORK * (10 if worthwhile < least.bound < math.inf else 1):
            break
        node, depth = stack.pop()
        enough = min(least.bound, cutoff)
        if depth == len(level) or node.bound >= enough:
            least = min(least, node, key=_bound)
            continue
        below, above, children = node.upper.copy(), node.lower.copy(), []
        column, value = level[depth]
        below[column] = above[column] = value
        for box in ((node.lower, below), (above, node.upper)):
            solution, start = relaxation.solve(run.simplex, *box, node.start, enough)
            children.append(Node(max(node.bound, solution.bound), *box, start))
        stack += [(child, depth + 1) for child in sorted(children, key=_bound, reverse=True)]
    return min([least, *(node for node, _ in stack)], key=_bound)


def _levels(plain: Problem, box: Box, best: Floats | None) -> list[Level]:
    """Each limit on a quality. Those at which the best point has most qualities come first."""
    point = np.full(plain.size, np.nan) if best is None else plain.adopt(best)
    found = []
    for kind, units in _kinds(plain):
        limits = np.concatenate([plain.lower[kind] * units, plain.upper[kind] * units])
        for limit in {f"{limit:.9g}": limit for limit in sorted(limits.tolist())}.values():
            values = limit / units
            crosses = (box[0][kind] < values) & (values < box[1][kind])
            if 0 < crosses.sum() <= MOST_QUALITIES:
                level = list(zip(kind[crosses].tolist(), values[crosses].tolist(), strict=True))
                found.append((np.isclose(point[kind], values).sum(), level))
    return [level for _, level in sorted(found, key=lambda entry: -entry[0])]


def _kinds(problem: Problem) -> Iterator[tuple[Ints, Floats]]:
    """The bounded factors of unbounded ones, grouped as their products share rows.

    Those that are in most products come first. Each has a unit, read from those rows.
    """
    terms = problem.terms.take(problem.terms.products)
    endless = np.isinf(problem.upper - problem.lower)
    qualities = np.where(endless[terms.left], terms.right, terms.left)
    qualities = qualities[endless[terms.left] != endless[terms.right]]
    quality_of = np.full(problem.size, -1)
    for factor in (terms.left, terms.right):
        is_quality = np.isin(factor, qualities) & ~problem.columns.integer[factor]
        quality_of[terms.result[is_quality]] = factor[is_quality]
    rows = problem.rows.with_entries(quality_of[problem.rows.column] >= 0)
    member = quality_of[rows.column]
    label = components(problem.size, member, member[rows.start[rows.row]])
    weight = np.abs(rows.value) * rows.largest(1 / np.abs(rows.value))[rows.row]
    uses = np.bincount(member, minlength=problem.size)
    ordered = np.argsort(-uses, kind="stable")[: np.count_nonzero(uses)]
    for name in sorted(set(label[ordered].tolist())):
        if 1 < len(kind := ordered[label[ordered] == name]) <= 2 * MOST_QUALITIES:
            yield kind, np.array([median_low(weight[member == j].tolist()) for j in kind])
