"""Compares loa with SCIP on random models whose logic has been flattened.

python tests/flattened.py FIRST END    prints only the disagreements
"""

import math
import sys
import tempfile
from pathlib import Path

import pyscipopt
from support.heuristics import late_heuristics
from support.models.random_minlps import random_minlp

import loa


def scip_value(model):
    """That of its best point, or infinity. The integers are rounded, or a big-M would leak."""
    whole = {}
    with tempfile.TemporaryDirectory() as folder:
        model.write(path := str(Path(folder) / "model.nl"))
        for _ in range(2):
            scip = pyscipopt.Model()
            scip.hideOutput()
            scip.readProblem(path)
            integers = [v for v in scip.getVars() if v.vtype() != "CONTINUOUS"]
            for variable in integers if whole else ():
                scip.fixVar(variable, whole[variable.name])
            scip.setParams({"limits/time": 3, "limits/gap": 1e-6, "numerics/feastol": 1e-8})
            scip.optimize()
            if not scip.getNSols():
                return math.inf
            if not (whole := {v.name: round(scip.getVal(v)) for v in integers}):
                break
    return scip.getPrimalbound()


def complaint(seed):
    """An early optimum would hide a cut that removes it, so one run has no first heuristics."""
    value = scip_value(random_minlp(seed))
    results = [loa.solve(random_minlp(seed), time_limit=10)]
    with late_heuristics():
        results.append(loa.solve(random_minlp(seed), time_limit=10, method="branch"))
    for result in results:
        facts = f"{result.status} at {result.objective}, bound {result.bound}, SCIP has {value}"
        if result.bound > value + 1e-5 * (1 + abs(value)):
            return f"WRONG bound: {facts}"
        if result.status not in ("optimal", "infeasible"):
            return f"UNPROVED: {facts}"
    return None


def main(first, end):
    failures = 0
    for seed in range(int(first), int(end)):
        if text := complaint(seed):
            failures += 1
            print(f"seed {seed}: {text}", flush=True)
    print(f"seeds {first} to {int(end) - 1}: {failures} disagreements")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
