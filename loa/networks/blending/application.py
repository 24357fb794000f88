"""The qualities in the streams of a pooling or fuel-gas network."""

from collections import defaultdict

from loa.modeling.graph import Flowsheet, Point
from loa.networks.application import NetworkApplication
from loa.networks.built import BuiltNetwork


class BlendingApplication(NetworkApplication):
    def _compositions(self, point: Point, sheet: Flowsheet) -> dict[int, dict[str, float]]:
        leaving = _leaving(point.model.network, sheet)
        return {
            k: leaving.get(sheet.connections[k].origin) or modelled
            for k, modelled in super()._compositions(point, sheet).items()
        }


def _leaving(built: BuiltNetwork, sheet: Flowsheet) -> dict[str, dict[str, float]]:
    """The qualities of what leaves each source, and each pool or mixer."""
    tables = built.tables.tables
    found = {row.name: row.analysis(built.tables) for row in tables["sources"]}
    fed: dict[str, list[tuple[float, dict[str, float]]]] = defaultdict(list)
    for link in sheet.connections:
        if link.flow and link.origin in found:
            fed[link.destination].append((link.flow, found[link.origin]))
    for name, feeds in fed.items():
        total = sum(flow for flow, _ in feeds)
        found[name] = {k: sum(flow * own[k] for flow, own in feeds) / total for k in feeds[0][1]}
    return found
