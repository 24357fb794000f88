"""Compares each method with SCIP run on every structure of a random GDP.

python tests/differential.py FIRST END [method ...]    prints only the disagreements

Lines about a feasibility tolerance and GMP come from SCIP's LP solver.
"""

import math
import sys
import time
from dataclasses import dataclass

import pyscipopt
from support.methods import METHODS, RIGOROUS
from support.models.random_gdps import RandomGdp, evaluate

import loa


@dataclass
class Reference:
    """As minimised and unscaled. `value` belongs to a point that plain arithmetic accepts."""

    value: float = math.inf
    bound: float = math.inf


def solve_with_scip(gdp, tolerance=1e-7):
    reference = Reference()
    for parts in gdp.structures():
        scip, x = _scip_model(gdp, parts, tolerance)
        try:
            scip.optimize()
        except Exception:  # SCIP reports its LP failures as a bare Exception
            reference.bound = -math.inf
            continue
        if scip.getStatus() != "infeasible":
            reference.bound = min(reference.bound, scip.getDualbound())
        for solution in scip.getSols()[:3]:
            point = {name: _snapped(solution[x[name]], gdp.variables[name]) for name in x}
            value, violation = gdp.judge(parts, point)
            if violation <= tolerance:
                reference.value = min(reference.value, value)
    return reference


def _scip_model(gdp, parts, tolerance=1e-7):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.setParams({"limits/time": 2, "limits/gap": 1e-6, "limits/absgap": 1e-6})
    scip.setParam("numerics/feastol", tolerance)
    scip.setParams({"heuristics/multistart/freq": -1, "propagating/obbt/freq": -1})
    x = {
        name: scip.addVar(lb=max(v.lower, -1e20), ub=min(v.upper, 1e20), vtype="CI"[v.integer])
        for name, v in gdp.variables.items()
    }
    values = x | {name: float(on) for name, on in gdp.indicators(parts).items()}
    for row in (row for part in parts for row in part.rows):
        body = evaluate(row.body, values, pyscipopt)
        if row.lower == row.upper:
            scip.addCons(body == row.lower)
            continue
        if row.lower > -math.inf:
            scip.addCons(body >= row.lower)
        if row.upper < math.inf:
            scip.addCons(body <= row.upper)
    cost = scip.addVar(lb=None)
    scip.addCons(evaluate(gdp.cost, values, pyscipopt) - cost <= 0)
    scip.setObjective(cost)
    return scip, x


def _snapped(value, variable):
    return min(max(round(value) if variable.integer else value, variable.lower), variable.upper)


def _refutes(gdp, reference, bound):
    if bound <= reference.value + 1e-5 * (1 + abs(reference.value)):
        return False
    if bound == math.inf:
        return True
    # Under `x**4 == 0`, a tolerance of 1e-7 buys an x of 0.02. Such a gain fades with it.
    strict = solve_with_scip(gdp, 1e-9).value
    return not (bound + reference.value) / 2 < strict < math.inf


def complaint(gdp, reference, method):
    """What is wrong with this method's answer, or None.

    A point that plain arithmetic accepts outranks either solver's bound.
    """
    model = gdp.to_pyomo()
    try:
        result = loa.solve(model, time_limit=10 if method in RIGOROUS else 0.3, **METHODS[method])
    except loa.LoaError as error:
        # Without tightening, a divisor's range may be left to include 0.
        return None if method == "paper" and "bound" in str(error) else f"REFUSED: {error}"
    bound = gdp.sign * result.bound / gdp.cost_scale
    facts = f"{result.status} ({result.stopped_by}), bound {bound:.9g}, SCIP has {reference}"
    if result.status == "unbounded":
        return f"WRONG: {facts}"
    if _refutes(gdp, reference, bound):
        return f"WRONG bound: {facts}"
    if result.objective is not None:
        value = gdp.sign * result.objective / gdp.cost_scale
        chosen = {"top", *(name.rpartition(".")[2] for name in result.structure)}
        allowed = [parts for parts in gdp.structures() if {p.name for p in parts} == chosen]
        if not allowed:
            return f"WRONG structure {result.structure}: {facts}"
        point = {
            name: _snapped(0, v) if model.x[name].value is None else model.x[name].value / v.scale
            for name, v in gdp.variables.items()
        }
        true_value, violation = gdp.judge(allowed[0], point)
        if violation > 1e-5 or abs(true_value - value) > 1e-7 * (1 + abs(value)):
            return f"WRONG point, worth {true_value:.9g} and {violation:.2g} outside: {facts}"
        allowance = max(1e-4 * abs(value), 1e-6 / gdp.cost_scale)
        if result.status == "optimal" and value - bound > allowance:
            return f"WRONG gap at {value:.9g}: {facts}"
        if value < reference.bound - 1e-3 * (1 + abs(value)) and violation > 1e-8:
            return f"DOUBTFUL point, worth {value:.9g} and {violation:.2g} outside: {facts}"
    if result.status in ("feasible", "unknown") and method in RIGOROUS:
        return f"UNPROVED at {result.objective}: {facts}"
    return None


def main(first, end, *methods):
    failures, seconds = 0, dict.fromkeys(["scip", *(methods or METHODS)], 0.0)
    for seed in range(int(first), int(end)):
        gdp, start = RandomGdp(seed), time.process_time()
        reference = solve_with_scip(gdp)
        seconds["scip"] += time.process_time() - start
        for method in methods or METHODS:
            start = time.process_time()
            try:
                text = complaint(gdp, reference, method)
            except Exception as error:
                text = f"ERROR {type(error).__name__}: {error}"
            seconds[method] += time.process_time() - start
            if text:
                failures += 1
                print(f"seed {seed} {method}: {text}", flush=True)
    spent = ", ".join(f"{name} {value:.0f} s" for name, value in seconds.items())
    print(f"seeds {first} to {int(end) - 1}: {failures} disagreements ({spent})")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
