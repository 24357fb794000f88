"""Kept apart, as it cannot be imported without matplotlib."""

import io

from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """A plain Figure shows in a notebook only once pyplot has been started."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()
