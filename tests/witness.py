"""Carries a checked point through a solve of each model, and names the first step that removes it.

python tests/witness.py SECONDS MODEL_FILE ...

The point is the best that a first solve finds, or else one with no tightening.
"""

import logging
import sys
from collections import Counter

import loa
from loa.pipeline.debug import carry_witness


def main(seconds, *paths):
    logging.getLogger("pyomo").setLevel(logging.CRITICAL)
    limit, passed, faults = float(seconds), Counter(), 0
    for path in paths:
        model = loa.read(path)
        ways = {}, {"tighten": False, "method": "branch"}
        if all(loa.solve(model, time_limit=limit, **way).objective is None for way in ways):
            print(f"{path}: no point", flush=True)
            continue
        witness = carry_witness(model, time_limit=limit)
        passed.update(witness.passed.keys())
        if witness.fault:
            faults += 1
            print(f"{path}: {witness.fault}", flush=True)
    print(f"{faults} faults. Models whose point each step has kept: {dict(passed)}")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
