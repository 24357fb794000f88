"""A dense flowsheet as an N-squared chart, in which no two pipes can be confused.

The units stand on a diagonal. What leaves one runs along its row, and what enters one along its
column. A pipe is a label where the row of its origin meets the column of its destination.
"""

import math
from collections import defaultdict
from itertools import accumulate, pairwise
from typing import Any

from loa.plot.boxes import FONT, SMALL_FONT, Boxes, amount, text_size
from loa.plot.canvas import BLUE, ORANGE
from loa.plot.layout import rank

_GAP, _ARROW, _DROP = 7.0, 6.0, 21.0
_TINTS = {BLUE: "#8fbfdc", ORANGE: "#edb68d"}  # of the lines, which the labels stand out from
_REMARKS = (
    "Grey is not used. Orange flows back.\nWhat leaves a unit runs along its row, and what enters "
    "it along its column.\nLines join only at a number."
)


def draw_staircase(boxes: Boxes) -> None:
    flows = {edge: flow for edge, flow in boxes.flows.items() if flow}
    ranks = rank(boxes.names, list(flows), boxes.sources, boxes.sinks)
    order = sorted(boxes.names, key=ranks.__getitem__)
    sizes = {name: text_size(boxes.texts[name], FONT, padding=12) for name in order}
    label = max(text_size(amount(flow), SMALL_FONT, padding=6)[0] for flow in flows.values())
    widths, heights = ([sizes[name][k] for name in order] for k in (0, 1))
    # Each box keeps clear of its neighbours, and of the labels in their columns and rows.
    across = (max(pair) / 2 + label / 2 + _GAP for pair in pairwise(widths))
    down = (max(max(a, b) / 2 + _DROP, (a + b) / 2 + _GAP) for a, b in pairwise(heights))
    xs = list(accumulate(across, initial=widths[0] / 2))
    ys = list(accumulate(down, initial=heights[0] / 2))
    place = {name: k for k, name in enumerate(order)}

    # Each header, with the flows that join it by their distance from its unit.
    rows: dict[tuple[int, bool], dict[int, float]] = defaultdict(dict)
    columns: dict[tuple[int, bool], dict[int, float]] = defaultdict(dict)
    for (origin, destination), flow in flows.items():
        i, j = place[origin], place[destination]
        rows[i, j < i][j] = columns[j, j < i][i] = flow
        colour = ORANGE if j < i else BLUE
        plate = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": colour, "lw": 0.7}
        boxes.write((xs[j], ys[i]), amount(flow), size=SMALL_FONT, color=colour, bbox=plate)
    largest = max(sum(joined.values()) for joined in (*rows.values(), *columns.values()))
    for (i, is_back), joined in rows.items():
        for a, b, width in _stretches(xs[i], {xs[j]: f for j, f in joined.items()}, largest):
            _line(boxes.axes, (a, b), (ys[i], ys[i]), is_back, width)
    for (j, is_back), joined in columns.items():
        way = 1 if is_back else -1
        tip = ys[j] + way * heights[j] / 2
        base = tip + way * _ARROW
        for a, b, width in _stretches(base, {ys[i]: f for i, f in joined.items()}, largest):
            _line(boxes.axes, (xs[j], xs[j]), (a, b), is_back, width)
        colour = ORANGE if is_back else BLUE
        boxes.axes.fill([xs[j], xs[j] - 4, xs[j] + 4], [tip, base, base], color=colour, linewidth=0)
    for node in boxes.sheet.nodes:
        boxes.draw(node, (xs[place[node.name]], ys[place[node.name]]), sizes[node.name])
    right = max(x + width / 2 for x, width in zip(xs, widths, strict=True))
    boxes.frame((right, ys[-1] + heights[-1] / 2), _REMARKS)


def _stretches(
    start: float, joined: dict[float, float], largest: float
) -> list[tuple[float, float, float]]:
    """The ends and the width of each piece of a header, which thins away from its unit."""
    spots = sorted(joined, key=lambda spot: abs(spot - start))
    carried = list(accumulate(joined[spot] for spot in spots[::-1]))[::-1]
    return [
        (a, b, 0.8 + 3.2 * math.sqrt(flow / largest))
        for (a, b), flow in zip(pairwise([start, *spots]), carried, strict=True)
    ]


def _line(
    axes: Any, xs: tuple[float, ...], ys: tuple[float, ...], back: bool, width: float
) -> None:
    axes.plot(xs, ys, color=_TINTS[ORANGE if back else BLUE], lw=width, solid_capstyle="butt")
