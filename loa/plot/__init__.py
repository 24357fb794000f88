"""Pictures of results. Each function returns a matplotlib Figure, and needs the `plot` extra.

A notebook shows the figure, and `figure.savefig(path)` writes it. pyplot's state is not touched.
"""

from loa.plot.comparison import study
from loa.plot.convergence import bounds
from loa.plot.estimators import estimator
from loa.plot.network import flowsheet
from loa.plot.response import sweep

__all__ = ["bounds", "estimator", "flowsheet", "study", "sweep"]
