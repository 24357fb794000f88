"""Ways to good points, and how much of the effort they may take."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain

import numpy as np

from loa.arrays import Floats, Ints
from loa.backends.milp import Effort, solve_milp
from loa.kernel.operators.power import SQUARE
from loa.problem.problem import Problem
from loa.relaxations.cover import unlike_covers
from loa.relaxations.relaxation import Relaxation
from loa.search.nodes import Aim
from loa.search.primal.local import LocalSearch
from loa.search.primal.plunges import Plunges, whole_point
from loa.search.run import Run
from loa.tighten.propagate import Box

Heuristic = Callable[[Floats, Box], object]
DIVE_WEIGHT = 3  # they find most points where there are integers


@dataclass
class Account:
    """Of one heuristic."""

    weight: float = 1.0
    patience: float = 6.0  # fruitless tries that halve the share of the work
    wait: float = 0.0  # the work before its first try
    spent: float = 0.0
    wins: int = 0
    fruitless: int = 0  # tries since the last gain by any

    @property
    def use(self) -> float:
        return self.spent / (1 + self.wins) / self.weight


class Heuristics:
    """Points come in the relaxation's columns, of which the local search's are the first."""

    def __init__(self, relaxation: Relaxation, local: LocalSearch, run: Run) -> None:
        self.relaxation, self.local, self.run = relaxation, local, run
        self.problem = problem = relaxation.problem
        self._born = run.clock.work
        has_products, has_integers = len(problem.terms.products) > 0, len(problem.integers) > 0
        nonconvex = bool(relaxation.sides.nonconvex.any())
        self.plunges = Plunges(relaxation, local)
        dives = [
            partial(dive, aim)
            for aim in (Aim.UPWARD_DIVE, Aim.CHEAP_DIVE)
            for dive in (self.plunges.within, self.plunges.near_the_best)
        ]
        useful: dict[Heuristic, bool] = {
            self.descend: nonconvex,
            self.local_nlp: not has_integers,
            self.relaxed_nlp: nonconvex and has_integers and _suits_ipopt(problem),
            **dict.fromkeys(dives[:1], has_integers),
            self.multistart: nonconvex,
            **dict.fromkeys(dives[1:], has_integers),
            self.alternate: has_products and nonconvex,
            self.perturb: nonconvex,
            self.trust_region_milp: nonconvex and has_integers,
        }
        self._accounts = {
            heuristic: Account(DIVE_WEIGHT, patience=12.0) if heuristic in dives else Account()
            for heuristic, wanted in useful.items()
            if wanted
        }
        if self.relaxed_nlp in self._accounts:
            self._accounts[self.relaxed_nlp].wait = 0.15  # most small models end sooner
        self._finishing = Account(patience=4.0) if nonconvex and has_integers else None
        self._turn = 0

    def maybe(self, x: Floats, box: Box) -> None:
        """Try the heuristic whose turn it is, if they are within their share of the work."""
        if (own := self._finishing) and self._is_due([own], 0.1) and self._is_new_design(x):
            self._try(self.finish, own, x, box)
        accounts, has_point = self._ready(), self.run.state.incumbent is not None
        if self._is_due(accounts.values(), 0.2, least=0.02 if has_point else 0.3):
            heuristic = min(accounts, key=lambda h: accounts[h].use)
            self._try(heuristic, accounts[heuristic], x, box)

    def first(self, x: Floats, bound: float) -> None:
        """One local search from the root's solution, and a few other tries if it finds no point."""
        box, state = (self.problem.lower, self.problem.upper), self.run.state
        if self.alternate in self._accounts and not len(self.problem.integers):
            self._try(self.alternate, self._accounts[self.alternate], x, box)
        for turn, (heuristic, account) in enumerate(list(self._ready().items())[:3]):
            if bound < state.cutoff and (not turn or state.incumbent is None):
                self._try(heuristic, account, x, box)
                self.run.clock.interlude()

    def _ready(self) -> dict[Heuristic, Account]:
        work = self.run.clock.work - self._born
        return {h: account for h, account in self._accounts.items() if account.wait <= work}

    def _is_due(self, accounts: Collection[Account], most: float, least: float = 0.0) -> bool:
        share = most / (1 + sum(account.fruitless / account.patience for account in accounts))
        spent = sum(account.spent for account in accounts)
        return spent <= max(least, share) * (self.run.clock.work - self._born)

    def _is_new_design(self, x: Floats) -> bool:
        return self.problem.is_whole(x) and self.plunges.is_new(x)

    def _try(self, heuristic: Heuristic, account: Account, x: Floats, box: Box) -> None:
        cutoff, work = self.run.state.cutoff, self.run.clock.work
        heuristic(x, box)
        account.spent += self.run.clock.work - work + 1e-3
        account.fruitless += 1
        if self.run.state.primal_bound < cutoff:
            account.wins += 1
            for other in (account, *self._accounts.values()):
                other.fruitless = 0

    def finish(self, x: Floats, box: Box) -> None:
        """A whole solution deep in the tree is near its structure's optimum."""
        self.local.descend(x, radius=0.1, steps=15)

    def local_nlp(self, x: Floats, box: Box) -> None:
        self.local.improve(x)

    def descend(self, x: Floats, box: Box) -> None:
        """Descend with the integers relaxed, round them, and descend again."""
        local, problem = self.local, self.local.problem
        x = x[: problem.size]
        if not self.problem.is_whole(x):
            wide = problem.lower, problem.upper
            relaxed = local.descent.descend(x, wide, steps=12)
            if relaxed is None or (rounded := self._round(relaxed)) is None:
                return
            x = rounded
        local.descend(x)

    def relaxed_nlp(self, x: Floats, box: Box) -> None:
        """As `descend`, for a smooth optimum of the relaxed NLP, which LPs only crawl towards."""
        local = self.local
        relaxed = local.relaxed_optimum(x)
        if relaxed is None or local.problem.cost @ relaxed >= self.run.state.cutoff:
            return
        if (rounded := self._round(relaxed, 0.06)) is not None:
            local.descend(rounded, radius=0.1, steps=15)

    def multistart(self, x: Floats, box: Box) -> None:
        """Descend from a random point."""
        problem = self.local.problem
        x = x[: problem.size]
        low = np.maximum(problem.lower, x - 1e3 * (1 + np.abs(x)))
        high = np.minimum(problem.upper, x + 1e3 * (1 + np.abs(x)))
        self.descend(low + (high - low) * self.run.random.random(len(x)) ** 2, box)

    def perturb(self, x: Floats, box: Box) -> None:
        """Shut a few of the best point's flows, descend, and then let them open again."""
        if (best := self.run.state.incumbent) is None:
            return self.multistart(x, box)
        problem, random = self.local.problem, self.run.random
        start = np.clip(np.nan_to_num(problem.adopt(best)), problem.lower, problem.upper)
        index = problem.terms.arguments
        running = index[(problem.lower[index] == 0) & (start[index] > 1e-6)]
        if not len(running):
            return self.multistart(x, box)
        upper = problem.upper.copy()
        upper[random.choice(running, random.integers(1, 4))] = 0.0
        if (shut := self.local.propagator.tighten(problem.lower, upper, rounds=3)) is None:
            return None
        if (end := self.local.descent.descend(start, shut, steps=8)) is not None:
            self.descend(end, box)

    def trust_region_milp(self, x: Floats, box: Box) -> None:
        """Take the best structure of the problem linearised at a point, and descend.

        Where that ends infeasible, linearise there and charge more for the linearisation's slack.
        """
        problem, best, random = self.local.problem, self.run.state.incumbent, self.run.random
        x, radius, descent = x[: problem.size], 1.0, self.local.descent
        if best is not None and random.random() < 0.6:
            x, radius = np.nan_to_num(problem.adopt(best)), random.choice([0.03, 0.1, 0.3, 1.0])
        for penalty in (1e3, 1e4, 1e4, 1e4) if best is None else (30.0, 300.0, 3e3):
            if best is None:
                rounded = descent.round(x, radius, penalty, _quick(100))
            else:  # HiGHS would cost more than a better point is likely to save
                rounded = whole_point(*descent.linearised(x, radius, penalty), self.run)
            if rounded is None:
                return
            value, x = self.local.descend(rounded)
            if value is not None:
                return

    def alternate(self, x: Floats, box: Box) -> None:
        """Fix one factor of every product and solve what is left, then the other factor."""
        problem, run, best = self.local.problem, self.run, math.inf
        self._turn += 1
        x, found = x[: problem.size], None
        for step in range(2 if len(problem.integers) else 4):
            cover = self._covers[(self._turn + step) % 2]
            lower, upper = problem.lower.copy(), problem.upper.copy()
            lower[cover] = upper[cover] = x[cover]
            program = self._plain.program(lower, upper, self._plain.cold_start().points)
            if len(problem.integers):
                end = solve_milp(program, problem.columns.integer, run.clock, _quick(50)).x
            else:
                end = run.simplex.solve(program).x
            if end is not None:
                x = found = end
                if (value := float(problem.cost @ x)) > best - 1e-4 * abs(value):
                    break
                best = value
        if found is not None:
            run.state.offer(problem, found, 1e-8)
            self.local.descend(found, radius=0.1)

    def _round(self, x: Floats, radius: float = 0.2) -> Floats | None:
        """Whole integers that suit x: those that its flows force, or else by a dive or a MILP."""
        problem, index = self.local.problem, self.local.problem.integers
        upward = x.copy()
        upward[index] = np.ceil(x[index] - 1e-6)
        if problem.accepts(problem.complete(upward), 1e-2):
            return upward
        descent = self.local.descent
        ways = (radius, 30.0), (1.0, 300.0)  # each a radius and a penalty
        ends = chain(
            (whole_point(*descent.linearised(x, *way), self.run) for way in ways),
            (descent.round(x, *way, _quick(20)) for way in ways),
        )
        return next((end[: problem.size] for end in ends if end is not None), None)

    @cached_property
    def _plain(self) -> Relaxation:
        return Relaxation(self.local.problem)

    @cached_property
    def _covers(self) -> list[Ints]:
        """Two covers of the products of continuous columns, as unlike as they can be."""
        terms, integer = self.local.problem.terms, self.local.problem.columns.integer
        index = terms.products[~(integer[terms.left] | integer[terms.right])[terms.products]]
        return unlike_covers(terms.left[index], terms.right[index])


def _quick(nodes: int) -> Effort:
    return Effort(gap=1e-3, nodes=nodes, heuristics=False, proof=False, share=0.04)


def _suits_ipopt(problem: Problem) -> bool:
    """Whether its relaxed NLP is cheap to solve, and likely to end away from a vertex."""
    is_curved = any(operator != SQUARE for operator, _ in problem.terms.curves)
    return is_curved and len(problem.terms) < 400 and not len(problem.switched)
