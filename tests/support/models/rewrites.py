"""Ways to write the same model differently. Each changes a model in place.

A rewrite returns the factor by which it multiplies the optimum, or None for 1.
"""

from functools import partial
from operator import add, mul

import pyomo.environ as pyo
from pyomo.core.expr import SumExpression, identify_variables, replace_expressions
from pyomo.gdp import Disjunct, GDP_Error

BLOCKS = (pyo.Block, Disjunct)
FACTORS = [1e-6, 1e-4, 1e-2, 1, 1e2, 1e4, 1e6]


class Unfit(Exception):
    """The rewrite would change what this model means."""


def _all(model, kind):
    return list(model.component_data_objects(kind, active=True, descend_into=BLOCKS))


def _variables(model):
    """Those that the model's rows use, less the binaries."""
    used = (v for row in _all(model, pyo.Constraint) for v in identify_variables(row.body))
    both = (*used, *identify_variables(_all(model, pyo.Objective)[0].expr))
    return [v for v in {id(v): v for v in both}.values() if not (v.fixed or v.is_binary())]


def _set_row(row, lower, body, upper):
    row.set_value(body == lower if lower == upper else (lower, body, upper))


def _rewrite(model, change):
    for row in _all(model, pyo.Constraint):
        _set_row(row, row.lb, change(row.body), row.ub)
    for goal in _all(model, pyo.Objective):
        goal.expr = change(goal.expr)


def _add_row(block, relation):
    if block.component("added") is None:
        block.added = pyo.ConstraintList()
    block.added.add(relation)


def _each(function, sides):
    return tuple(None if side is None else function(side) for side in sides)


def rescale_variables(model, draw):
    standins = {}
    for var in _variables(model):
        if var.is_continuous():
            factor = draw.choice(FACTORS)
            var.bounds, standins[id(var)] = _each(partial(mul, factor), var.bounds), var / factor
    _rewrite(model, lambda expression: replace_expressions(expression, standins))


def shift_variables(model, draw):
    standins = {}
    for var in _variables(model):
        shift = draw.choice([0, -3, 273, -1e4, 1e6])
        bounds = _each(partial(add, shift), var.bounds)
        var.domain = pyo.Reals if var.is_continuous() else pyo.Integers
        var.bounds, standins[id(var)] = bounds, var - shift
    _rewrite(model, lambda expression: replace_expressions(expression, standins))


def rescale_rows(model, draw):
    for row in _all(model, pyo.Constraint):
        factor = draw.choice(FACTORS)
        lower, upper = _each(partial(mul, factor), (row.lb, row.ub))
        _set_row(row, lower, factor * row.body, upper)


def change_units(model, draw, decades=9):
    """Each continuous variable, each row and the objective get a random unit of their own."""

    def unit():
        return 10 ** draw.uniform(-decades, decades)

    if any(var.lb and var.lb > 1e11 and var.ub < 2 * var.lb for var in _variables(model)):
        raise Unfit  # the rounding of such a time stamp would change the model
    standins = {}
    for var in _variables(model):
        if var.is_continuous():
            factor = unit()
            var.bounds, standins[id(var)] = _each(partial(mul, factor), var.bounds), var / factor
            var.set_value(var.value and factor * var.value, skip_validation=True)
    _rewrite(model, lambda expression: replace_expressions(expression, standins))
    for row in _all(model, pyo.Constraint):
        lower, upper = _each(partial(mul, factor := unit()), (row.lb, row.ub))
        _set_row(row, lower, factor * row.body, upper)
    (goal,) = _all(model, pyo.Objective)
    goal.expr = (factor := unit()) * goal.expr
    return factor


def reorder_terms(model, draw):
    def shuffled(node):
        if not getattr(node, "is_expression_type", bool)():
            return node
        arguments = [shuffled(argument) for argument in node.args]
        if isinstance(node, SumExpression):
            return sum(draw.sample(arguments, len(arguments)))
        return node.create_node_with_local_data(tuple(arguments))

    _rewrite(model, shuffled)


def add_redundant_rows(model, draw):
    """Blends of two rows of one block, and each row again in shares that should add up to 1."""
    for block in [model, *_all(model, Disjunct)]:
        rows = list(block.component_data_objects(pyo.Constraint, active=True))
        for row in rows:
            other, share = draw.choice(rows), draw.choice([0.1, 0.3, 1 / 3, 0.7])
            blend = share * row.body + (1 - share) * other.body
            if row.equality and other.equality:
                _add_row(block, blend == share * row.ub + (1 - share) * other.ub)
            elif row.has_ub() and other.has_ub():
                _add_row(block, blend <= share * row.ub + (1 - share) * other.ub)


def add_cancelling_terms(model, draw):
    variables = _variables(model)

    def nothing():
        x, y = (v / max(1, abs(v.lb or 0), abs(v.ub or 0)) for v in draw.choices(variables, k=2))
        shares = draw.choice([(0.7, 0.2, 0.1, -1), (0.1, 0.2, -0.3), (1 / 3, 1 / 7, -10 / 21)])
        return draw.choice(
            [
                sum(share * x for share in shares),
                sum(share * x * y for share in shares),
                sum(share * x for share in shares) * y,
                (100.1 * x - 100 * x) * 3 - 0.3 * x,
            ]
        )

    _rewrite(model, lambda expression: expression + nothing())
    for block in [model, *_all(model, Disjunct)]:
        _add_row(block, nothing() == 0)


def loosen_bounds(model, draw):
    """Rows take over the bounds, which are dropped or put at 1e9."""
    for var in _variables(model):
        lower, upper = var.bounds
        if lower is not None or upper is not None:
            _add_row(model, (lower, var, upper))
        var.domain = pyo.Reals if var.is_continuous() else pyo.Integers
        far = 1e9 * max([1, *(abs(side) / 1e3 for side in (lower, upper) if side)])
        implied = lower is not None and upper is not None
        var.bounds = draw.choice([(None, None), (-far, far)]) if implied else (None, None)


def flip_sense(model, draw):
    (goal,) = _all(model, pyo.Objective)
    goal.expr, goal.sense = -goal.expr, -goal.sense
    return -1


def _flatten(model, transformation, **options):
    """Pyomo's forms evaluate a disjunct's rows everywhere, so only polynomials keep their sense."""
    disjuncts = _all(model, Disjunct)
    rows = [row for disjunct in disjuncts for row in _all(disjunct, pyo.Constraint)]
    degrees = [row.body.polynomial_degree() for row in rows]
    if not disjuncts or None in degrees or (transformation == "hull" and max([0, *degrees]) > 1):
        raise Unfit
    if any(disjunct.parent_block().ctype is Disjunct for disjunct in disjuncts):
        raise Unfit  # they let a nested indicator be true under a false parent
    try:
        pyo.TransformationFactory(f"gdp.{transformation}").apply_to(model, **options)
    except GDP_Error:  # a variable has no bounds, or a disjunction is inclusive
        raise Unfit from None


def big_m_form(model, draw):
    _flatten(model, "bigm")


def hull_form(model, draw):
    _flatten(model, "hull")


REWRITES = {
    rewrite.__name__: rewrite
    for rewrite in (
        rescale_variables,
        shift_variables,
        rescale_rows,
        change_units,
        reorder_terms,
        add_redundant_rows,
        add_cancelling_terms,
        loosen_bounds,
        flip_sense,
        big_m_form,
        hull_form,
    )
}
