"""What is known about a model when a run ends, and why it ended."""

from enum import StrEnum


class Status(StrEnum):
    """What is known about the model."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FEASIBLE = "feasible"
    UNKNOWN = "unknown"


class StoppedBy(StrEnum):
    """Why the run ended."""

    GAP = "gap"  # the proof is complete, also one of infeasibility or unboundedness
    TIME_LIMIT = "time_limit"
    WORK_LIMIT = "work_limit"
    INTERRUPT = "interrupt"
    NUMERICS = "numerics"
    METHOD = "method"  # the chosen method has ended, and cannot prove more on this model
    MISSING_BOUND = "missing_bound"  # a proof needs a bound on some variable, which a note names


ENDINGS = {
    StoppedBy.GAP: "",
    StoppedBy.TIME_LIMIT: " (stopped by the time limit)",
    StoppedBy.WORK_LIMIT: " (stopped by the work limit)",
    StoppedBy.INTERRUPT: " (interrupted)",
    StoppedBy.NUMERICS: " (numerical trouble left the gap open)",
    StoppedBy.METHOD: " (this method can prove no more on this model)",
    StoppedBy.MISSING_BOUND: " (a proof needs a bound that the model lacks)",
}
