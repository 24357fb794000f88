"""How a local solver has fared in a run, so that a hopeless one is not paid for again."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

from loa.errors import SubsolverError
from loa.meter import Meter

PATIENCE = 3  # one problem may trip a sound solver, so failures must outnumber answers by this
_LONGEST_REASON = 300


@dataclass
class Attempts:
    solver: str  # as the subject of a sentence
    remedy: str
    credit: int = PATIENCE
    sentence: str = ""

    def check(self) -> None:
        if self.credit <= 0:
            raise SubsolverError(f"{self.solver} kept failing, so the run went on without it.")

    def answered(self) -> None:
        self.credit += 1

    def failed(self, ending: str, output: str) -> SubsolverError:
        """The error to raise. Each repeats the first, so that the user gets one note."""
        self.credit -= 1
        if not self.sentence:
            said = " ".join(output.split()).rstrip(".")
            said = said if len(said) <= _LONGEST_REASON else f"...{said[-_LONGEST_REASON:]}"
            self.sentence = (
                f"{self.solver} {ending}{f' ({said})' if said else ''}. Good points may have been "
                f"missed, but the bound holds. {self.remedy}"
            )
        return SubsolverError(self.sentence)


# A local solver is made anew for each problem. What all those of one run share is the meter.
_by_run: WeakKeyDictionary[Meter, dict[str, Attempts]] = WeakKeyDictionary()


def attempts_of(solver: str, remedy: str, meter: Meter) -> Attempts:
    return _by_run.setdefault(meter, {}).setdefault(solver, Attempts(solver, remedy))
