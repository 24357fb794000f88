"""A finished run: its check against the reference value, and its place in a file of rows."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmarks.suites import Instance

FORMAT_VERSION = 1
# Reference values are rounded, and come from points that are feasible only within a tolerance.
REFERENCE_TOLERANCE = 1e-5
NEAR = 0.01  # a point within this share of the reference counts as a good one


@dataclass(frozen=True)
class Run:
    instance: Instance
    solver: str
    gap: float
    status: str
    seconds: float
    objective: float | None = None
    bound: float | None = None
    maximise: bool = False
    nodes: int = 0
    megabytes: float = 0.0
    note: str = ""
    points: Sequence[Sequence[float]] = ()  # the seconds and the value of each, in order of time

    def _excess(self, value: float) -> float:
        """How much worse than the reference a value is, relative to the reference's size."""
        reference = self.instance.reference
        return (-1 if self.maximise else 1) * (value - reference) / max(1.0, abs(reference))

    @property
    def fault(self) -> str:
        """Why the answer contradicts the reference, or an empty string."""
        if self.status in ("infeasible", "unbounded"):
            return f"claims that the model is {self.status}"
        if self.bound is not None and self._excess(self.bound) > REFERENCE_TOLERANCE:
            return "the bound cuts off a known point"
        if self.instance.known_optimal and self.beats_reference:
            return "the point is better than the proven optimum"
        if self.status == "optimal" and (
            self.objective is None or self._excess(self.objective) > self.gap + REFERENCE_TOLERANCE
        ):
            return "claims an optimum that is worse than a known point"
        return ""

    @property
    def beats_reference(self) -> bool:
        margin = self.gap + REFERENCE_TOLERANCE
        return self.objective is not None and self._excess(self.objective) < -margin

    @property
    def proved(self) -> bool:
        in_time = self.seconds <= self.instance.time_limit
        return self.status == "optimal" and in_time and not self.fault

    @property
    def charged_seconds(self) -> float:
        return self.seconds if self.proved else self.instance.time_limit

    @property
    def gap_left(self) -> float:
        if self.objective is None or self.bound is None:
            return math.inf
        return abs(self.objective - self.bound) / max(abs(self.objective), 1e-9)

    @property
    def is_near_reference(self) -> bool:
        return self.objective is not None and self._excess(self.objective) <= NEAR

    @property
    def seconds_to_point(self) -> float:
        return self.points[0][0] if self.points else self.instance.time_limit

    @property
    def primal_integral(self) -> float:
        """The primal gap of Berthold (2013), summed over the time limit. It is 1 with no point."""
        total, gap, since, limit = 0.0, 1.0, 0.0, self.instance.time_limit
        for seconds, value in self.points:
            total += gap * (min(seconds, limit) - since)
            gap, since = min(gap, self._primal_gap(value)), min(seconds, limit)
        return total + gap * (limit - since)

    def _primal_gap(self, value: float) -> float:
        reference = self.instance.reference
        if self._excess(value) <= REFERENCE_TOLERANCE:
            return 0.0
        return min(1.0, abs(value - reference) / max(abs(value), abs(reference)))

    def to_line(self) -> str:
        return json.dumps({"version": FORMAT_VERSION} | asdict(self)) + "\n"


def read_runs(path: Path) -> list[Run]:
    runs = []
    for line in path.read_text(encoding="utf-8").splitlines():
        fields = json.loads(line)
        if fields.pop("version", None) != FORMAT_VERSION:
            raise SystemExit(f"{path} does not hold benchmark rows of version {FORMAT_VERSION}.")
        runs.append(Run(**fields | {"instance": Instance(**fields["instance"])}))
    return runs
