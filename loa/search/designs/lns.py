"""Large-neighbourhood search: hold most of the best point, and solve for the rest."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from loa.arrays import Floats, Ints, distinct
from loa.problem.problem import Problem
from loa.relaxations.cover import unlike_covers
from loa.search.designs.local_master import LocalMaster
from loa.search.designs.neighbourhoods import Graph, Neighbourhood
from loa.search.designs.structures import StructureSearch
from loa.search.designs.subproblems import SearchMaker, Subsolver, by_bare_tree, by_tangent_planes
from loa.search.pooling.pools import find_pools
from loa.search.primal.diving import Dive
from loa.search.primal.local import LocalSearch
from loa.search.primal.relaxed import interior_point
from loa.search.run import Run
from loa.tighten.presolve import presolve

DEPTH = 10  # of a dive, to which its neighbourhood adapts


class NeighbourhoodSearch:
    """Until there is a point, the centre is the last structure tried, which it thus repairs."""

    def __init__(self, structures: StructureSearch, make_search: SearchMaker) -> None:
        self.problem, self._structures = structures.problem, structures
        self._solver = Subsolver(make_search)
        self._graph, integers = Graph(self.problem), self.problem.integers
        self._exact = Neighbourhood(self._graph, integers, 40)
        # In a huge model each step costs seconds before it begins, so it must take on much.
        free = len(integers) if structures.is_huge else 100
        self._linearised = Neighbourhood(self._graph, integers, free)
        self._accumulated = Neighbourhood(self._graph, integers, 100)
        self._branched = Neighbourhood(self._graph, integers, 40)
        self._dived = Neighbourhood(self._graph, integers, 200)
        self._master = LocalMaster(structures)
        self._bilinear = [Neighbourhood(self._graph, integers, 200) for _ in range(2)]

    def some_integers(self, run: Run) -> bool:
        """Search globally over some of the integers."""
        return self._step(self._exact, run, lambda part, _: self._solver.solve(part, run))

    def by_tree(self, run: Run) -> bool:
        """The same by the tree alone, whose nodes cost little."""
        return self._step(self._branched, run, lambda part, _: by_bare_tree(part, run))

    def linearised(self, run: Run) -> bool:
        """A local master problem over some of the integers."""

        def solve(part: Problem, x: Floats) -> bool:
            radius, penalty = run.random.choice([0.1, 0.3, 1.0]), run.random.choice([3.0, 30.0])
            if run.state.incumbent is None:  # a first point is worth a longer try
                with run.overtime(4.0) as longer:
                    by_tangent_planes(part, self.problem.restore(x), longer, 0.3, 30.0)
                return True
            by_tangent_planes(part, self.problem.restore(x), run, radius, penalty)
            return run.clock.spent < 0.6 * run.clock.allowed

        return self._step(self._linearised, run, solve)

    def accumulated(self, run: Run) -> bool:
        """Local outer approximation over some of the integers."""

        def solve(part: Problem, _: Floats) -> bool:
            index = self._structures.nlps.hull.problem.integers
            ends = part.restore(np.where(part.lower == part.upper, part.lower, np.nan))[index]
            is_held = np.isfinite(ends)
            return self._master.solve(index[is_held], np.round(ends[is_held]), run)

        return self._step(self._accumulated, run, solve)

    def dived(self, run: Run) -> bool:
        """A dive over some of the integers, from the best point or from a random one."""

        def solve(part: Problem, x: Floats) -> bool:
            local, start = LocalSearch(part, run), part.adopt(self.problem.restore(x))
            if run.state.incumbent is not None and run.random.random() < 0.5:
                start = start if (inner := interior_point(part, run)) is None else inner
            dive = Dive(local)
            if (end := dive.by_descents(np.nan_to_num(start))) is not None:
                with run.overtime() as last:
                    LocalSearch(part, last).descend(end)
            return dive.depth < DEPTH

        self._step(self._dived, run, solve)
        return True

    def one_factor(self, run: Run) -> bool:
        """Hold one factor of every product, which leaves a MILP, or nearly so."""
        side = int(run.random.random() < 0.3)
        return self._step(self._bilinear[side], run, self._and_descend(run), self._covers[side])

    def some_factors(self, run: Run) -> bool:
        """Hold one factor of most products, and search globally over the others."""
        return self._step(self._factors[run.random.integers(2)], run, self._and_descend(run))

    def _and_descend(self, run: Run) -> Callable[[Problem, Floats], bool]:
        def solve(part: Problem, _: Floats) -> bool:
            before = run.state.cutoff
            try:
                return self._solver.solve(part, run)
            finally:
                if run.state.primal_bound < before and (x := self._centre(run)) is not None:
                    with run.overtime() as last:
                        LocalSearch(self.problem, last).descend(x, 0.1)

        return solve

    def _step(
        self,
        around: Neighbourhood,
        run: Run,
        solve: Callable[[Problem, Floats], bool],
        also_held: Ints | None = None,
    ) -> bool:
        x, exhausted, cutoff = self._centre(run), False, run.state.cutoff
        may_start_anew = run.state.incumbent is None and around not in (self._exact, self._branched)
        if may_start_anew and (x is None or run.random.random() < 0.75):
            x, held = interior_point(self.problem, run), self.problem.integers[:0]
        elif x is not None:
            held = around.held(x, run.random)
        if x is None:
            return False
        held = held if also_held is None else distinct(held, also_held)
        held = held[np.isfinite(x[held])]
        try:
            part = presolve(self.problem.fixing(held, x[held]), run.clock)
            exhausted = part is None or solve(part, np.nan_to_num(x))
        finally:
            around.adapt(exhausted, run.state.primal_bound < cutoff)
        return not (exhausted and around.is_whole)

    def _centre(self, run: Run) -> Floats | None:
        problem, best = self.problem, run.state.incumbent
        x = self._structures.latest if best is None else problem.adopt(best)
        if x is None:
            return None
        return np.clip(
            np.where(problem.columns.integer, np.round(x), x), problem.lower, problem.upper
        )

    @cached_property
    def _covers(self) -> list[Ints]:
        """Two sets of factors that each make all products linear, as unlike as they can be."""
        if pools := find_pools(self.problem):
            sides = ([pool.fractions for pool in pools], [pool.flows for pool in pools])
            covers = [np.concatenate(side) for side in sides]
            if not self.problem.columns.integer[np.concatenate(covers)].any():
                return covers
        terms = self.problem.terms
        left, right = terms.left[terms.products], terms.right[terms.products]
        return unlike_covers(left, right, avoid=set(self.problem.integers.tolist()))

    @cached_property
    def _factors(self) -> list[Neighbourhood]:
        return [Neighbourhood(self._graph, cover, 0.15 * len(cover)) for cover in self._covers]
