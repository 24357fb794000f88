"""Every heuristic, with its weight and its entry in the scheduler's rule.

A proof has the weight 1. With a point in hand, a heuristic gets its first call once the proof has
done about `entry / weight` of work, and later if the proof goes well.
"""

from loa.search import tuning
from loa.search.heuristics.base import Context, FromModel, FromSample
from loa.search.heuristics.diving import Diving
from loa.search.heuristics.fixed_slp import FixedSlp
from loa.search.heuristics.flips import Flips
from loa.search.heuristics.given_start import GivenStart
from loa.search.heuristics.ipopt_starts import IpoptStarts
from loa.search.heuristics.linearised import LinearisedLns
from loa.search.heuristics.lns import Lns
from loa.search.heuristics.perturbation import Perturbation
from loa.search.heuristics.polish import Polish
from loa.search.heuristics.pool_restriction import PoolRestriction
from loa.search.heuristics.pool_walk import PoolWalk
from loa.search.heuristics.rins import Rins
from loa.search.heuristics.set_covering import SetCovering
from loa.search.heuristics.slp import Slp
from loa.search.heuristics.tangent_milp import TangentMilp
from loa.search.heuristics.undercover import Undercover
from loa.search.local.reduced import ReducedNlps
from loa.search.run import Run
from loa.search.task import Account

HEURISTICS: dict[str, tuple[type[FromSample | FromModel], float, float]] = {
    "SLP": (Slp, 0.1, 0.0),
    "fixed SLP": (FixedSlp, 0.5, 0.001),
    "polish": (Polish, 0.1, 0.003),
    "diving": (Diving, 0.12, 0.0045),
    "RINS": (Rins, 0.12, 0.009),
    "perturbation": (Perturbation, 0.07, 0.003),
    "tangent MILP": (TangentMilp, 0.08, 0.006),
    "given start": (GivenStart, 0.2, 0.4),
    "restriction": (PoolRestriction, 0.3, 0.65),
    "set covering": (SetCovering, 0.3, 0.7),
    "pool walk": (PoolWalk, 2.5, 6.0),
    "LNS": (Lns, 0.7, 2.0),
    "flips": (Flips, 0.2, 0.55),
    "linearised": (LinearisedLns, 0.4, 1.2),
    "undercover": (Undercover, 0.25, 0.62),
    "Ipopt starts": (IpoptStarts, 0.1, 0.4),
}


def all_heuristics(run: Run, nlps: ReducedNlps | None = None) -> list[Account]:
    """Without the model's own NLPs, only those that start from a sample."""
    context, problem, accounts = Context(run, nlps), nlps and nlps.hull.problem, []
    entries = problem.entries if problem else 0
    is_heavy = problem and len(problem.terms) > tuning.HEAVY * len(problem.integers)
    for name, (kind, weight, entry) in HEURISTICS.items():
        entry *= 1 + tuning.BUDGET_PER_ENTRY * entries / tuning.LEAST_BUDGET  # as a call's cost
        if needs_sample := issubclass(kind, FromSample):
            entry += tuning.SAMPLE_ENTRY * (nlps.excess if nlps else 0)
        if problem or needs_sample:
            factor = kind.if_heavy if is_heavy else 1.0  # which brings no first call forward
            terms = factor * weight, max(factor, 1.0) * entry, tuning.PATIENCE
            accounts.append(Account(kind(name, context), *terms))
    return accounts
