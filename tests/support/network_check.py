"""Check a reported design against the raw tables, sharing no code with the builders."""

import math
import tomllib
from collections import defaultdict
from pathlib import Path

from pytest import approx

import loa
from loa.report.design import design_tables

MODELS = Path(__file__).parents[2] / "models"
STARTERS = Path(loa.__file__).parent / "networks" / "files" / "starters"
BUILDERS = {
    "water": "water_network",
    "pooling": "pooling_network",
    "fuel-gas": "fuel_gas_network",
}
SLACK = 1e-4


def case(name, **changes):
    return tomllib.loads((MODELS / f"{name}.toml").read_text(encoding="utf-8")) | changes


def starter(kind, **changes):
    return tomllib.loads((STARTERS / f"{kind}.toml").read_text(encoding="utf-8")) | changes


def build(data):
    tables = {key: value for key, value in data.items() if key not in ("version", "kind")}
    return getattr(loa, BUILDERS[data["kind"]])(**tables)


def solve_and_check(data, **options):
    result = loa.solve(build(data), **{"time_limit": 120} | options)
    assert result.objective is not None, result.status
    check_design(data, design_tables(result), result.objective)
    return result


def check_design(data, tables, objective):
    design = Design(data, tables)
    cost = {"water": water, "pooling": pooling, "fuel-gas": fuel_gas}[data["kind"]](data, design)
    assert sum(row["cost"] for row in tables.get("costs", ())) == approx(cost, 1e-5, SLACK)
    if data.get("objective") == "freshwater":
        cost = sum(design.flow[row["name"]] for row in data["sources"] if row.get("fresh", True))
    assert objective == approx(cost, 1e-5, SLACK)


class Design:
    """Checks the flow balances and limits that all kinds of network share."""

    def __init__(self, data, tables):
        self.rules = {(row["from"], row["to"]): row for row in data.get("connections", ())}
        self.links = {(row["from"], row["to"]): row["flow"] for row in tables.get("flows", ())}
        self.units = {row["name"]: row for row in tables["units"]}
        self.reported = {
            (row["place"], row["side"], row["quality"]): row["value"]
            for row in tables.get("qualities", ())
        }
        self.feeds, self.draws = defaultdict(dict), defaultdict(dict)
        for (a, b), flow in self.links.items():
            self.feeds[b][a] = self.draws[a][b] = flow
            rule = self.rule(a, b)
            assert self.rules.get((a, b), rule).get("allowed", True), (a, b)
            within(flow, rule.get("min_flow"), rule.get("max_flow"))

        self.flow, self.table = {}, {}
        for table in ("sources", "processes", "treatments", "pools", "mixers", "sinks", "products"):
            for row in data.get(table, ()):
                name = row["name"]
                inflow, outflow = sum(self.feeds[name].values()), sum(self.draws[name].values())
                flow = self.flow[name] = outflow if table == "sources" else inflow
                self.table[name] = table
                assert self.units[name]["flow"] == approx(flow, 1e-6, SLACK)
                if table not in ("sources", "sinks", "products"):
                    assert inflow == approx(outflow, 1e-6, SLACK), name
                if self.units[name]["built"]:
                    least, most = (row.get(k, row.get("flow")) for k in ("min_flow", "max_flow"))
                    within(flow, least, most)
                else:
                    assert row["optional"] and flow <= SLACK

    def rule(self, a, b):
        merged = {}
        for pattern in (("*", "*"), (a, "*"), ("*", b), (a, b)):
            merged |= self.rules.get(pattern, {})
        return merged

    def blend(self, name, value_of):
        return sum(f * value_of[a] for a, f in self.feeds[name].items()) / self.flow[name]

    def running(self, rows):
        return [row for row in rows if self.flow[row["name"]] > SLACK]


def within(value, least, most):
    assert least is None or value >= least - SLACK * max(1, abs(least))
    assert most is None or value <= most + SLACK * max(1, abs(most))


def water(data, design):
    units = [*data.get("processes", ()), *data.get("treatments", ())]
    equipment = {}
    for row in data.get("treatments", ()):
        chosen = (row["name"], design.units[row["name"]]["technology"])
        technologies = [t for t in data.get("technologies", ()) if (t["unit"], t["name"]) == chosen]
        equipment[row["name"]] = row | (technologies[0] if technologies else {})

    for a, b in design.links:
        ends = (design.table[a], design.table[b])
        switch, default = {
            ("sources", "treatments"): ("source_to_treatment", True),
            ("sources", "sinks"): ("source_to_sink", True),
            ("processes", "processes"): (a == b and "recycle_process", a != b),
            ("treatments", "treatments"): (a == b and "recycle_treatment", a != b),
        }.get(ends, (None, True))
        assert data.get(switch, default) or (a, b) in design.rules, (a, b)

    for c in data["contaminants"]:
        outlet = {row["name"]: row.get("concentration", {}).get(c, 0) for row in data["sources"]}
        outlet |= {u["name"]: design.reported.get((u["name"], "outlet", c), 0) for u in units}
        for row in design.running([*units, *data["sinks"]]):
            name, flow = row["name"], design.flow[row["name"]]
            inlet = design.blend(name, outlet)
            assert design.reported[name, "inlet", c] * flow == approx(inlet * flow, 1e-5, 1e-2)
            within(inlet, 0, row.get("max_inlet", {}).get(c))
            if row in units:
                expected = water_outlet(equipment.get(name, row), c, inlet, flow)
                assert outlet[name] * flow == approx(expected * flow, 1e-5, 1e-2), (name, c)
                within(outlet[name], 0, row.get("max_outlet", {}).get(c))
    return water_cost(data, design, equipment)


def water_outlet(row, c, inlet, flow):
    if c in row.get("outlet", {}):
        return row["outlet"][c]
    if he := row.get("partition", {}).get(c):
        decay = math.exp(-row["area"] * row["transfer"] * he / (flow / 3600))
        organic = row["solvent"][c]
        return (organic + decay * (he * inlet - organic)) / he
    removed = row.get("removal", {}).get(c, 0) / 100
    return inlet * (1 - removed) + 1000 * row.get("load", {}).get(c, 0) / flow


def water_cost(data, design, equipment):
    hours, annualise = data.get("hours", 8000), data.get("annualise", 0.1)
    rows = {row["name"]: row for table in set(design.table.values()) for row in data[table]}

    def yearly(row, flow, exponent, least, most):
        power, size = row.get("exponent", exponent), 0
        if row.get("investment") and data.get("cost_curve") == "chord":
            size = least**power + (most**power - least**power) * (flow - least) / (most - least)
        elif row.get("investment"):
            size = flow**power
        capital = row.get("fixed_cost", 0) + row.get("investment", 0) * size
        running = hours * row.get("operating_cost", 0) * flow
        return annualise * capital + row.get("yearly_cost", 0) + running

    def largest(name):
        return rows[name].get("max_flow", rows[name].get("flow", math.inf))

    cost = sum(hours * row.get("price", 0) * design.flow[name] for name, row in rows.items())
    for name, row in equipment.items():
        if design.units[name]["built"]:
            cost += yearly(row, design.flow[name], 0.7, row.get("min_flow", 0), largest(name))
    for (a, b), flow in design.links.items():
        cost += yearly(design.rule(a, b), flow, 0.6, 0, min(largest(a), largest(b)))
    return cost


def pooling(data, design):
    assert all(design.rule(a, b) for a, b in design.links)
    for k in data["qualities"]:
        value = {row["name"]: row["quality"][k] for row in data["sources"]}
        for row in data.get("pools", ()):
            name = row["name"]
            value[name] = design.blend(name, value) if design.flow[name] else 0
        for row in design.running(data["products"]):
            blend = design.blend(row["name"], value)
            assert design.reported[row["name"], "", k] == approx(blend, SLACK, SLACK)
            within(blend, row.get("min_quality", {}).get(k), row.get("max_quality", {}).get(k))
    built = [row for row in data.get("pools", ()) if design.units[row["name"]]["built"]]
    return linear_cost(data, design) + sum(row.get("fixed_cost", 0) for row in built)


def fuel_gas(data, design):
    def at_sinks(value):
        for row in [*design.running(data["mixers"]), *design.running(data["sinks"])]:
            value[row["name"]] = design.blend(row["name"], value)
        return value

    wobbe = at_sinks({row["name"]: row["wobbe"] for row in data["sources"]})
    shares = {
        c["name"]: at_sinks(
            {s["name"]: s["composition"].get(c["name"], 0) for s in data["sources"]}
        )
        for c in data["components"]
    }
    for row in data["sinks"]:
        name, flow = row["name"], design.flow[row["name"]]
        assert len(design.feeds[name]) <= 1
        heating = sum(
            c["heating_value"] * shares[c["name"]].get(name, 0) for c in data["components"]
        )
        within(flow * heating / 100, row.get("demand"), None)
        if flow > SLACK:
            within(wobbe[name], row.get("min_wobbe"), row.get("max_wobbe"))
    return linear_cost(data, design)


def linear_cost(data, design):
    ends = [*data["sources"], *data.get("sinks", ()), *data.get("products", ())]
    cost = sum((r.get("cost", 0) - r.get("price", 0)) * design.flow[r["name"]] for r in ends)
    for (a, b), flow in design.links.items():
        cost += design.rule(a, b).get("fixed_cost", 0) + design.rule(a, b).get("cost", 0) * flow
    return cost
