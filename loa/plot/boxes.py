"""What both drawings of a flowsheet share: its boxes, their words and their sizes in points."""

import textwrap
from typing import Any

from loa.modeling import graph
from loa.plot.canvas import GREY, INK

Spot = tuple[float, float]
FONT, SMALL_FONT = 9.0, 8.0
_MARGIN, _CAPTION = 10.0, 24.0
_OWN_UNITS = "the model's units"
_FILLS = {"source": "#dff0e6", "sink": "#fdebd3", "junction": "#ffffff", "unit": "#dcebf7"}


class Boxes:
    """The nodes of a flowsheet, on axes whose unit is a point and whose y runs down."""

    def __init__(self, sheet: graph.Flowsheet, figure: Any) -> None:
        self.sheet, self.figure, self.axes = sheet, figure, figure.add_axes((0, 0, 1, 1))
        links = sorted(sheet.connections, key=lambda link: -link.flow)
        self.flows = {(c.origin, c.destination): c.flow for c in links if c.origin != c.destination}
        self._recycles = {c.origin: c.flow for c in links if c.origin == c.destination}
        self.names = [node.name for node in sheet.nodes]
        self.sources = set(self.names) - {destination for _, destination in self.flows}
        self.sinks = set(self.names) - {origin for origin, _ in self.flows} - self.sources
        self.texts = {node.name: self._text(node) for node in sheet.nodes}

    def _text(self, node: graph.NodeState) -> str:
        lines = _wrapped(node.name)
        if node.chosen and node.technology:
            lines += _wrapped(f"({node.technology})")
        if node.flow:
            lines.append(amount(node.flow))
        if recycle := self._recycles.get(node.name):
            lines.append(f"recycle {amount(recycle)}")
        return "\n".join(lines)

    def draw(self, node: graph.NodeState, centre: Spot, size: Spot) -> None:
        from matplotlib.patches import FancyBboxPatch

        (x, y), (width, height) = centre, size
        # A unit that is paid for is part of the design even if nothing flows through it.
        in_use = node.chosen and (node.flow > 0 or node.optional)
        role = "junction" if node.kind in ("mixer", "splitter", graph.OUTLET) else "unit"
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
        self.write(centre, self.texts[node.name], size=FONT, color=INK if in_use else GREY)

    def write(self, spot: Spot, text: str, **style: Any) -> None:
        self.axes.text(*spot, text, ha="center", va="center", zorder=5, **style)

    def frame(self, size: Spot, remarks: str) -> None:
        """Size the figure to the drawing, with a caption below it."""
        caption = f"Flows in {self.sheet.flow_unit or _OWN_UNITS}. {remarks}"
        (width, height), (room, depth) = size, text_size(caption, SMALL_FONT, 0)
        spare, below = max(room - width, 0) / 2 + _MARGIN, _CAPTION + depth - 1.2 * SMALL_FONT
        self.write((width / 2, height + below - depth / 2), caption, size=SMALL_FONT, color=INK)
        self.axes.set(xlim=(-spare, width + spare), ylim=(height + below + _MARGIN, -_MARGIN))
        self.axes.set_axis_off()
        self.figure.set_size_inches((width + 2 * spare) / 72, (height + below + 2 * _MARGIN) / 72)


def text_size(text: str, font: float, padding: float) -> Spot:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    lines, face = text.split("\n"), FontProperties(size=font)
    width = max(text_to_path.get_text_width_height_descent(s, face, False)[0] for s in lines)
    return 1.05 * width + padding, 1.2 * font * len(lines) + 0.7 * padding


def amount(flow: float) -> str:
    return f"{flow:,.0f}" if flow >= 100 else f"{flow:.3g}"


def _wrapped(name: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    return textwrap.wrap(printable, 16, max_lines=4, placeholder="...") or [" "]
