"""Runs the chosen method on a flat problem until it ends."""

from collections.abc import Callable

from loa.clock import Stop
from loa.problem.problem import Problem
from loa.search.approximate import Approximate
from loa.search.auto import choose
from loa.search.classic import Classic
from loa.search.exclusion import Exclusion
from loa.search.ledger import Step
from loa.search.local import LocalSearch
from loa.search.outer import OuterLoop
from loa.search.root import Root
from loa.search.run import NeedsBound, Run, Search
from loa.search.tree import Tree
from loa.search.unbounded import endless_factors

METHODS: dict[str, Callable[[Problem, Run], Search]] = {
    "auto": lambda problem, run: Root(problem, run, choose, reduce=False),
    "loa": lambda problem, run: Root(problem, run, OuterLoop, reduce=False),
    "branch": lambda problem, run: Root(problem, run, Tree.below, reduce=False),
    "exclusion": lambda problem, run: Root(problem, run, Exclusion, reduce=False),
    "classic": Classic,
}


def search(problem: Problem, run: Run) -> None:
    """Leaves the best point and the bound in the ledger, also when it raises `Stop`."""
    start = Approximate if run.options.approximate else METHODS[run.options.method]
    ledger, method = run.ledger, start(problem, run)
    ledger.source = lambda: method.bound
    next_log = 0.0
    try:
        while not (ledger.closed or method.done):
            run.clock.check()
            method.advance()
            run.crew.attend()
            ledger.prove(method.bound)
            if run.clock.work >= next_log and run.options.tighten:
                ledger.log(Step("tree" if next_log else "root"))
                next_log = run.clock.work + min(5.0, 0.25 + 0.25 * run.clock.work)
    except Stop:
        ledger.prove(method.bound)
        if isinstance(method, Root) and method.successor is not None:
            root = method.problem
            run.endless.extend(endless_factors(root, method.relaxation.sides.nonconvex))
        raise
    except NeedsBound as need:
        run.endless[:0] = need.columns
    if len(problem.terms):
        LocalSearch(problem, run).polish()
