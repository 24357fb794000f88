"""From a Pyomo model to the flat problem that is searched."""

from typing import Any

from loa.clock import Clock
from loa.options import Options
from loa.problem.scaling import better_scalings
from loa.problem.sizes import find_sizes
from loa.reading.points import Points
from loa.reading.reader import read_model, rescaled
from loa.relaxations.hull import Hull, build_hull


def flatten(model: Any, options: Options, clock: Clock) -> tuple[Points, Hull | None]:
    """The model is read again for as long as a variable needs another scaling."""
    compact = options.tighten and options.method in ("auto", "branch")
    reading = read_model(model, clock)
    # Checking, naming and loading the last point take about half as long as reading.
    clock.limit -= 0.5 * clock.elapsed
    for readings_left in (2, 1, 0):
        gdp = reading.gdp
        if (hull := build_hull(gdp, clock, options.tighten, compact)) is None:
            return Points(reading), None
        box = hull.problem.lower[: gdp.body.size], hull.problem.upper[: gdp.body.size]
        sizes = find_sizes(gdp, *box)
        if not (readings_left and (scalings := better_scalings(gdp, *box, sizes))):
            break
        reading = rescaled(reading, scalings, clock)
    return Points(reading, sizes), hull
