"""Problems of water and hydrogen reuse as their papers print them, with no limits on flows."""


def process(name, load, inlet, outlet):
    given = {"load": load, "max_inlet": inlet, "max_outlet": outlet}
    return {"name": name} | {k: dict(zip("CDE", x, strict=False)) for k, x in given.items()}


def reuse(rows, **more):
    processes = [process(f"op{k}", *row) for k, row in enumerate(rows, 1)]
    return {
        "kind": "water",
        "contaminants": list(processes[0]["load"]),
        "objective": "freshwater",
        "sources": [{"name": "fresh"}],
        "processes": processes,
        "sinks": [{"name": "drain"}],
    } | more


def single(rows, **more):
    return reuse([([load], [inlet], [outlet]) for load, inlet, outlet in rows], **more)


def wang_smith(**more):
    """Wang and Smith (1994), example 1: 90 t/h, against 112.5 without reuse."""
    return single([(2, 0, 100), (5, 50, 100), (30, 50, 800), (4, 400, 800)], **more)


def refinery():
    """Three contaminants. The numbers are assumed, and SCIP proves 105.603 t/h."""
    return reuse(
        [
            ((0.675, 18, 1.575), (0, 0, 0), (15, 400, 35)),
            ((3.4, 414.8, 4.59), (20, 300, 45), (120, 12500, 180)),
            ((5.6, 1.4, 520.8), (120, 20, 200), (220, 45, 9500)),
        ]
    )


def polley():
    """Polley and Polley (2000): 70 t/h, and 50 t/h of waste water."""
    sources = [(50, 50), (100, 100), (70, 150), (60, 250)]
    sinks = [(50, 20), (100, 50), (80, 100), (70, 200)]
    return wang_smith(
        processes=[],
        sources=[{"name": "fresh"}]
        + [
            {"name": f"SR{k}", "flow": flow, "fresh": False, "concentration": {"C": c}}
            for k, (flow, c) in enumerate(sources, 1)
        ],
        sinks=[{"name": "drain"}]
        + [
            {"name": f"SK{k}", "flow": flow, "max_inlet": {"C": c}}
            for k, (flow, c) in enumerate(sinks, 1)
        ],
    )


def hydrogen():
    """Alves and Towler (2002): 268.8 mol/s. Four units both use hydrogen and give it off."""
    giving = {"SRU": (623.8, 93), "CRU": (415.8, 80), "HCU": (1801.9, 75), "NHT": (138.6, 75)}
    giving |= {"DHT": (346.5, 73), "CNHT": (457.4, 70)}
    using = {"HCU": (2495, 80.61), "NHT": (180.2, 78.85), "DHT": (554.4, 77.57)}
    using |= {"CNHT": (720.7, 75.14)}
    return {
        "kind": "pooling",
        "qualities": ["H2"],
        "sources": [{"name": "import", "cost": 1, "quality": {"H2": 95}}]
        + [{"name": n, "flow": f, "quality": {"H2": y}} for n, (f, y) in giving.items()],
        "products": [{"name": "fuel"}]
        + [{"name": n, "flow": f, "min_quality": {"H2": y}} for n, (f, y) in using.items()],
        "connections": [{"from": "*", "to": "*"}],
    }
