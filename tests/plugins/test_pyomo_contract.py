"""Pyomo's own generic solver tests, run on loa's solvers.

Pyomo makes one copy of each test for every solver on that test's list. Each of loa's solvers takes
the copies made for its nearest relatives.
"""

import inspect

import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.tests.solvers import test_solvers as generic
from pyomo.opt import SolverFactory as LegacyFactory

import loa  # noqa: F401

RELATIVES = {"loa": "scip_direct", "loa_ipopt": "ipopt", "loa_highs": "highs"}
SUITES = (generic.TestDualSignConvention, generic.TestSolvers, generic.TestLegacySolverInterface)
# What a solver's page says that it lacks.
LACKS = {
    "loa": (),
    "loa_ipopt": ("test_external_function",),
    "loa_highs": ("test_duals", "test_reduced_costs", "test_reduced_costs2"),
}


def cases():
    for name, relative in RELATIVES.items():
        for suite in SUITES:
            if name == "loa_highs" and suite is generic.TestDualSignConvention:
                continue
            for copy, function in vars(suite).items():
                if copy.startswith("test_") and function and copy.endswith(f"_{relative}"):
                    test = inspect.getclosurevars(function).nonlocals["func"]
                    if test.__name__ not in LACKS[name]:
                        label = f"{name}-{suite.__name__}-{test.__name__}"
                        yield pytest.param(name, suite, test, id=label)


CASES = list(cases())


@pytest.mark.parametrize(("name", "suite", "test"), CASES)
def test_pyomos_generic_test(monkeypatch, name, suite, test):
    solver = SolverFactory.get_class(name)
    if name == "loa_ipopt":
        monkeypatch.setattr(generic, "dual_solvers", [(name, solver)])
    monkeypatch.setitem(LegacyFactory._cls, f"{name}_v2", LegacyFactory.get_class(name))
    presolve = [False] if "use_presolve" in inspect.signature(test).parameters else []
    test(suite(), name, solver, *presolve)


@pytest.mark.parametrize("name", RELATIVES)
def test_the_generic_tests_were_found(name):
    assert sum(case.values[0] == name for case in CASES) >= 30
