"""Ordinary Pyomo models, under each method: the right answer, and the model left as it was."""

import itertools
import re

import pyomo.environ as pyo
import pytest
from support.answers import check_against_optimum
from support.methods import METHODS, RIGOROUS
from support.models.constructs import CONSTRUCTS
from support.models.false_answers import FALSE_ANSWERS
from support.models.traps import TRAPS
from support.snapshots import declarations, values

import loa

CASES = TRAPS | CONSTRUCTS | FALSE_ANSWERS
OTHERS = [method for method in METHODS if method != "auto"]
# The constructs mostly test reading, which all methods share, so the other methods take turns.
RUNS = [
    *itertools.product(TRAPS | FALSE_ANSWERS, METHODS),
    *itertools.product(CONSTRUCTS, ["auto"]),
    *zip(CONSTRUCTS, itertools.cycle(OTHERS)),
]


@pytest.mark.parametrize(("name", "method"), RUNS)
def test_answer(name, method):
    case, must_prove = CASES[name], method in RIGOROUS
    answers = case.expect if isinstance(case.expect, tuple) else (case.expect,)
    model = case.build()
    declared, held = declarations(model), values(model)
    try:
        result = loa.solve(model, time_limit=60 if must_prove else 0.2, **METHODS[method])
    except loa.LoaError as error:
        words = [a.removeprefix("refused:") for a in answers if str(a).startswith("refused:")]
        named = any(word.lower() in str(error).lower() for word in words)
        assert named or (not must_prove and "bound" in str(error)), error
        assert values(model) == held
    else:
        optimum = next((a for a in answers if not isinstance(a, str)), None)
        if optimum is not None:
            check_against_optimum(result, optimum)
        if result.stopped_by == "missing_bound" and must_prove:
            assert any(
                f"missing:{word}" in answers for word in re.findall("'.*?'", result.notes[0])
            )
        elif (must_prove and "open" not in answers) or result.status not in ("feasible", "unknown"):
            assert result.status in (answers if optimum is None else ["optimal"]), result
        if result.objective is None:
            assert values(model) == held
        elif name in TRAPS:
            goals = list(model.component_data_objects(pyo.Objective, active=True))
            assert result.objective == pytest.approx(pyo.value(goals[0]) if goals else 0.0)
    assert declarations(model) == declared
