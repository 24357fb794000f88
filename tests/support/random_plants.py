"""Random water plants, and SCIP's optimum of each in a plain model that derives no bounds."""

import random

import pyscipopt

LARGE = 400  # t/h for SCIP, where the tables have no limit


def random_plant(seed):
    draw = random.Random(seed)
    names = ["A", "B"][: draw.choice([1, 2])]

    def each(*values):
        return {c: draw.choice(values) for c in names}

    processes = []
    for k in range(draw.choice([2, 3])):
        inlet = each(0, 10, 25, 50, 150)
        outlet = {c: x + draw.choice([40, 100, 400]) for c, x in inlet.items()}
        row = {"name": f"p{k}", "load": each(1, 2, 4), "max_inlet": inlet, "max_outlet": outlet}
        processes.append(
            row | draw.choice([{}, {}, {}, {"loss": 6}, {"gain": 5}, {"min_flow": 30}])
        )
    unit = {"name": "t", "max_flow": 40, "max_inlet": each(200, 600), "operating_cost": 0.2}
    unit |= draw.choice([{"removal": each(50, 90)}, {"outlet": each(5, 30)}])
    unit |= draw.choice([{}, {"recovery": 75}])
    sources = [{"name": "fresh", "price": 1}, {"name": "well", "price": 0.4}]
    sources[1] |= {"concentration": each(20, 60), "max_flow": 25}
    return {
        "kind": "water",
        "contaminants": names,
        "hours": 1,
        "formulation": draw.choice(["total_flow", "component"]),
        "sources": sources[: draw.choice([1, 2])],
        "processes": processes,
        "treatments": [unit][: draw.choice([0, 1])],
        "sinks": [{"name": "drain"} | draw.choice([{}, {}, {"max_inlet": each(100, 300)}])],
    }


def scip_range(plant, seconds):
    """SCIP's bound and its best value."""
    scip, names = pyscipopt.Model(), plant["contaminants"]
    scip.hideOutput()
    scip.setParams({"limits/time": seconds, "limits/gap": 1e-4})
    units = [*plant["processes"], *plant["treatments"]]
    owner = {row["name"]: row["name"] for row in (*plant["sources"], *units)}
    owner |= {f"{row['name']} reject": row["name"] for row in units if "recovery" in row}
    ends = [row["name"] for row in (*units, *plant["sinks"])]
    flow = {(a, b): scip.addVar(ub=LARGE) for a in owner for b in ends if owner[a] != b}
    level = {(a, c): scip.addVar(ub=5000) for a in owner for c in names}

    def leaving(a):
        return pyscipopt.quicksum(x for (start, _), x in flow.items() if start == a)

    cost = 0
    for row in plant["sources"]:
        cost += row["price"] * leaving(row["name"])
        scip.addCons(leaving(row["name"]) <= row.get("max_flow", 10 * LARGE))
        for c in names:
            scip.addCons(level[row["name"], c] == row.get("concentration", {}).get(c, 0))
    for row in (*units, *plant["sinks"]):
        name, kept = row["name"], row.get("recovery", 100) / 100
        feeds = {a: x for (a, b), x in flow.items() if b == name}
        total, reject = sum(feeds.values()), f"{name} reject"
        scip.addCons(row.get("min_flow", 0) <= (total <= row.get("max_flow", 10 * LARGE)))
        cost += row.get("operating_cost", 0) * total
        if row in units:
            scip.addCons(leaving(name) == kept * total + row.get("gain", 0) - row.get("loss", 0))
        if kept < 1:
            scip.addCons(leaving(reject) == (1 - kept) * total)
        for c in names:
            mass = sum(x * level[a, c] for a, x in feeds.items())
            if c in row.get("max_inlet", ()):
                scip.addCons(mass <= row["max_inlet"][c] * total)
            if row not in units:
                continue
            out = leaving(name) * level[name, c]
            if "load" in row:
                scip.addCons(out == mass + 1000 * row["load"][c])
                scip.addCons(level[name, c] <= row["max_outlet"][c])
            elif "outlet" in row:
                scip.addCons(level[name, c] == row["outlet"][c])
            else:
                scip.addCons(out == kept * (1 - row["removal"][c] / 100) * mass)
            if kept < 1:
                scip.addCons(leaving(reject) * level[reject, c] == mass - out)
    scip.setObjective(cost)
    scip.optimize()
    return scip.getDualbound(), scip.getPrimalbound()
