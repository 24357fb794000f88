"""The few figures that a report opens with."""

from loa.allowance import Allowance
from loa.application import Figure, application_of
from loa.record import Record
from loa.result.summary import facts, rounded


def headline(result: Record, allowance: Allowance) -> list[Figure]:
    """The model's builder may search within the allowance for a design to compare with."""
    if result.objective is None:
        return []
    summary = facts(result)
    figures = application_of(result.model).headline(result, allowance)
    gap = Figure("Gap", summary.get("gap", "no bound"), summary["status"])
    return [*(figures or [Figure("Objective", rounded(result.objective))]), gap]
