"""Solves each bundled case in random units, and reports where its status or optimum changes.

python tests/other_units.py FIRST END [case or model file ...]
"""

import logging
import random
import sys
from collections import Counter

from support.models.rewrites import change_units

import loa
from loa.formats.targets import describe_examples

QUICK, PATIENCE = 3, 60  # seconds as written, and in other units


def plain_model(case):
    """A network's own tables would know its variables in their first units."""
    model = loa.example(case) if case in describe_examples() else loa.read(case)
    plain = type(model)()
    plain.case = model
    return plain


def complaint(case, seed, known):
    """What differs from the `known` result, or None."""
    factor = change_units(model := plain_model(case), random.Random(seed))
    result = loa.solve(model, time_limit=PATIENCE)
    objective = result.objective and result.objective / factor
    bound, sign = result.bound / factor, -1 if known.maximise else 1
    facts = f"{result.status} ({result.stopped_by}) at {objective}, bound {bound}"
    facts += f", in {result.seconds:.1f} s, for {known.objective} in {known.seconds:.1f} s"
    noise = 1e-5 * abs(known.objective) + 1e-6
    if sign * bound > sign * known.objective + noise:
        return f"WRONG bound: {facts}"
    if objective is not None and sign * objective < sign * known.bound - noise:
        return f"WRONG point: {facts}"
    if result.status != "optimal":
        return f"UNPROVED: {facts}"
    return f"WRONG optimum: {facts}" if abs(objective - known.objective) > 11 * noise else None


def main(first, end, *cases):
    logging.getLogger("pyomo").setLevel(logging.CRITICAL)
    tally = Counter()
    for case in cases or describe_examples():
        known = loa.solve(plain_model(case), time_limit=QUICK)
        for seed in range(int(first), int(end)) if known.status == "optimal" else ():
            text = complaint(case, seed, known)
            tally[(text or "same").split()[0].strip(":")] += 1
            if text:
                print(f"{case} {seed}: {text}", flush=True)
        tally["cases"] += known.status == "optimal"
    print(dict(tally))
    return bool(tally["WRONG"] + tally["UNPROVED"])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
