"""Choose a reaction path to a monomer: 14 reactors, 3 separators, concave costs (synthetic).

The shape is that of example 3 of Bergamini, Aguirre and Grossmann (2005): 2 raw materials,
8 intermediates, 1 product, 2 by-products, linear yields and concave capital costs. Their data are
confidential, so every number here is made up. Flows are in kt/year and costs in M$/year.
"""

import pyomo.environ as pyo

from loa import Superstructure

RAW_MATERIALS = {"A": (0.42, 150), "B": (0.55, 260)}  # price, supply
REACTORS = {
    # name: feed, product, yield, running cost, labour, capital coefficient, capital exponent
    "R1": ("A", "C", 0.92, 0.05, 1.6, 0.62, 0.60),
    "R2": ("A", "D", 0.84, 0.03, 1.2, 0.48, 0.65),
    "R3": ("B", "D", 0.96, 0.02, 0.9, 0.30, 0.70),
    "R4": ("B", "E", 0.90, 0.04, 1.4, 0.55, 0.60),
    "R5": ("C", "F", 0.88, 0.06, 1.1, 0.70, 0.55),
    "R6": ("C", "G", 0.95, 0.08, 1.5, 0.52, 0.65),
    "R7": ("D", "G", 0.93, 0.04, 1.0, 0.45, 0.70),
    "R8": ("E", "G", 0.97, 0.03, 0.8, 0.36, 0.60),
    "R9": ("E", "H", 0.86, 0.05, 1.3, 0.58, 0.62),
    "R10": ("F", "I", 0.94, 0.04, 1.2, 0.50, 0.60),
    "R11": ("G", "I", 0.89, 0.07, 1.7, 0.66, 0.68),
    "R12": ("G", "J", 0.91, 0.05, 1.4, 0.80, 0.58),
    "R13": ("H", "J", 0.96, 0.03, 0.9, 0.40, 0.66),
    "R14": ("D", "H", 0.82, 0.02, 0.7, 0.34, 0.72),
}
SEPARATORS = {
    # name: feed, by-product, then as above
    "S1": ("I", "solvent", 0.90, 0.04, 1.0, 0.44, 0.62),
    "S2": ("J", "solvent", 0.86, 0.03, 0.8, 0.38, 0.66),
    "S3": ("J", "tar", 0.95, 0.06, 1.3, 0.60, 0.60),
}
BY_PRODUCT_PRICES = {"solvent": 0.25, "tar": -0.10}
DEMAND = 140
LARGEST_UNIT = 170


def build():
    net = Superstructure(name="reaction_path", flow_unit="kt/year")
    chemical = {name: net.mixer(name) for name in "CDEFGHIJ"}
    for name, (price, supply) in RAW_MATERIALS.items():
        chemical[name] = net.source(name, max_flow=supply)
        chemical[name].cost(price * chemical[name].flow, "raw material")
    for name, price in BY_PRODUCT_PRICES.items():
        chemical[name] = net.sink(name)
        chemical[name].cost(-price * chemical[name].flow, "by-product")
    monomer = net.sink("monomer", min_flow=DEMAND, max_flow=DEMAND)

    units = {}
    for name, data in (REACTORS | SEPARATORS).items():
        feed, other, share, running, labour, capital, exponent = data
        unit = units[name] = net.unit(name, optional=True, max_flow=LARGEST_UNIT)
        net.connect(chemical[feed], unit)
        target = chemical[other] if name in REACTORS else monomer
        main = net.connect(unit, target, max_flow=share * LARGEST_UNIT)
        unit.require(main.flow == share * unit.flow)
        if name in SEPARATORS:
            rest = net.connect(unit, chemical[other], max_flow=(1 - share) * LARGEST_UNIT)
            unit.require(rest.flow == (1 - share) * unit.flow)
        unit.cost(labour, "labour")
        net.cost(running * main.flow, "running", name)
        net.cost(capital * main.flow**exponent, "capital", name)

    # A unit needs one that makes its feed, and the two separators of J exclude each other.
    for name, (feed, *_) in (REACTORS | SEPARATORS).items():
        if makers := [units[r].built for r, (_, made, *_) in REACTORS.items() if made == feed]:
            net.require(units[name].built.implies(pyo.lor(*makers)))
    net.require(pyo.atmost(1, units["S2"].built, units["S3"].built))
    return net.build()
