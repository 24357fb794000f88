"""From a Pyomo model to the flat problem that is searched."""

from dataclasses import replace
from typing import Any

import numpy as np

from loa.meter import Meter
from loa.options import Options
from loa.plan import make_plan
from loa.problem.scaling import better_scalings
from loa.problem.sizes import find_sizes
from loa.reading.points import Points
from loa.reading.reader import Style, read_again, read_model, rescaled
from loa.relaxations.hull import Hull, build_hull
from loa.tolerances import INFINITE

FOR_SEARCH = Style(reformulates=True)


def flatten(
    model: Any, options: Options, meter: Meter, style: Style = FOR_SEARCH
) -> tuple[Points, Hull | None]:
    """The model is read again for as long as it needs other scalings, or a limit that it lacks."""
    plan, deadline, began = make_plan(options), meter.deadline, meter.deadline.elapsed
    reading = read_model(model, meter, style)
    # Checking, naming and loading the last point take about half as long as reading.
    deadline.limit -= 0.5 * (deadline.elapsed - began)
    for readings_left in (2, 1, 0):
        gdp = reading.gdp
        if (hull := build_hull(gdp, meter, plan.tightens_root, plan.has_compact_hull)) is None:
            return Points(reading, tolerance=options.tolerance), None
        box = hull.problem.lower[: gdp.body.size], hull.problem.upper[: gdp.body.size]
        sizes = find_sizes(gdp, *box)
        scalings, cost_unit = better_scalings(gdp, *box, sizes)
        # A limit that was left out as vast may bind, if a range such as an exponential's is too.
        is_reached = bool(gdp.waived and ((np.abs(box) >= INFINITE) & np.isfinite(box)).any())
        if not (readings_left and (scalings or cost_unit != 1 or is_reached)):
            break
        style = rescaled(reading, scalings, cost_unit)
        style = replace(style, keeps_vast_limits=style.keeps_vast_limits or is_reached)
        reading = read_again(reading.source, meter, style)
    return Points(reading, sizes, options.tolerance), hull
