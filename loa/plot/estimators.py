"""A term between the estimators that a relaxation puts in its place."""

import math
from itertools import pairwise
from typing import Any

from loa.errors import LoaError
from loa.plot.canvas import BLUE, INK, ORANGE, PALE, new_figure

_SAMPLES = 48  # each costs two small MILPs


def estimator(expression: Any, segments: int = 4, gamma: float = 1.0, against: Any = None) -> Any:
    """A Pyomo expression, such as `x**0.6` or `x * y`, with its estimators on a grid.

    The grid is that of `loa.relax`, on the variable `against` (by default the first). Any other
    variable is held at its value, or in the middle of its bounds if it has none.
    """
    from loa.relaxations.schemes.base import power_grid

    with new_figure(6.4, 3.7) as figure:
        term = _Term(expression, against)
        term.relaxed(term.x.lb, segments, gamma)  # refuses a bad grid
        grid = power_grid(term.x.lb, term.x.ub, segments, gamma)
        steps = max(2, 2 * round(_SAMPLES / 2 / segments))
        xs = [a + (b - a) * k / steps for a, b in pairwise(grid) for k in range(steps)] + grid[-1:]
        under, over = zip(*(term.relaxed(x, segments, gamma) for x in xs), strict=True)
        fine = power_grid(term.x.lb, term.x.ub, 400)

        axes = figure.add_subplot()
        axes.plot(fine, [term.exact(x) for x in fine], color=INK, linewidth=2, label="exact")
        axes.plot(xs, under, color=BLUE, linewidth=1.2, label="underestimator")
        axes.plot(xs, over, color=ORANGE, linewidth=1.2, label="overestimator")
        axes.fill_between(xs, under, over, color=BLUE, alpha=0.1, linewidth=0)
        for k, point in enumerate(grid):
            axes.axvline(point, color=PALE, linewidth=0.8, zorder=0, label=None if k else "grid")
        axes.set(xlabel=_label(term.variable), ylabel=_label(expression))
        axes.set_title(", ".join(f"{name} = {x:g}" for name, x in term.held.items()), size=9)
        figure.legend(loc="outside upper center", ncols=4)
    return figure


class _Term:
    """A model of `w == expression` on copies of the variables, which spares the user's own."""

    def __init__(self, expression: Any, against: Any) -> None:
        import pyomo.environ as pyo
        from pyomo.core.expr.visitor import identify_variables, replace_expressions

        is_pyomo = hasattr(expression, "is_expression_type")
        variables = list(identify_variables(expression, include_fixed=False)) if is_pyomo else []
        if not variables:
            raise LoaError("Give a Pyomo expression with a free variable, such as model.x**0.6.")
        self.variable = variables[0] if against is None else against
        if not any(variable is self.variable for variable in variables):
            raise LoaError(f"against={against} is not a free variable of {expression}.")
        model = self.model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(variables)))
        model.at = pyo.Param(range(len(variables)), mutable=True, initialize=0.0)
        self.held: dict[str, float] = {}
        for k, variable in enumerate(variables):
            if None in variable.bounds or variable.lb >= variable.ub:
                raise LoaError(f"Give '{variable.name}' a lower bound and a greater upper bound.")
            model.x[k].bounds = variable.bounds
            if variable is self.variable:
                self.x, self.at = model.x[k], model.at[k]
            else:
                value = sum(variable.bounds) / 2 if variable.value is None else variable.value
                model.at[k] = model.x[k].value = self.held[variable.name] = value
        copies = {id(variable): model.x[k] for k, variable in enumerate(variables)}
        self.expression = replace_expressions(expression, copies)
        # Rows hold the variables in place. Bounds would shrink the grid to a point.
        model.place = pyo.Constraint(range(len(variables)), rule=lambda m, k: m.x[k] == m.at[k])
        model.w = pyo.Var()
        model.expression = pyo.Constraint(expr=model.w == self.expression)
        model.objective = pyo.Objective(expr=model.w)

    def relaxed(self, x: float, segments: int, gamma: float) -> tuple[float, float]:
        """The least and the greatest value that the relaxation allows at x."""
        from pyomo.environ import maximize, minimize

        from loa.analysis.studies.single import relax

        self.at.set_value(x)
        ends = []
        for sense in (minimize, maximize):
            self.model.objective.sense = sense
            bound = relax(self.model, segments=segments, gamma=gamma, partition=[self.x]).bound
            ends.append(bound if math.isfinite(bound) else math.nan)
        return ends[0], ends[1]

    def exact(self, x: float) -> float:
        self.x.set_value(x, skip_validation=True)
        try:
            return float(self.expression())
        except (ArithmeticError, TypeError, ValueError):  # outside the domain
            return math.nan


def _label(expression: Any) -> str:
    """Its text, and its units if the model gives any."""
    from pyomo.core.base.units_container import UnitsError, units
    from pyomo.core.expr.visitor import identify_variables

    text = str(expression)
    text = text if len(text) <= 48 else f"{text[:45]}..."
    if all(variable.get_units() is None for variable in identify_variables(expression)):
        return text
    try:
        return f"{text} ({units.get_units(expression)})"
    except UnitsError:
        return text
