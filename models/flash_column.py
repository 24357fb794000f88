"""Separate two feeds with a flash, a column, both or neither (Bergamini's example 2).

From Kocis and Grossmann (1989), as example 2 of Bergamini, Aguirre and Grossmann (2005).
The published optimum is -510.08, with both units. The flow unit is assumed.
"""

from loa import Superstructure


def build():
    net = Superstructure(["a", "b"], name="flash_column", flow_unit="kg/h")

    mixer = net.mixer("mixer")
    for name, share_of_a, price in [("feed 1", 0.55, 10), ("feed 2", 0.5, 8)]:
        feed = net.source(name, {"a": share_of_a, "b": 1 - share_of_a}, max_flow=25)
        feed.cost(price * feed.flow, "raw material")
        net.connect(feed, mixer)
    splitter = net.splitter("splitter")
    net.connect(mixer, splitter)

    rich_in_a = net.sink("product 1", max_flow=15)
    rich_in_a.require(rich_in_a.inlet["a"] >= 4 * rich_in_a.inlet["b"])
    rich_in_a.cost(-35 * rich_in_a.inlet["a"], "sales")
    rich_in_b = net.sink("product 2", max_flow=18)
    rich_in_b.require(rich_in_b.inlet["b"] >= 3 * rich_in_b.inlet["a"])
    rich_in_b.cost(-30 * rich_in_b.inlet["b"], "sales")
    net.connect(splitter, rich_in_a)
    net.connect(splitter, rich_in_b)

    separators = [
        # name, fixed charge, cost per unit of feed, share of each component that goes overhead
        ("flash", 2, 1, {"a": 0.85, "b": 0.2}),
        ("column", 50, 4, {"a": 0.975, "b": 0.05}),
    ]
    for name, charge, price, overhead in separators:
        unit = net.unit(name, optional=True, fixed_cost=charge, min_flow=2.5, max_flow=25)
        feed = net.connect(splitter, unit)
        top = net.connect(unit, rich_in_a)
        bottom = net.connect(unit, rich_in_b)
        for c, share in overhead.items():
            unit.require(top[c] == share * feed[c], bottom[c] == (1 - share) * feed[c])
        net.cost(price * unit.flow, "operation", name)

    return net.build()
