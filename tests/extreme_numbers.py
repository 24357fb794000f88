"""Solves random models with awkward numbers, and reports each answer that is false or unproved.

python tests/extreme_numbers.py FIRST END [method]
"""

import logging
import math
import sys
import time
from collections import Counter
from fractions import Fraction

from support.methods import METHODS
from support.models.planted import KINDS, planted

import loa

SECONDS = 3


def complaint(seed, method="auto"):
    """What is wrong with the answer, or None. All is judged in exact fractions."""
    p = planted(seed)
    model = p.to_pyomo()
    result = loa.solve(model, time_limit=SECONDS, **METHODS[method])
    known, size = p.value_at(p.point), p.cost_size(p.point)
    facts = f"{result.status} ({result.stopped_by}) at {result.objective}, bound {result.bound}"
    facts += f", planted {float(p.sign * known)}" if p.is_feasible else ", infeasible"
    if result.status == "unbounded" or (p.is_feasible and result.status == "infeasible"):
        return f"WRONG status: {facts}"
    if p.is_feasible and p.sign * result.bound > known + 1e-9 * size:
        return f"WRONG bound: {facts}"
    if result.objective is not None:
        point = [
            v.value if x.value is None else Fraction(x.value)
            for x, v in zip(model.x.values(), p.variables, strict=True)
        ]
        value = p.value_at(point)
        for miss, parts in p.misses(point):
            if miss > max(1.01e-6 * min(parts, 1), 1e-13 * parts):
                return f"WRONG point, which misses by {float(miss):.3g} of {float(parts)}: {facts}"
        if not math.isclose(p.sign * result.objective, value, abs_tol=1e-12 * p.cost_size(point)):
            return f"WRONG objective: {facts}"
        # The planted point is optimal but for the rounding of the coefficients.
        least = known - 2e-5 * size - 1e-14 * p.cost_size(point)
        if not p.is_feasible or (p.is_optimal and value < least):
            return f"WRONG point, which is too good: {facts}"
        if result.status == "optimal" and value > known + 1.01e-4 * abs(value) + 1e-6 * size:
            return f"WRONG optimum: {facts}"
    return f"UNPROVED: {facts}" if result.status in ("feasible", "unknown") else None


def main(first, end, method="auto"):
    logging.getLogger("pyomo").setLevel(logging.CRITICAL)
    tally, started = Counter(), time.process_time()
    for seed in range(int(first), int(end)):
        try:
            text = complaint(seed, method)
        except loa.LoaError as error:
            text = f"REFUSED: {error}"
        except Exception as error:
            text = f"ERROR {type(error).__name__}: {error}"
        tally[(text or "proved").split()[0].strip(":")] += 1
        if text:
            print(f"{KINDS[seed % len(KINDS)].__name__} {seed}: {text}", flush=True)
    print(f"{dict(tally)} in {time.process_time() - started:.0f} s")
    return bool(tally["WRONG"] + tally["ERROR"])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
