"""What must hold of a result however the run ended."""

import math


def check_against_optimum(result, optimum):
    """No bound, at any time, passes the optimum, no point beats it, and "optimal" meets the gap."""
    sign, noise = -1 if result.maximise else 1, 1e-5 * (1 + abs(optimum))
    assert result.status in ("optimal", "feasible", "unknown")
    for bound in [result.bound, *(iteration.bound for iteration in result.history)]:
        assert sign * bound <= sign * optimum + noise
    value = math.inf if result.objective is None else sign * result.objective
    assert value >= sign * optimum - noise
    assert (result.objective is None) == (result.status == "unknown")
    if result.status == "optimal":
        assert value - sign * result.bound <= max(1e-4 * abs(value), 1e-6)
