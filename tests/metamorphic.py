"""Solves models with known optima, as they are and rewritten, and reports each wrong answer.

python tests/metamorphic.py FIRST END [source, rewrite or method ...]
"""

import logging
import math
import random
import sys
import time
from collections import Counter

import pyomo.environ as pyo
from differential import solve_with_scip
from pyomo.core.expr import SumExpression, identify_variables
from pyomo.gdp import Disjunct
from support.methods import METHODS, RIGOROUS
from support.models.plants import PLANTS, Plant
from support.models.random_gdps import RandomGdp
from support.models.rewrites import REWRITES, Unfit

import loa

SECONDS, SECONDS_IF_OPEN = 5, 1


def random_gdp(seed):
    """A well-scaled random GDP. Where SCIP cannot settle it, another is drawn."""
    gdp = RandomGdp(seed, may_be_rough=False)
    # At 1e-9 SCIP has called a feasible model infeasible, so a looser run must agree.
    known, bound = solve_with_scip(gdp, 1e-9), solve_with_scip(gdp, 1e-7).bound
    if known.value > bound + 1e-5 * (1 + abs(bound)) or bound == -math.inf:
        return random_gdp(seed + 10**6)
    return Plant(gdp.to_pyomo, gdp.sign * known.value)


SOURCES = {"random_gdp": random_gdp} | PLANTS


def broken_row(model):
    """A row that the model's values miss by more than 1e-6 and the rounding of its summands."""
    blocks = [model]
    for block in blocks:
        disjuncts = block.component_data_objects(Disjunct, active=True)
        blocks += (disjunct for disjunct in disjuncts if disjunct.indicator_var.value)
        for row in block.component_data_objects(pyo.Constraint, active=True):
            if not (row.has_lb() or row.has_ub()):
                continue
            miss = -row.slack()
            if miss > 1.01e-6 and miss > 1e-12 * _gross(row.body) and miss > _last_digit(row.body):
                return f"{row} is missed by {miss:.3g}"
    return None


def _gross(node):
    if isinstance(node, SumExpression):
        return sum(map(_gross, node.args))
    if getattr(node, "is_expression_type", bool)() and node.getname() in ("prod", "neg", "mon"):
        return math.prod(map(_gross, node.args))
    return abs(pyo.value(node))


def _last_digit(body):
    """How far the row moves when each variable moves to the next float."""
    level, change = pyo.value(body), 0.0
    for var in identify_variables(body, include_fixed=False):
        value = var.value
        var.set_value(math.nextafter(value, math.inf), skip_validation=True)
        change += abs(pyo.value(body) - level)
        var.set_value(value, skip_validation=True)
    return change


def complaint(plant, rewrites=(), seed=0, method="auto"):
    """What is wrong with the answer, or None. Raises `Unfit` if a rewrite does not apply."""
    model, optimum, draw = plant.build(), plant.optimum, random.Random(seed)
    factor = math.prod(REWRITES[name](model, draw) or 1 for name in rewrites)
    optimum *= factor
    must_prove = plant.provable and method in RIGOROUS
    try:
        seconds = SECONDS if must_prove else SECONDS_IF_OPEN
        result = loa.solve(model, time_limit=seconds, **METHODS[method])
    except loa.LoaError as error:
        return f"REFUSED: {error}" if must_prove or "bound" not in str(error) else None
    facts = f"{result.status} ({result.stopped_by}) at {result.objective}, bound {result.bound}"
    facts += f", optimum {optimum}"
    sign = -1 if result.maximise else 1
    size = abs(factor) + (abs(optimum) if math.isfinite(optimum) else 0)
    if result.status == "unbounded" or sign * result.bound > sign * optimum + 1e-5 * size:
        return f"WRONG bound: {facts}"
    if result.objective is not None:
        if sign * result.objective < sign * optimum - 1e-4 * size:
            return f"WRONG point: {facts}"
        if row := broken_row(model):
            return f"WRONG point, as {row}: {facts}"
    if result.status == "optimal" and abs(result.objective - optimum) > 2e-4 * size:
        return f"WRONG optimum: {facts}"
    if result.status in ("feasible", "unknown") and must_prove:
        return f"UNPROVED: {facts}"
    return None


def main(first, end, *names):
    logging.getLogger("pyomo").setLevel(logging.CRITICAL)
    forms = {"as_written": ()} | {name: (name,) for name in REWRITES}
    sources, forms = ({n: t[n] for n in names if n in t} or t for t in (SOURCES, forms))
    methods = [name for name in names if name in METHODS] or ["auto"]
    tally, started = Counter(), time.process_time()
    for seed in range(int(first), int(end)):
        for source, make in sources.items():
            plant = make(seed)
            for form, rewrites in forms.items():
                for method in methods:
                    try:
                        text = complaint(plant, rewrites, seed, method)
                    except Unfit:
                        continue
                    except Exception as error:
                        text = f"ERROR {type(error).__name__}: {error}"
                    tally[(text or "right").split()[0].strip(":")] += 1
                    if text:
                        print(f"{source} {seed} {form} {method}: {text} {plant.about}", flush=True)
    print(f"{dict(tally)} in {time.process_time() - started:.0f} s")
    return bool(tally["WRONG"] + tally["ERROR"])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
