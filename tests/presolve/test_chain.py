"""One loop applies the reductions, and keeps their statistics."""

import pytest
from support.trees import flat

import loa
from loa.backends.lp import Simplex
from loa.meter import Meter
from loa.presolve.chain import Reduction, apply_chain, shape
from loa.presolve.presolve import AT_THE_END, EACH_ROUND, presolve
from loa.presolve.recovery.reduce import reduced
from loa.reading.reader import read_model
from loa.relaxations.hull import build_hull
from loa.relaxations.relaxation import Relaxation
from loa.relaxations.strengthen import strengthened

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def parts(meter):
    return {part.part: part for part in meter.statistics()}


def test_a_chain_ends_at_the_first_step_that_finds_no_point():
    seen, problem = [], flat(loa.example("haverly1"))
    chain = [Reduction("keeps", lambda p: p), *[Reduction("refutes", seen.append)] * 2]
    assert apply_chain(chain, problem, Meter()) is None
    assert seen == [problem]


def test_each_reduction_at_a_root_has_its_statistics():
    problem, meter = flat(loa.example("flash_column")), Meter()
    with meter.part("presolve"):
        smaller = presolve(problem, meter)
    own = [parts(meter)[name] for name in {step.name for step in EACH_ROUND + AT_THE_END}]
    assert all(part.calls and part.work > 0 for part in own)
    assert sum(part.work for part in own) == pytest.approx(meter.work)
    assert sum(part.removed for part in own) >= sum(shape(problem)) - sum(shape(smaller)) > 0


def test_a_heuristic_pays_for_its_own_presolve():
    problem, meter = flat(loa.example("flash_column")), Meter()
    with meter.part("RINS"):
        presolve(problem, meter)
    assert parts(meter).keys() == {"other", "RINS"}
    assert parts(meter)["RINS"].work == meter.work > 0


def test_the_rows_that_strengthen_a_problem_count_as_cuts():
    problem, meter = flat(loa.example("k1_pipes")), Meter()
    with meter.part("presolve"):
        found = reduced(problem, Simplex(meter))
        added = len(strengthened(found, meter).rows) - len(found.problem.rows)
    assert sum(part.cuts for part in meter.statistics()) == added
    assert parts(meter)["RLT"].cuts > 0
    assert parts(meter).keys() >= {"probing", "fusion", "symmetry"}


def test_reading_the_hull_and_a_relaxation_count_work_by_the_size_of_the_model():
    def works(case):
        meters = Meter(), Meter(), Meter()
        hull = build_hull(read_model(loa.example(case), meters[0]).gdp, meters[1])
        Relaxation(hull.problem, meter=meters[2])
        return [meter.work for meter in meters]

    assert (small := works("haverly1")) == works("haverly1")
    assert all(0 < a < b for a, b in zip(small, works("k1_pipes"), strict=True))
