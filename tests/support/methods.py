"""The options that select each route through the solver."""

from loa.pipeline.methods import METHODS as REGISTERED

ROUTES = {
    "auto": {},
    "branch": {"method": "branch"},
    "loa-milp": {"method": "loa", "inner": "milp"},
    "loa-branch": {"method": "loa", "inner": "branch"},
    "paper": {"method": "loa", "inner": "milp", "tighten": False},
    "exclusion": {"method": "exclusion"},
    "classic": {"method": "classic"},
}
METHODS = {name: o for name, o in ROUTES.items() if o.get("method", "auto") in REGISTERED}
# "classic" proves only convex models and "paper" is slow, so they need only never be wrong.
RIGOROUS = [name for name in METHODS if name not in ("classic", "paper")]
