"""The kernel's tree on its own, with no heuristics, on a problem with a closed form."""

import math

import pyomo.environ as pyo

from loa.backends.host import Host
from loa.meter import Meter
from loa.reading.reader import read_model
from loa.relaxations.hull import build_hull
from loa.relaxations.relaxation import Relaxation
from loa.search.nodes import Node, OpenNodes, Worker


def clique(size):
    """All pairs' products add up to ((sum x)^2 - sum x^2) / 2, which is least at -(size // 2).

    McCormick's bound is minus the number of pairs, and only branching closes that gap.
    """
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=(-1, 1))
    m.cost = pyo.Objective(expr=sum(m.x[i] * m.x[j] for i in range(size) for j in range(i)))
    return m


def flat(model):
    return build_hull(read_model(model, Meter()).gdp, Meter()).problem


def planted(problem, **limits):
    """The open nodes with only the root among them, and a worker."""
    relaxation = Relaxation(problem)
    nodes = OpenNodes(relaxation, **limits)
    worker = Worker(nodes, Host(Meter()))
    worker.add(Node(-math.inf, problem.lower, problem.upper, relaxation.cold_start()))
    return nodes, worker


def search(nodes, worker, cutoff, referred=None):
    """Search to the end. Returns the tree's status, and the nodes that it referred."""
    referred = [] if referred is None else referred
    while (status := nodes.update(cutoff)).open_bound < cutoff:
        if status.referred:
            referred.append(next(worker.drain(referred=True)))
        worker.search(1e-3, leader=True)
    return status, referred
