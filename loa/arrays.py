"""The names of NumPy's array types, and sets of indices."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Box = tuple[Floats, Floats]  # the lower and the upper bounds
Basis = NDArray[np.int8]  # the side at which each column and row of an LP is held


def rounded(values: Floats) -> Floats:
    """With no negative zero, so that equal structures have equal bytes."""
    return np.round(values) + 0.0


def distinct(*indices: ArrayLike) -> Ints:
    """Sorted. NumPy's own set routines import its masked arrays, which slows every short run."""
    merged = np.sort(np.concatenate([np.asarray(part, dtype=np.intp) for part in indices]))
    return merged[np.append(True, merged[1:] != merged[:-1])[: len(merged)]]


def among(indices: ArrayLike, others: ArrayLike) -> Mask:
    """`np.isin` for indices, in a fraction of its time."""
    indices, others = np.asarray(indices, dtype=np.intp), np.asarray(others, dtype=np.intp)
    marked = np.zeros(max(indices.max(initial=0), others.max(initial=0)) + 1, dtype=bool)
    marked[others] = True
    return marked[indices]


def common(indices: ArrayLike, others: ArrayLike) -> Ints:
    kept = distinct(indices)
    return kept[np.isin(kept, others)]


def without(indices: ArrayLike, others: ArrayLike) -> Ints:
    kept = distinct(indices)
    return kept[~np.isin(kept, others)]
