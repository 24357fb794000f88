"""The one interface of the tree, the outer loop and the heuristics, and the account of each."""

import bisect
import math
from dataclasses import dataclass, field
from typing import Protocol


class Task(Protocol):
    """A search of one region that can be paused between its steps."""

    @property
    def name(self) -> str:
        """The part of the solver that its next step belongs to."""

    @property
    def bound(self) -> float:
        """Proved for the whole region, also in the middle of a step. A heuristic's is -inf."""

    @property
    def done(self) -> bool:
        """Whether a step would be useless now. The gap may still be open."""

    def advance(self) -> None: ...


class Progress:
    """A quantity that rises with a task's work."""

    def __init__(self, level: float = 0.0) -> None:
        self._work, self._levels, self.level = [0.0], [level], level
        self.recent = 0.0  # by how much it rose during the latter half of the work

    def record(self, work: float, level: float) -> None:
        self.level = max(self.level, level)
        self._work.append(work)
        self._levels.append(self.level)
        self.recent = self.level - self._levels[bisect.bisect_right(self._work, work / 2) - 1]


@dataclass(eq=False)
class Account:
    """The work that one task has used, and what it has gained."""

    task: Task
    weight: float = 1.0
    entry: float = 0.0  # work that it is charged beforehand, so that a costly task starts late
    patience: float = math.inf
    floor: float = 1.0  # what the base of its share falls to
    work: float = 0.0
    fruitless: int = 0  # steps since its last gain
    gains: Progress = field(default_factory=Progress)
