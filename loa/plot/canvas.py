"""What the plots share: colours, and a figure that needs no pyplot."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from loa.errors import import_extra

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
BLUE, ORANGE, GREEN, SKY, PINK, YELLOW = (
    *("#0072b2", "#d55e00", "#009e73"),
    *("#56b4e9", "#cc79a7", "#e69f00"),
)
INK, GREY, PALE = "#1c2733", "#8a949e", "#d5dbe1"
_STYLE = {
    "text.parse_math": False,  # a name with two dollar signs is no formula
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.limits": (-5, 9),
    "legend.frameon": False,
}


@contextmanager
def new_figure(width: float, height: float, layout: Any = "constrained") -> Iterator[Any]:
    """Give a figure of that many inches, to be drawn on within the block."""
    matplotlib = import_extra("matplotlib", "plot")
    from loa.plot.figure import NotebookFigure

    with matplotlib.rc_context(_STYLE):
        yield NotebookFigure(figsize=(width, height), layout=layout)
