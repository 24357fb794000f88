"""Importing this package registers loa's solvers with both of Pyomo's solver factories."""

from pyomo.contrib.solver.common.factory import SolverFactory

from loa.plugins.global_solver import Loa
from loa.plugins.highs import Highs
from loa.plugins.ipopt.solver import LocalIpopt
from loa.plugins.legacy import with_legacy_interface

for _name, _solver, _doc in (
    ("loa", Loa, "Proven global optima of GDPs and MINLPs"),
    ("loa_ipopt", LocalIpopt, "Ipopt in process: a local NLP solver that returns duals"),
    ("loa_highs", Highs, "HiGHS as GDPopt's MILP solver"),
):
    SolverFactory.register(_name, doc=_doc)(_solver, with_legacy_interface(_solver))
