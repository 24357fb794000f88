"""HiGHS and Ipopt are made to fail. That may cost the proof, but never gives a wrong one."""

import itertools
import math

import casadi
import highspy
import numpy as np
import pytest
from support.answers import check_against_optimum
from support.methods import METHODS
from support.models.traps import TRAPS

import loa
from loa.backends import host

Status = highspy.HighsModelStatus
MODELS = ["maximise_profit", "signs_across_zero", "linear_job_order", "infeasible_nonconvex"]
WRONG_STATUSES = {
    "error": Status.kSolveError,
    "time-out": Status.kTimeLimit,
    "unbounded": Status.kUnbounded,
    "infeasible": Status.kInfeasible,
}
HIGHS_FAULTS = [*WRONG_STATUSES, "nan", "noisy duals"]


def faulty_highs(fault, period, struck):
    """A HiGHS on which every `period`-th run goes wrong."""
    runs, random = itertools.count(), np.random.default_rng(0)

    class Faulty(highspy.Highs):
        broken = False

        def run(self):
            ending = super().run()
            self.broken = next(runs) % period == 0
            if fault == "infeasible" and any(kind.value for kind in self.getLp().integrality_):
                # A MILP's verdict has no certificate. It is trusted once presolve is off.
                self.broken &= self.getOptionValue("presolve")[1] != "off"
            struck.append(self.broken)
            return highspy.HighsStatus.kError if self.broken and fault == "error" else ending

        def getModelStatus(self):
            status = super().getModelStatus()
            return WRONG_STATUSES.get(fault, status) if self.broken else status

        def getSolution(self):
            answer = super().getSolution()
            if self.broken and fault == "nan":
                answer.col_value = [math.nan] * len(answer.col_value)
                answer.row_dual = [math.nan] * len(answer.row_dual)
            elif self.broken and fault == "noisy duals":
                answer.row_dual = answer.row_dual + random.normal(size=len(answer.row_dual))
            return answer

        def getInfo(self):
            info = super().getInfo()
            if self.broken and fault == "nan":
                info.mip_dual_bound = info.objective_function_value = math.nan
            elif self.broken and fault == "error":
                info.mip_dual_bound = 1e9
            return info

    return Faulty


def check(name, method):
    result = loa.solve(TRAPS[name].build(), time_limit=0.3, **METHODS[method])
    if TRAPS[name].expect == "infeasible":
        assert result.status in ("infeasible", "unknown")
    else:
        check_against_optimum(result, TRAPS[name].expect)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fault", HIGHS_FAULTS)
def test_faults_in_highs(fault, method, monkeypatch):
    struck = []
    monkeypatch.setattr(host, "LARGEST_OWN", -1)  # so that HiGHS gets every LP
    shift = HIGHS_FAULTS.index(fault) + list(METHODS).index(method)
    for k, period in enumerate((1, 2, 3)):
        with monkeypatch.context() as patch:
            patch.setattr(highspy, "Highs", faulty_highs(fault, period, struck))
            check(MODELS[(k + shift) % len(MODELS)], method)
    assert any(struck)


def test_an_lp_on_which_highs_circles_is_given_up_without_a_time_limit(monkeypatch):
    limits = []

    class Circling(highspy.Highs):
        """Its first run lasts until its time limit."""

        def run(self):
            limits.append(self.getOptionValue("time_limit")[1] - self.getRunTime())
            return super().run()

        def getModelStatus(self):
            return Status.kTimeLimit if len(limits) == 1 else super().getModelStatus()

    monkeypatch.setattr(host, "LARGEST_OWN", -1)
    monkeypatch.setattr(highspy, "Highs", Circling)
    result = loa.solve(TRAPS["signs_across_zero"].build())
    assert result.status == "optimal"
    check_against_optimum(result, TRAPS["signs_across_zero"].expect)
    assert 0 < max(limits) < 1


class FaultyIpopt:
    def __init__(self, solver, fault, struck):
        self.solver, self.fault, self.struck = solver, fault, struck
        self.get_function = solver.get_function

    def __call__(self, **arguments):
        self.struck.append(True)
        if self.fault == "exception":
            raise RuntimeError("Error in Function::call")
        answer, start = self.solver(**arguments), casadi.DM(arguments["x0"])
        answer["x"] = {"nan": start * math.nan, "false success": start + 0.37}.get(
            self.fault, start
        )
        answer["f"] = casadi.DM(-1e9)
        return answer

    def stats(self):
        status = "Solve_Succeeded" if self.fault in ("nan", "false success") else self.fault
        return {"return_status": status, "success": status == "Solve_Succeeded", "iter_count": 3}


@pytest.mark.parametrize(
    "fault",
    [
        "exception",
        "nan",
        "false success",
        "Infeasible_Problem_Detected",
        "Maximum_WallTime_Exceeded",
    ],
)
def test_faults_in_ipopt(fault, monkeypatch):
    struck, build = [], casadi.nlpsol
    monkeypatch.setattr(casadi, "nlpsol", lambda *a: FaultyIpopt(build(*a), fault, struck))
    for k, method in enumerate(METHODS):
        check(["nested_routes", "signs_across_zero", "redundant_balances"][k % 3], method)
    assert struck
