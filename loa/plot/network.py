"""The flowsheet: the chosen units and flows, over the rest of the superstructure in grey."""

import math
from collections import Counter
from itertools import pairwise
from typing import Any

from loa.errors import LoaError
from loa.modeling import graph
from loa.plot.boxes import FONT, SMALL_FONT, Boxes, Spot, amount, text_size
from loa.plot.canvas import BLUE, ORANGE, PALE, new_figure
from loa.plot.layout import Edge, Layout, Size, Slot, arrange, rank
from loa.plot.staircase import draw_staircase
from loa.result import Result, require_result

_ARROW, _PORT = 6.0, 8.0
_WIDEST = 900.0  # points; a longer flowsheet runs down the page
_ROUTED_PER_NODE = 2  # with more connections than this, the unused ones are only a backdrop
_MOST_IN_LAYERS, _DENSE = 16, 1.4  # more pipes, and more for each unit in use, make a tangle


def flowsheet(result: Result) -> Any:
    """The design that a result gives a `Superstructure` or a network from tables."""
    require_result(result)
    sheet = graph.flowsheet(result)
    if sheet is None or not sheet.nodes:
        raise LoaError(
            "Only a Superstructure or a network from tables has a flowsheet. If the result came "
            "from a file, give its model too: read_result(path, model)."
        )
    if result.objective is None:
        raise LoaError(f"This result has no design to draw: its status is '{result.status}'.")
    with new_figure(1, 1, layout="none") as figure:
        boxes = Boxes(sheet, figure)
        pipes, units = sum(map(bool, boxes.flows.values())), sum(n.flow > 0 for n in sheet.nodes)
        if pipes > max(_MOST_IN_LAYERS, _DENSE * units):
            draw_staircase(boxes)
        else:
            _Layers(boxes).draw()
    return figure


class _Layers:
    """A spot is along the flow and across it, until it is turned."""

    def __init__(self, boxes: Boxes) -> None:
        self.boxes, self.flows, self.axes = boxes, boxes.flows, boxes.axes
        self.largest = max(self.flows.values(), default=0.0)
        is_sparse = len(self.flows) <= _ROUTED_PER_NODE * len(boxes.names)
        self.routed = [edge for edge, flow in self.flows.items() if flow or is_sparse]
        self.ranks = rank(boxes.names, self.routed, boxes.sources, boxes.sinks)
        self.downwards = False
        self.layout = self._arranged()
        if self.layout.size[0] > max(_WIDEST, 1.5 * self.layout.size[1]):
            self.downwards = True
            self.layout = self._arranged()

    def draw(self) -> None:
        for edge, flow in self.flows.items():
            if edge not in self.layout.routes:
                self._backdrop(edge)
            else:
                self._stream(edge, flow)
        for node in self.boxes.sheet.nodes:
            slot = self.layout.boxes[node.name]
            self.boxes.draw(node, self._turned((slot.along, slot.across)), self._turned(slot.size))
        is_back = any(self.flows[a, b] and self.ranks[a] > self.ranks[b] for a, b in self.routed)
        remarks = "Grey is not used." + " Orange flows back." * is_back
        self.boxes.frame(self._turned(self.layout.size), remarks)

    def _arranged(self) -> Layout:
        ports = Counter(
            (name, self.ranks[other] > self.ranks[name])
            for edge in self.routed
            for name, other in (edge, edge[::-1])
        )
        boxes = {}
        for name, text in self.boxes.texts.items():
            along, across = self._size(text, FONT, padding=12)
            across = max(across, 64.0 if self.downwards else 0.0)
            boxes[name] = along, max(across, _PORT * max(ports[name, True], ports[name, False]))
        labels = {
            edge: self._size(amount(flow), SMALL_FONT, padding=2) if flow else (0.0, 0.0)
            for edge in self.routed
            for flow in [self.flows[edge]]
        }
        return arrange(self.ranks, boxes, labels, gap=22.0 if self.downwards else 8.0)

    def _size(self, text: str, font: float, padding: float) -> Size:
        return self._turned(text_size(text, font, padding))

    def _turned(self, pair: Spot) -> Spot:
        """From (along, across) to (x, y), or back."""
        return (pair[1], pair[0]) if self.downwards else pair

    def _stream(self, edge: Edge, flow: float) -> None:
        start, *passed, end = route = self.layout.routes[edge]
        runs = [self._run(start, route[1], 1), *map(self._crossing, passed)]
        spots = [spot for run in [*runs, self._run(end, route[-2], -1)[::-1]] for spot in run]
        is_backward = start is not self.layout.boxes[edge[0]]
        if is_backward:
            spots.reverse()
        colour = (ORANGE if is_backward else BLUE) if flow else PALE
        width = 0.8 + 2.6 * math.sqrt(flow / self.largest) if flow else 0.9
        self._arrow(spots, colour, width, zorder=2 if flow else 1)
        if flow:
            slot = self.layout.labels[edge]
            plate = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            spot = self._turned((slot.along, slot.across))
            self.boxes.write(spot, amount(flow), size=SMALL_FONT, color=colour, bbox=plate)

    def _run(self, box: Slot, neighbour: Slot, way: int) -> list[Spot]:
        """From the edge's own port on a box, straight out of the box's layer."""
        others = sorted(box.after if way > 0 else box.before, key=lambda slot: slot.across)
        share = (others.index(neighbour) + 0.5) / len(others) - 0.5
        across = box.across + share * min(box.size[1] - 4, 2 * _PORT * len(others))
        reach = self.layout.depths[box.layer] / 2 + _ARROW
        return [(box.along + way * box.size[0] / 2, across), (box.along + way * reach, across)]

    def _crossing(self, slot: Slot) -> list[Spot]:
        half = self.layout.depths[slot.layer] / 2
        return [(slot.along - half, slot.across), (slot.along + half, slot.across)]

    def _arrow(self, spots: list[Spot], colour: str, width: float, zorder: int) -> None:
        from matplotlib.patches import Polygon

        tip, across = spots[-1]
        base = tip - math.copysign(_ARROW, tip - spots[-2][0])
        self._curve([*spots[:-1], (base, across)], colour, width, zorder)
        half = 2 + width / 2
        corners = [(tip, across), (base, across - half), (base, across + half)]
        head = Polygon([*map(self._turned, corners)], color=colour, linewidth=0, zorder=zorder)
        self.axes.add_artist(head)

    def _backdrop(self, edge: Edge) -> None:
        start, end = sorted((self.layout.boxes[name] for name in edge), key=lambda s: s.layer)
        spots = [(start.along + start.size[0] / 2, start.across)]
        if start.layer == end.layer:
            bulge = start.along + self.layout.depths[start.layer] / 2 + 2 * _ARROW
            spots.append((bulge, (start.across + end.across) / 2))
        spots.append((end.along + end.size[0] / (2 if len(spots) > 1 else -2), end.across))
        self._curve(spots, PALE, 0.7, zorder=0)

    def _curve(self, spots: list[Spot], colour: str, width: float, zorder: int) -> None:
        """A smooth line that passes each spot in the direction of the flow."""
        from matplotlib.patches import PathPatch
        from matplotlib.path import Path

        corners = [spots[0]]
        for (a, b), (c, d) in pairwise(spots):
            corners += [((a + c) / 2, b), ((a + c) / 2, d), (c, d)]
        codes = [Path.MOVETO, *[Path.CURVE4] * (len(corners) - 1)]
        path = Path([*map(self._turned, corners)], codes)
        line = PathPatch(path, fill=False, edgecolor=colour, linewidth=width, zorder=zorder)
        self.axes.add_artist(line)
