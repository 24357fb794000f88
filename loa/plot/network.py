"""The flowsheet: the chosen units and flows, over the rest of the superstructure in grey."""

import math
import textwrap
from collections import Counter
from itertools import pairwise
from typing import Any

from loa.errors import LoaError
from loa.modeling import graph
from loa.plot.canvas import BLUE, GREY, INK, ORANGE, PALE, new_figure
from loa.plot.layout import Edge, Layout, Size, Slot, arrange, rank
from loa.result import Result, require_result

Spot = tuple[float, float]  # in points, along the flow and across it
_FONT, _SMALL_FONT = 9.0, 8.0
_MARGIN, _CAPTION, _ARROW, _PORT = 10.0, 24.0, 6.0, 8.0
_WIDEST = 900.0  # points; a longer flowsheet runs down the page
_ROUTED_PER_NODE = 2  # with more connections than this, the unused ones are only a backdrop
_FILLS = {"source": "#dff0e6", "sink": "#fdebd3", "junction": "#ffffff", "unit": "#dcebf7"}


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
        _Drawing(sheet, figure).draw()
    return figure


class _Drawing:
    def __init__(self, sheet: graph.Flowsheet, figure: Any) -> None:
        self.sheet, self.figure = sheet, figure
        links = sorted(sheet.connections, key=lambda link: -link.flow)
        self.flows = {(c.origin, c.destination): c.flow for c in links if c.origin != c.destination}
        self.recycles = {c.origin: c.flow for c in links if c.origin == c.destination}
        self.largest = max(self.flows.values(), default=0.0)
        is_sparse = len(self.flows) <= _ROUTED_PER_NODE * len(sheet.nodes)
        self.routed = [edge for edge, flow in self.flows.items() if flow or is_sparse]
        names = [node.name for node in sheet.nodes]
        self.sources = set(names) - {destination for _, destination in self.flows}
        self.sinks = set(names) - {origin for origin, _ in self.flows} - self.sources
        self.ranks = rank(names, self.routed, self.sources, self.sinks)
        self.texts = {node.name: self._text(node) for node in sheet.nodes}

        self.downwards = False
        self.layout = self._arranged()
        if self.layout.size[0] > max(_WIDEST, 1.5 * self.layout.size[1]):
            self.downwards = True
            self.layout = self._arranged()
        self.axes = figure.add_axes((0, 0, 1, 1))

    def draw(self) -> None:
        for edge, flow in self.flows.items():
            if edge not in self.layout.routes:
                self._backdrop(edge)
            else:
                self._stream(edge, flow)
        for node in self.sheet.nodes:
            self._box(node)
        self._frame()

    def _text(self, node: graph.NodeState) -> str:
        lines = _wrapped(node.name)
        if node.chosen and node.technology:
            lines += _wrapped(f"({node.technology})")
        if node.flow:
            lines.append(_amount(node.flow))
        if recycle := self.recycles.get(node.name):
            lines.append(f"recycle {_amount(recycle)}")
        return "\n".join(lines)

    def _arranged(self) -> Layout:
        ports = Counter(
            (name, self.ranks[other] > self.ranks[name])
            for edge in self.routed
            for name, other in (edge, edge[::-1])
        )
        boxes = {}
        for name, text in self.texts.items():
            along, across = self._size(text, _FONT, padding=12)
            across = max(across, 64.0 if self.downwards else 0.0)
            boxes[name] = along, max(across, _PORT * max(ports[name, True], ports[name, False]))
        labels = {
            edge: self._size(_amount(flow), _SMALL_FONT, padding=2) if flow else (0.0, 0.0)
            for edge in self.routed
            for flow in [self.flows[edge]]
        }
        return arrange(self.ranks, boxes, labels, gap=22.0 if self.downwards else 8.0)

    def _size(self, text: str, font: float, padding: float) -> Size:
        from matplotlib.font_manager import FontProperties
        from matplotlib.textpath import text_to_path

        lines, face = text.split("\n"), FontProperties(size=font)
        width = max(text_to_path.get_text_width_height_descent(s, face, False)[0] for s in lines)
        return self._turned((1.05 * width + padding, 1.2 * font * len(lines) + 0.7 * padding))

    def _turned(self, pair: Spot) -> Spot:
        """From (along, across) to (x, y), or back."""
        return (pair[1], pair[0]) if self.downwards else pair

    def _box(self, node: graph.NodeState) -> None:
        from matplotlib.patches import FancyBboxPatch

        slot = self.layout.boxes[node.name]
        (x, y), (width, height) = self._turned((slot.along, slot.across)), self._turned(slot.size)
        # A unit that is paid for is part of the design even if nothing flows through it.
        in_use = node.chosen and (node.flow > 0 or node.optional)
        role = "junction" if node.kind in ("mixer", "splitter") else "unit"
        role = (
            "source" if node.name in self.sources else "sink" if node.name in self.sinks else role
        )
        box = FancyBboxPatch(
            (x - width / 2, y - height / 2),
            width,
            height,
            boxstyle=f"round,pad=0,rounding_size={2 if role == 'unit' else 8}",
            facecolor=_FILLS[role] if in_use else "#f7f8f9",
            edgecolor=INK if in_use else GREY,
            linestyle="-" if in_use else (0, (3, 2)),
            linewidth=0.8,
            zorder=4,
        )
        self.axes.add_artist(box)
        self._write((x, y), self.texts[node.name], size=_FONT, color=INK if in_use else GREY)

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
            self._write(spot, _amount(flow), size=_SMALL_FONT, color=colour, bbox=plate)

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

    def _write(self, spot: Spot, text: str, **style: Any) -> None:
        self.axes.text(*spot, text, ha="center", va="center", zorder=5, **style)

    def _frame(self) -> None:
        """Size the figure so that a unit of the layout is a point, and explain the colours."""
        unit = self.sheet.flow_unit or "the model's units"
        caption = f"Flows in {unit}. Grey is not used."
        if any(self.flows[a, b] and self.ranks[a] > self.ranks[b] for a, b in self.routed):
            caption += " Orange flows back."
        width, height = self._turned(self.layout.size)
        spare = max(self._turned(self._size(caption, _SMALL_FONT, 0))[0] - width, 0) / 2 + _MARGIN
        self._write((width / 2, height + _CAPTION - 6), caption, size=_SMALL_FONT, color=INK)
        self.axes.set(xlim=(-spare, width + spare), ylim=(height + _CAPTION + _MARGIN, -_MARGIN))
        self.axes.set_axis_off()
        self.figure.set_size_inches(
            (width + 2 * spare) / 72, (height + _CAPTION + 2 * _MARGIN) / 72
        )


def _wrapped(name: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    return textwrap.wrap(printable, 16, max_lines=4, placeholder="...") or [" "]


def _amount(flow: float) -> str:
    return f"{flow:,.0f}" if flow >= 100 else f"{flow:.3g}"
