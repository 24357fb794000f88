"""The one protocol through which the solver and `Result` learn what a model's builder knows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from loa.allowance import Allowance
from loa.record import Record

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Figure:
    """One of the numbers that a report opens with."""

    title: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Remedies:
    """The changes that make an infeasible model feasible."""

    rows: Rows
    remark: str = ""  # says why there are no rows


class Application:
    """A builder leaves an instance of a subclass on its model, as `model.loa_application`.

    This class gives the answers for a plain Pyomo model. Only a method that takes an `Allowance`
    may start a search, and it must keep within that allowance.
    """

    def prepared(self, model: Any) -> Any:
        """The model to search.

        It may be a copy with a starting design in its variables, or with tighter bounds that keep
        an optimum. The best point is written back into `model` by name.
        """
        return model

    def flows(self, model: Any) -> Sequence[Any]:
        """The variables that the search should set to 0 where that costs nothing."""
        return ()

    def notes(self, model: Any) -> Sequence[str]:
        """The sentences that every result of this model carries."""
        return ()

    def advice(self, model: Any) -> Sequence[str]:
        """The sentences that a result gains if the run ends without a proof."""
        return ()

    def objective_unit(self, model: Any) -> str:
        return ""

    def tables(self, result: Record) -> dict[str, Rows]:
        """The tables that describe the result's point. Each is a section of the report too."""
        return {
            "choices": [{"chosen": name} for name in result.structure],
            "variables": [{"variable": name, "value": x} for name, x in result.values.items()],
        }

    def headline(self, result: Record, allowance: Allowance) -> list[Figure]:
        """The figures that a report shows in place of the bare objective."""
        return []

    def remedies(self, model: Any, allowance: Allowance) -> Remedies | None:
        """The remedies for a model that is infeasible, or None if the builder offers none."""
        return None


def application_of(model: Any) -> Application:
    found = getattr(model, "loa_application", None)
    return found if isinstance(found, Application) else Application()
