"""Presolve steps that express a column through others, each with its way back."""

from dataclasses import replace

import numpy as np

from loa.arrays import Floats, Ints, Mask
from loa.kernel.operators.power import SQUARE
from loa.problem.linear import ONE
from loa.problem.problem import NEW, Problem
from loa.problem.rows import Rows, grouped, sums
from loa.problem.terms import PRODUCT
from loa.tolerances import BLUR, CANCELLATION, DUST, FAINT, LARGEST_SHIFT, SMALLEST_PIVOT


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
    rows = problem.rows
    alone = np.bincount(rows.column, minlength=problem.size) == 1
    alone &= ~structural(problem) & ~problem.columns.integer
    weight = np.abs(rows.value)
    fit = alone[rows.column] & (rows.lower == rows.upper)[rows.row]
    fit &= weight >= SMALLEST_PIVOT * rows.largest(weight)[rows.row]
    if not len(entries := np.flatnonzero(fit)):
        return problem
    entries = entries[np.unique(rows.row[entries], return_index=True)[1]]
    return _pivot(problem, entries)


def merge_tied_columns(problem: Problem) -> Problem:
    """Of two columns tied by an equality keep one, so that terms in either become terms in it."""
    rows, columns, terms = problem.rows, problem.columns.copy(), problem.terms
    pairs = np.flatnonzero((rows.lengths == 2) & (rows.lower == rows.upper))
    if not len(pairs):
        return problem
    is_factor, is_curved, is_switch = (np.zeros(problem.size, dtype=bool) for _ in range(3))
    is_factor[terms.arguments] = is_curved[terms.left[terms.kind != PRODUCT]] = True
    is_switch[columns.switch] = True
    factors = {w: (x, y) for w, x, y in zip(terms.result, terms.left, terms.right, strict=True)}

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
        if old in factors or is_switch[old] or not SMALLEST_PIVOT < abs(scale) < 1 / SMALLEST_PIVOT:
            return False
        if abs(shift) > LARGEST_SHIFT:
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
    for row, first in zip(pairs.tolist(), rows.start[pairs].tolist(), strict=True):
        entries = sorted((first, first + 1), key=lambda entry: is_factor[rows.column[entry]])
        for pivot, other in (entries, entries[::-1]):
            old, new = int(rows.column[pivot]), int(rows.column[other])
            scale = -rows.value[other] / rows.value[pivot]
            if old in kept or target[old] != old or target[new] != new:
                continue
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
        problem.with_rows(Rows.from_table([old, new], [1.0, -scale], 0.0, 0.0)),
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
    )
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
        _substitute_rows(problem.rows, back, columns.lower, columns.upper),
        problem.terms.renumbered(number),
        (*problem.way_back, back),
    )


def _substitute_rows(rows: Rows, back: Rows, lower: Floats, upper: Floats) -> Rows:
    """The rows in the columns that stay, less whatever cancellation has reduced to noise.

    Left in, a row such as `8.377e-14 y = 8.371e-14` would prove that a binary y has no value.
    """
    parts = back.take(rows.column)
    value, width = parts.value * rows.value[parts.row], len(lower)
    keys, slot = grouped(rows.row[parts.row] * width + parts.column)
    merged, gross = sums(slot, value, len(keys)), sums(slot, np.abs(value), len(keys))
    merged[np.abs(merged) <= CANCELLATION * gross] = 0.0
    rows = Rows(keys // width, keys % width, merged, rows.lower, rows.upper)
    magnitude = np.maximum(-lower, upper)[rows.column]
    constant = rows.column == ONE
    faint = (np.abs(merged) <= FAINT * gross) & (magnitude < np.inf) & ~constant
    stays = (merged != 0) & ~faint
    emptied = rows.sum(stays & ~constant) == 0
    blurred = (faint & (merged != 0)) | (emptied[rows.row] & (faint | constant))
    blur = BLUR * rows.sum(np.where(blurred, gross * magnitude, 0.0))
    least, greatest = rows.with_entries(faint).activity(lower, upper)
    dust = np.minimum(DUST, FAINT * rows.sum(gross * constant))
    rows = rows.with_entries(stays).without_constants()
    row_lower, row_upper = (
        np.where(np.abs(side) <= dust, 0.0, side) for side in (rows.lower, rows.upper)
    )
    rows = replace(rows, lower=row_lower, upper=row_upper)
    low, high = rows.lower - greatest - blur, rows.upper - least + blur
    # An equality stays one where the doubt is far below every tolerance.
    exact = (rows.lower == rows.upper) & (high - low <= DUST)
    level = np.where((low <= 0) & (high >= 0), 0.0, rows.lower)
    return replace(rows, lower=np.where(exact, level, low), upper=np.where(exact, level, high))
