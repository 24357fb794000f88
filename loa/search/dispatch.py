"""How a search hands parts of its work to other threads and processes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from loa.arrays import Mask
from loa.backends.highs import LinearProgram
from loa.backends.milp import Effort, MilpSolution, solve_milp
from loa.meter import Meter
from loa.search.nodes import OpenNodes

MilpMaker = Callable[[], tuple[LinearProgram, Mask]]


@dataclass(frozen=True, eq=False)
class Parcel:
    """Some subtrees or one structure, for a worker, which computes `factory(run)(job)`.

    It keeps `factory(run)` for later jobs, so the factory travels to it only once.
    """

    factory: Callable[[Any], Callable[[Any], Any]]
    job: Any


class Divisible(Protocol):
    """A search whose bound covers its parcels until they are merged."""

    @property
    def done(self) -> bool: ...

    def split_off(self, parts: int) -> Parcel | None:
        """About one part in `parts` of its best work, if it can spare any."""

    def merge(self, parcel: Parcel, outcome: Any) -> None:
        """Take a parcel back. With no outcome the work was lost, and is open again."""


class Dispatcher:
    """This base has no workers, and `loa.parallel` brings them."""

    @property
    def idle(self) -> int:
        """How many more parcels it could take now."""
        return 0

    @property
    def threads(self) -> int:
        """How many threads search the run's tree now, its own included."""
        return 1

    def start(self, run: Any) -> None:
        """Start on a new run, and drop what is left of the last."""

    def close(self) -> None:
        """Stop all work."""

    def share(self, search: Divisible, nodes: OpenNodes | None = None) -> None:
        """Learn of a search that the run works on. Threads can search a tree's `nodes` in place."""

    def poll(self) -> None:
        """Merge the parcels that are back, and send new ones."""

    def wait(self, hurry: Divisible | None = None) -> None:
        """Idle for a moment, as workers have all that is left. Recall a parcel of `hurry`."""

    def solve_milp(self, forms: Sequence[MilpMaker], meter: Meter, effort: Effort) -> MilpSolution:
        """Solve a MILP that can be written in any of these forms."""
        return solve_milp(*forms[0](), meter, effort)
