"""Vertex covers of the products: columns that make every product linear once they are fixed."""

import heapq
from collections import defaultdict
from collections.abc import Collection

import numpy as np

from loa.arrays import Ints


def vertex_cover(
    left: Ints, right: Ints, taken: Collection[int] = (), avoid: Collection[int] = ()
) -> list[int]:
    """For each product, its factor in a small cover. Columns in `taken` come free."""
    pairs = list(zip(left.tolist(), right.tolist(), strict=True))
    open_products = defaultdict(set)
    for k, pair in enumerate(pairs):
        for column in pair:
            open_products[column].add(k)

    def priority(column: int) -> tuple[bool, bool, int, int]:
        return column not in taken, column in avoid, -len(open_products[column]), column

    chosen = [0] * len(pairs)
    queue = sorted(map(priority, open_products))
    while queue:
        entry = heapq.heappop(queue)
        if entry != priority(column := entry[-1]):
            heapq.heappush(queue, priority(column))
            continue
        for k in list(open_products[column]):
            chosen[k] = column
            for factor in pairs[k]:
                open_products[factor].discard(k)
    return chosen


def unlike_covers(left: Ints, right: Ints, avoid: Collection[int] = ()) -> list[Ints]:
    """A small cover, and one that has as little in common with it as it can."""
    small = set(vertex_cover(left, right, avoid=avoid))
    other = set(vertex_cover(left, right, avoid=small))
    return [np.array(sorted(cover), dtype=np.intp) for cover in (small, other)]
