"""The options of `loa.solve`. Each default and its description stand here once."""

import difflib
import math
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from loa.errors import LoaError
from loa.relaxations.schemes import APPROXIMATIONS, DEFAULT_SCHEME, SCHEMES
from loa.tolerances import FEASIBILITY

INNER_METHODS = ("auto", "milp", "branch", "local")
DEFAULT_SEGMENTS = 4


def _option(default: Any, about: str, choices: tuple[str, ...] = ()) -> Any:
    return field(default=default, metadata={"about": about, "choices": choices})


@dataclass(frozen=True)
class Options:
    gap: float = _option(1e-4, "Stop when the bound is within this share of the objective.")
    abs_gap: float | None = _option(
        None,
        "Stop when the bound is within this distance of the objective. `None` is 1e-6 times the "
        "size of the objective's smallest part, and at most 1e-6.",
    )
    tolerance: float = _option(
        FEASIBILITY,
        "The most by which a point may miss a constraint, both as a number and as a share of the "
        "constraint's largest part.",
    )
    time_limit: float | None = _option(None, "Seconds for the whole run, reading included.")
    method: str = _option(
        "auto",
        "The search: the fastest rigorous route, Bergamini's outer loop, one tree, Faria and "
        "Bagajewicz's interval exclusion, or Türkay and Grossmann's outer approximation.",
        ("auto", "loa", "branch", "exclusion", "classic"),
    )
    inner: str = _option(
        "auto",
        "How the outer loop solves a reduced NLP: `auto`, `milp` (MILP-2, as published), `branch`, "
        "`local` (a proof only if it is convex), or the name of a global Pyomo solver.",
    )
    scheme: str = _option(
        DEFAULT_SCHEME,
        "The piecewise scheme of MILP-1 and MILP-2. `pwl`, `pwl_log` and `discr_log` are "
        "approximations, which replace the search and give a point but no bound.",
        (*SCHEMES, *APPROXIMATIONS),
    )
    race: tuple[str, ...] = _option(
        (),
        "More schemes that race `scheme` on each MILP, one to a worker. The first to finish wins.",
    )
    segments: int = _option(DEFAULT_SEGMENTS, "The segments of each variable in an approximation.")
    grid: str = _option(
        "auto",
        "Whether MILP-1 gathers grid points as it goes, or is reset to its first grid. `auto` "
        "gathers them unless `tighten` is off.",
        ("auto", "accumulate", "reset"),
    )
    refine: str = _option(
        "midpoint",
        "What a grid gains: the middle of the active segment, or the relaxed solution's point.",
        ("midpoint", "point"),
    )
    tighten: bool = _option(True, "Presolve, cuts, FBBT and OBBT. Turn it off to retrace a paper.")
    alternatives: int | None = _option(None, "Also find this many best structures, in order.")
    workers: int = _option(1, "How many cores of this machine share the search.")
    executor: Any = _option(None, "A `concurrent.futures.Executor` or Dask client to search on.")
    ipopt: Any = _option(
        None, "The path of an `ipopt` executable for the local solves, or `executable` to find one."
    )
    tee: bool = _option(False, "Print a live table of the bounds.")
    simplest: float | None = _option(
        None, "Also find the design with the fewest pipes or units within this share of the best."
    )
    work_limit: float | None = _option(
        None, "A limit in counted work, where 1 is about a second. A run that it stops repeats."
    )
    seed: int = _option(0, "Another seed gives another course of the same search.")

    @staticmethod
    def from_keywords(keywords: dict[str, Any]) -> "Options":
        names = [option.name for option in fields(Options)]
        for name in keywords.keys() - names:
            near = difflib.get_close_matches(name, names, n=1)
            hint = f"Did you mean '{near[0]}'?" if near else f"The options are {', '.join(names)}."
            raise LoaError(f"Unknown option '{name}'. {hint}")
        return Options(**keywords)

    @property
    def approximate(self) -> bool:
        return self.scheme in APPROXIMATIONS

    @property
    def always_closes(self) -> bool:
        """Whether the search goes on until it has a proof, whatever the model."""
        rigorous = self.method != "classic" and self.inner in ("auto", "milp", "branch")
        return rigorous and not self.approximate

    def __post_init__(self) -> None:
        for option in fields(self):
            choices = option.metadata["choices"]
            if choices and getattr(self, option.name) not in choices:
                self._refuse(option.name, "one of " + ", ".join(map(repr, choices)))
        self._check_number("gap", Real, 0, 1, "a number from 0 up to 1, such as 1e-4")
        if self.abs_gap is not None:
            self._check_number("abs_gap", Real, 0, math.inf, "a finite number, 0 or more")
        self._check_number("tolerance", Real, 0, 1, "a number from 0 up to 1, such as 1e-6")
        self._check_number("workers", Integral, 1, math.inf, "a whole number, 1 or more")
        self._check_scheme()
        self._check_race()
        if self.time_limit not in (None, math.inf):
            self._check_number("time_limit", Real, 0, math.inf, "a number of seconds, or None")
        if self.work_limit not in (None, math.inf):
            self._check_number("work_limit", Real, 0, math.inf, "a number, 0 or more, or None")
        self._check_number("seed", Integral, 0, math.inf, "a whole number, 0 or more")
        if self.alternatives is not None:
            self._check_number("alternatives", Integral, 1, math.inf, "a whole number, 1 or more")
        if self.simplest is not None:
            self._check_number("simplest", Real, 0, math.inf, "a share, such as 0.001 for 0.1 %")
        for name in ("tighten", "tee"):
            if getattr(self, name) not in (True, False):
                self._refuse(name, "True or False")
        if not isinstance(self.inner, str):
            self._refuse("inner", f"one of {', '.join(INNER_METHODS)}, or a Pyomo solver's name")
        if self.inner != "auto" and self.method not in ("auto", "loa"):
            raise LoaError(
                f"inner='{self.inner}' belongs to the outer loop, which method='{self.method}' "
                "does not run. Use method='loa', or leave inner out."
            )

    def _check_scheme(self) -> None:
        self._check_number("segments", Integral, 1, 1001, "a whole number from 1 to 1000")
        if self.approximate:
            if (self.method, self.inner) != ("auto", "auto"):
                raise LoaError(
                    f"scheme='{self.scheme}' is an approximation, so no search can bound with it. "
                    "Leave method and inner out, or choose a piecewise scheme."
                )
        elif self.segments != DEFAULT_SEGMENTS:
            raise LoaError(
                f"segments belongs to the approximations {', '.join(APPROXIMATIONS)}: a search "
                "refines its own grids. For one relaxation on a fixed grid, use loa.relax."
            )

    def _check_race(self) -> None:
        if self.race in ((), []):
            return
        fit = [name for name, scheme in SCHEMES.items() if scheme.grids == "any"]
        listed = isinstance(self.race, tuple | list)
        if not listed or any(name not in fit for name in (self.scheme, *self.race)):
            self._refuse("race", f"a list of schemes that take any grid: {', '.join(fit)}")
        if self.workers == 1 and self.executor is None:
            raise LoaError("A race needs a worker for each scheme. Give workers or executor too.")

    def _check_number(self, name: str, kind: type, least: float, limit: float, wanted: str) -> None:
        value = getattr(self, name)
        if isinstance(value, bool) or not isinstance(value, kind) or not least <= value < limit:  # type: ignore[operator]
            self._refuse(name, wanted)

    def _refuse(self, name: str, wanted: str) -> None:
        raise LoaError(f"The option {name}={getattr(self, name)!r} is not valid. Give {wanted}.")
