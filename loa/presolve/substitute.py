"""Presolve steps that express a column through others, each with its way back."""

from dataclasses import replace

import numpy as np

from loa.arrays import Floats, Ints, Mask
from loa.kernel.operators.power import SQUARE
from loa.problem.linear import ONE
from loa.problem.problem import NEW, Columns, Problem
from loa.problem.rows import Rows, grouped, sums
from loa.problem.terms import PRODUCT
from loa.tolerances import BLUR, CANCELLATION, NEGLIGIBLE, SMALLEST_PIVOT, TERM_ROUNDING

FAINT = 1e-9  # a coefficient that cancels to this share moves into the row's sides
LARGEST_SHIFT = 1e7  # a column is not replaced by one that lies further off
DEAR = 1e6  # times the other costs


def structural(problem: Problem) -> Mask:
    """Columns that terms or switches refer to."""
    used = problem.columns.switch != ONE
    terms = problem.terms
    for index in (problem.columns.switch, terms.result, terms.left, terms.right):
        used[index] = True
    used[ONE] = True
    return used


def remove_fixed(problem: Problem) -> Problem:
    gone = np.flatnonzero((problem.lower == problem.upper) & ~structural(problem))
    if not len(gone):
        return problem
    forms = Rows.from_table([np.full(len(gone), ONE)], [problem.lower[gone]], -np.inf, np.inf)
    return _substitute(problem, gone, forms)


def remove_singletons(problem: Problem) -> Problem:
    """Remove continuous columns that only one equality mentions, such as a named cost."""
    alone = np.bincount(problem.rows.column, minlength=problem.size) == 1
    alone &= ~structural(problem) & ~problem.columns.integer
    is_objective = alone & (problem.cost != 0) & (np.count_nonzero(problem.cost[1:]) == 1)
    if is_objective.any():
        problem = _with_cost_defined(problem, int(is_objective.argmax()))
    rows = problem.rows
    weight = np.abs(rows.value)
    fit = alone[rows.column] & (rows.lower == rows.upper)[rows.row]
    fit &= is_objective[rows.column] | (weight >= SMALLEST_PIVOT * rows.largest(weight)[rows.row])
    fit &= ~_is_dear(problem)[rows.column]
    if not len(entries := np.flatnonzero(fit)):
        return problem
    entries = entries[np.argsort(~is_objective[rows.column[entries]], kind="stable")]
    entries = entries[np.unique(rows.row[entries], return_index=True)[1]]
    return _pivot(problem, entries)


def _with_cost_defined(problem: Problem, column: int) -> Problem:
    """`cost >= sum` is an equality at a best point, unless the column's own bound stops it."""
    rows, way = problem.rows, np.sign(problem.cost[column])
    ((entry,),) = np.nonzero(rows.column == column)
    i, pivot = rows.row[entry], rows.value[entry]
    side, other = (rows.lower[i], rows.upper[i])[:: 1 if way * pivot > 0 else -1]
    own = rows.take(np.array([i]))
    rest = own.with_entries(own.column != column).activity(problem.lower, problem.upper)
    least = min(way * (side - end[0]) / pivot for end in rest)
    bound = way * (problem.lower if way > 0 else problem.upper)[column]
    is_implied = bound == -np.inf or bound <= least + BLUR * abs(least)
    if np.isfinite(other) or np.isinf(side) or not is_implied:
        return problem
    lower, upper, box = (
        rows.lower.copy(),
        rows.upper.copy(),
        (problem.lower.copy(), problem.upper.copy()),
    )
    lower[i] = upper[i] = side
    box[int(way < 0)][column] = -way * np.inf
    return replace(problem.within(*box), rows=replace(rows, lower=lower, upper=upper))


def _is_dear(problem: Problem) -> Mask:
    """Columns such as a penalised slack, whose cost would drown others if it moved onto them."""
    cost = np.abs(problem.cost)
    return cost > DEAR * cost[1:].min(where=cost[1:] > 0, initial=np.inf)


def merge_tied_columns(problem: Problem) -> Problem:
    """Of two columns tied by an equality keep one, so that terms in either become terms in it."""
    rows, columns, terms = problem.rows, problem.columns.copy(), problem.terms
    pairs = np.flatnonzero((rows.lengths == 2) & (rows.lower == rows.upper))
    if not len(pairs):
        return problem
    is_factor, is_curved, is_switch = (np.zeros(problem.size, dtype=bool) for _ in range(3))
    is_factor[terms.arguments] = is_curved[terms.left[terms.kind != PRODUCT]] = True
    is_switch[columns.switch] = True
    arguments = zip(terms.left.tolist(), terms.right.tolist(), strict=True)
    factors = dict(zip(terms.result.tolist(), arguments, strict=True))

    is_dear = _is_dear(problem)
    target, scales = np.arange(problem.size), np.ones(problem.size)

    def may_depend(result: int, column: int) -> bool:
        """Whether a merge could close a cycle of terms, in which none could be evaluated."""
        inputs = [result]
        for j in inputs:
            if j == column or len(inputs) > 100:
                return True
            inputs += {int(target[k]) for k in factors.get(j, ())}
        return False

    def may_replace(old: int, new: int, scale: float, shift: float) -> bool:
        least = SMALLEST_PIVOT if is_factor[old] else 0.0
        if old in factors or is_switch[old] or not least < abs(scale) < 1 / SMALLEST_PIVOT:
            return False
        if abs(shift) > LARGEST_SHIFT or (shift and is_dear[old]):
            return False
        if columns.integer[old] and not (columns.integer[new] and scale % 1 == shift % 1 == 0):
            return False
        if not is_factor[old] and columns.switch[old] == ONE:
            return True
        return not (
            shift
            or is_switch[new]
            or (is_curved[old] and scale != 1)
            or may_depend(new, old)
            or len({columns.switch[old], columns.switch[new]} - {ONE}) > 1
        )

    pivots, kept = [], set()
    first = rows.start[pairs]
    # A column that is no factor is tried first.
    swap = is_factor[rows.column[first]] & ~is_factor[rows.column[first + 1]]
    for row, a, b in np.column_stack([pairs, first + swap, first + ~swap]).tolist():
        for pivot, other in ((a, b), (b, a)):
            old, new = int(rows.column[pivot]), int(rows.column[other])
            if old in kept or target[old] != old or target[new] != new:
                continue
            scale = -rows.value[other] / rows.value[pivot]
            if may_replace(old, new, scale, rows.lower[row] / rows.value[pivot]):
                target[old], scales[old] = new, scale
                pivots.append(pivot)
                kept.add(new)
                if columns.switch[old] != ONE:
                    low, high = sorted(
                        (columns.on_lower[old] / scale, columns.on_upper[old] / scale)
                    )
                    columns.switch[new] = columns.switch[old]
                    columns.on_lower[new] = max(columns.on_lower[new], low)
                    columns.on_upper[new] = min(columns.on_upper[new], high)
                break
    if not pivots:
        return problem
    problem = _move_terms(replace(problem, columns=columns), target, scales)
    return _pivot(problem, np.array(pivots))


def _move_terms(problem: Problem, target: Ints, scales: Floats) -> Problem:
    """Rewrite terms for `x[j] = scales[j] * x[target[j]]`. A scaled product gets a new result."""
    terms, columns = problem.terms, problem.columns
    left, right = target[terms.left], target[terms.right]
    operators = terms.operators if SQUARE in terms.operators else (*terms.operators, SQUARE)
    kind = np.where((left == right) & (terms.kind == PRODUCT), operators.index(SQUARE), terms.kind)
    scale = scales[terms.left] * scales[terms.right]
    scaled = scale != 1
    old, scale = terms.result[scaled], scale[scaled]
    new = problem.size + np.arange(len(old))
    result = terms.result.copy()
    result[scaled] = new
    added = columns.take(old)
    lower, upper = np.sort([added.lower / scale, added.upper / scale], axis=0)
    on_lower, on_upper = np.sort([added.on_lower / scale, added.on_upper / scale], axis=0)
    added = replace(
        added,
        lower=lower,
        upper=upper,
        on_lower=on_lower,
        on_upper=on_upper,
        cost=np.zeros(len(old)),
        origin=np.full(len(old), NEW),
    )
    return replace(
        problem.with_rows(
            Rows.from_table([old, new], [1.0, -scale], 0.0, 0.0).made_from(added.source)
        ),
        columns=columns.followed_by(added),
        terms=replace(terms, result=result, left=left, right=right, kind=kind, operators=operators),
    )


def _pivot(problem: Problem, entries: Ints) -> Problem:
    """Solve each entry's equality for its column. The column's bounds live on as a row."""
    rows = problem.rows
    gone, pivot = rows.column[entries], rows.value[entries]
    equalities = rows.take(rows.row[entries])
    rest = equalities.with_entries(equalities.column != gone[equalities.row])
    forms = Rows.from_entries(
        np.concatenate([rest.row, np.arange(len(gone))]),
        np.concatenate([rest.column, np.full(len(gone), ONE)]),
        np.concatenate([-rest.value / pivot[rest.row], equalities.lower / pivot]),
        problem.lower[gone],
        problem.upper[gone],
    ).made_from(equalities.sources)
    remaining = np.ones(len(rows), dtype=bool)
    remaining[rows.row[entries]] = False
    return _substitute(replace(problem, rows=Rows.stack(rows.take(remaining), forms)), gone, forms)


def _substitute(problem: Problem, gone: Ints, forms: Rows) -> Problem:
    """Replace column `gone[k]` by row k of `forms`, which mentions only columns that stay."""
    stays = np.ones(problem.size, dtype=bool)
    stays[gone] = False
    kept, number = np.flatnonzero(stays), np.cumsum(stays) - 1
    row = np.concatenate([kept, gone[forms.row]])
    order, zero = np.argsort(row, kind="stable"), np.zeros(problem.size)
    column = number[np.concatenate([kept, forms.column])]
    value = np.concatenate([np.ones(len(kept)), forms.value])
    back = Rows(row[order], column[order], value[order], zero, zero)
    columns = problem.columns.take(stays)
    parts = back.value * problem.cost[back.row]
    cost = sums(back.column, parts, len(kept))
    cost[np.abs(cost) <= CANCELLATION * sums(back.column, np.abs(parts), len(kept))] = 0.0
    return Problem(
        replace(columns, cost=cost, switch=number[columns.switch]),
        _substitute_rows(problem.rows, back, columns),
        problem.terms.renumbered(number),
        (*problem.way_back, back),
    )


def _substitute_rows(rows: Rows, back: Rows, columns: Columns) -> Rows:
    """The rows in the columns that stay. A coefficient that all but cancels moves into the sides.

    Left in, a row such as `8.377e-14 y = 8.371e-14` would prove that a binary y has no value.
    """
    parts = back.take(rows.column)
    value, width = parts.value * rows.value[parts.row], len(columns)
    keys, slot = grouped(rows.row[parts.row] * width + parts.column)
    merged, gross = sums(slot, value, len(keys)), sums(slot, np.abs(value), len(keys))
    constant = keys % width == ONE
    merged[(np.abs(merged) <= CANCELLATION * gross) & ~constant] = 0.0
    rows = Rows(keys // width, keys % width, merged, rows.lower, rows.upper, rows.sources)
    magnitude = np.maximum(-columns.lower, columns.upper)[rows.column]
    faint = (np.abs(merged) <= FAINT * gross) & (magnitude < np.inf) & ~constant
    stays = (merged != 0) & ~faint & ~constant
    least, greatest = rows.with_entries(faint).activity(columns.lower, columns.upper)
    blur = BLUR * rows.sum(np.where(faint & (merged != 0), gross * magnitude, 0.0))
    shift = rows.sum(merged * constant)
    size = np.where(shift == 0, 0.0, rows.sum(gross * constant))  # M - M leaves no rounding
    rows = rows.with_entries(stays)
    rows = rows.with_sides(rows.lower - shift, rows.upper - shift)
    return _with_doubt(rows, columns, size, greatest + blur, blur - least)


def _with_doubt(rows: Rows, columns: Columns, size: Floats, below: Floats, above: Floats) -> Rows:
    """Widens the sides by `below` and `above`, and by the rounding of constants of that `size`.

    A side stays as it is, and an equality stays one, where no column could tell the difference.
    """
    magnitude = np.maximum(-columns.lower, columns.upper).clip(max=1.0)  # a larger may be loose
    reach = np.abs(rows.value) * magnitude[rows.column]
    least_reach = 1 / rows.largest(np.where(reach > 0, 1 / reach, 0.0))
    is_empty, is_equality = rows.lengths == 0, rows.lower == rows.upper
    rounding = np.where(is_empty, BLUR, TERM_ROUNDING) * size
    matters = is_empty | (rounding + np.maximum(below, above) > NEGLIGIBLE * least_reach)
    lower = rows.lower - np.where(matters, below + rounding, 0.0)
    upper = rows.upper + np.where(matters, above + rounding, 0.0)
    # A side that may be what earlier steps have left of 0 must admit 0, or it would force a flow.
    near = np.minimum(BLUR * size, NEGLIGIBLE * least_reach)
    lower = np.where(rows.lower <= near, lower.clip(max=0.0), lower)
    upper = np.where(rows.upper >= -near, upper.clip(min=0.0), upper)
    is_zero = is_equality & ~matters & (np.abs(rows.lower) <= rounding)
    return rows.with_sides(np.where(is_zero, 0.0, lower), np.where(is_zero, 0.0, upper))
