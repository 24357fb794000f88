"""The names of NumPy's array types."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Basis = NDArray[np.int8]  # the side at which each column and row of an LP is held
