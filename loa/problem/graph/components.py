"""The connected components of a graph."""

import numpy as np

from loa.arrays import Ints


def components(size: int, first: Ints, second: Ints) -> Ints:
    """For each vertex, the least one that the edges from `first` to `second` connect it with."""
    label = np.arange(size)
    while (label[first] != label[second]).any():
        least = np.minimum(label[first], label[second])
        for end in (label[first], label[second]):
            np.minimum.at(label, end, least)
        label = label[label]
    while (label[label] != label).any():
        label = label[label]
    return label
