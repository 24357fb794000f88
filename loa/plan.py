"""What the options of a solve mean for each part of the search, worked out once."""

from dataclasses import dataclass

from loa.options import Options

BY_TREE = ("auto", "branch")  # as values of `method` and of `inner`


@dataclass(frozen=True)
class Plan:
    method: str  # as the option, or "approximate"
    inner: str  # as the option, but "auto" is "branch"
    scheme: str
    race: tuple[str, ...]
    segments: int
    refine: str
    accumulates_grids: bool
    has_compact_hull: bool  # big-M rows stand for the hull of a few linear inequalities
    tightens_root: bool  # presolve, probing, RLT cuts, OBBT, and restarts with more of them
    cuts_root: bool  # rounds of integer cuts
    tightens_regions: bool  # FBBT in each region of interval exclusion
    speeds_up_milps: bool  # MILP-1 and MILP-2 get the cutoff, and a tree takes over if they crawl
    seeks_designs: bool  # the heuristics that need no relaxation run too
    has_own_ipopt: bool


def make_plan(options: Options) -> Plan:
    tighten, method = options.tighten, options.method
    is_own = tighten and method in BY_TREE
    if method == "auto" and options.inner != "auto":
        method = "loa"
    return Plan(
        method="approximate" if options.approximate else method,
        inner="branch" if options.inner == "auto" else options.inner,
        scheme=options.scheme,
        race=tuple(options.race),
        segments=options.segments,
        refine=options.refine,
        accumulates_grids=tighten if options.grid == "auto" else options.grid == "accumulate",
        has_compact_hull=is_own,
        tightens_root=tighten,
        cuts_root=tighten,
        tightens_regions=tighten,
        speeds_up_milps=tighten,
        seeks_designs=is_own and options.inner in BY_TREE and not options.approximate,
        has_own_ipopt=options.ipopt is None,
    )
