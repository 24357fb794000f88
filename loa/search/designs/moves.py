"""The moves that suit a problem, and which of them is next."""

from collections.abc import Callable
from dataclasses import dataclass

from loa.relaxations.relaxation import Relaxation
from loa.search.designs.feasibility import Feasibility
from loa.search.designs.lns import NeighbourhoodSearch
from loa.search.designs.multistart import Multistart
from loa.search.designs.structures import StructureSearch
from loa.search.designs.subproblems import SearchMaker
from loa.search.pooling.network import PoolNetwork
from loa.search.pooling.pools import find_pools, is_pooling
from loa.search.pooling.restriction import Restriction
from loa.search.pooling.walk import Walk
from loa.search.run import Run

TERMS_PER_INTEGER = 15  # beyond which the NLP is the hard part, so few structures can be tried
LONGEST = 1e6  # the most that a move's length grows to


@dataclass(eq=False)
class Move:
    """Moves share the time by their weights, and more goes to one that has just paid."""

    step: Callable[[Run], bool]  # False if it has nothing new to try
    weight: float
    length: float = 1.0  # a factor on the time for one step
    growth: float = 1.0  # of the length, from one step to the next
    needs_point: bool = False
    spent: float = 0.0
    reward: float = 0.0  # for the last few steps
    gains: float = 0.0  # of all steps

    @property
    def turn(self) -> float:
        """The move with the lowest goes next."""
        return (self.spent + 0.2) / (self.weight * (1 + self.reward) * (1 + self.gains))

    def record(self, seconds: float, allowed: float, gain: float) -> None:
        self.spent += seconds + 0.01
        self.length = min(self.length * self.growth, LONGEST)
        self.gains += gain**0.5
        self.reward = 0.7 * self.reward + min(10.0, gain**0.5 / (seconds / allowed + 0.1))


def moves_for(structures: StructureSearch, make_search: SearchMaker) -> list[Move]:
    """The first is the one to begin with."""
    problem, has_start = structures.problem, structures.nlps.has_start
    relaxation = Relaxation(problem)
    near, starts = NeighbourhoodSearch(structures, make_search), Multistart(structures, relaxation)
    integers, binaries = len(problem.integers) > 0, len(problem.binaries) > 0
    nonconvex, bilinear = relaxation.sides.nonconvex.any(), len(problem.terms.products) > 0
    heavy = len(problem.terms) > TERMS_PER_INTEGER * len(problem.integers)
    masters = 0.3 if heavy else 1.0
    moves = [Move(structures.from_the_start, 0.5, length=20 if has_start else 2, growth=3)]
    if is_pooling(problem, pools := find_pools(problem)):
        network = PoolNetwork(problem, pools)
        restrict = Move(Restriction(network).restrict, 1.0 if integers else 4.0, length=2)
        moves.insert(has_start, restrict)
        moves += [] if integers else [Move(Walk(network).wander, 32.0, 2, needs_point=True)]
    if binaries:
        moves.append(Move(structures.cover, 4.0, length=5))
    if binaries and nonconvex:
        moves.append(Move(structures.flip, 4.0 if heavy else 0.3, length=5))
    if integers:
        moves.append(Move(near.some_integers, 0.7 * masters, length=0.7 if nonconvex else 1.0))
        moves.append(Move(near.by_tree, 0.6 * masters))
    if integers and nonconvex and not structures.is_huge:
        moves.append(Move(near.dived, 1.2 * masters, length=2))
        if bilinear:
            worst = Feasibility(problem).from_the_worst
            moves.append(Move(worst, 1.1 * masters, length=12, growth=1.5))
        moves.append(Move(near.accumulated, 0.8 * masters))
    if integers and nonconvex:
        moves.append(Move(near.linearised, 2.0 if structures.is_huge else masters))
    if bilinear:
        factors = near.one_factor if integers else near.some_factors
        moves.append(Move(factors, 0.7 * masters if integers else 0.5, needs_point=True))
    if nonconvex:
        moves.append(Move(starts.by_ipopt, 0.3 if integers else 1.0, length=3))
        moves.append(Move(starts.by_descent, 0.5 if integers else 1.0, length=2))
    return moves
