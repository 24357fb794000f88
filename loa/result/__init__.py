"""What `loa.solve` returns: a search's record, with its summary and tables."""

from dataclasses import dataclass, replace
from typing import Any

from loa.errors import LoaError
from loa.record import Record
from loa.result.markup import summary_html
from loa.result.summary import summary_text
from loa.result.tables import to_frame


@dataclass(frozen=True)
class Result(Record):
    """The outcome of `loa.solve`. Every number is in the model's own sense."""

    def to_pandas(self, table: str = "variables", *, time_limit: float | None = None) -> Any:
        """One table as a labelled DataFrame.

        Every result has `variables`, `choices`, `history`, `statistics`, `alternatives` and
        `marginals`. The model's builder may add more, such as `flows`, or `remedies` if the model
        is infeasible. Only `marginals` and `remedies` solve anything, within `time_limit` seconds.
        """
        return to_frame(self, table, time_limit)

    def __str__(self) -> str:
        return summary_text(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return summary_html(self)


def as_result(record: Record) -> Result:
    alternatives = tuple(map(as_result, record.alternatives))
    simplest = as_result(record.simplest) if record.simplest else None
    return replace(Result(**vars(record)), alternatives=alternatives, simplest=simplest)


def require_result(given: Any) -> None:
    if not isinstance(given, Result):
        raise LoaError(
            f"Expected the Result that loa.solve returns, got {type(given).__name__}. After a "
            "solve through Pyomo's newer interface, it is results.extra_info.result."
        )
