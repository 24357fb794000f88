"""Proves a problem unbounded along nonlinear columns: guesses curves, and checks each."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np

from loa.arrays import Floats, Ints, distinct, without
from loa.backends.highs import LinearProgram
from loa.presolve.growth import highest_powers
from loa.presolve.presolve import presolve
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.relaxations.cover import unlike_covers
from loa.search.run import Run
from loa.search.tree.curve import Curve, Layout
from loa.search.tree.series import LINEAR, RECIPROCAL, Series, total
from loa.search.tree.unbounded import linear_ray
from loa.tolerances import CROSSING, FAR, NEGLIGIBLE

WORK = 0.15  # of one attempt
RANDOM_DIRECTIONS = 12

Seeds = dict[int, Series]


def seek_escape(region: Problem, run: Run) -> None:
    """Marks the state as unbounded if it finds a curve in the structure nearest the best point."""
    state, meter = run.state, run.meter
    best = np.nan_to_num(
        np.zeros(region.size) if state.incumbent is None else region.adopt(state.incumbent)
    )
    structure = region.fixing(region.binaries, np.round(best[region.binaries]).clip(0, 1))
    if (problem := presolve(structure, meter)) is None or len(problem.switched):
        return
    problem = problem.within(*(_tidy(end, problem) for end in (problem.lower, problem.upper)))
    cost = 2e-5 * (problem.size + len(problem.rows.value))  # of one curve
    layout, deadline = Layout(problem), meter.work + WORK
    for start, seeds in _guesses(problem, run):
        meter.check()
        meter.work += cost
        with suppress(ArithmeticError):
            if (curve := Curve(layout, start, seeds)).escapes:
                for t in 10.0 ** np.arange(10):
                    if state.offer(problem, curve.point(t)) is not None:
                        break
                state.unbounded = state.incumbent is not None
        if state.unbounded or meter.work > deadline:
            return


def _tidy(values: Floats, problem: Problem) -> Floats:
    """Without what outward rounding or a local solver has added, where the bounds allow that.

    A margin of 1e-13 times a volume with no limit is no profit.
    """
    short = np.array([float(f"{value:.10g}") for value in values.tolist()])
    short[np.abs(short) < CROSSING] = 0.0
    return np.where((problem.lower <= short) & (short <= problem.upper), short, values)


def _guesses(problem: Problem, run: Run) -> Iterator[tuple[Floats, Seeds]]:
    best = np.zeros(problem.size)
    if run.state.incumbent is not None:
        best = np.nan_to_num(problem.adopt(run.state.incumbent))
    starts = _starts(problem, best)
    moves = list(_moves(problem, best))
    for start in starts:
        yield from ((start, seeds) for seeds in _rays(problem, start, run))
    for start, move in product(starts, moves):
        yield start, move


def _starts(problem: Problem, best: Floats) -> list[Floats]:
    """The best point, one with no factor at 0, and ones with the bounded columns at their ends."""
    lower, upper = problem.lower, problem.upper
    bounded, random = np.isfinite(upper - lower), np.random.default_rng(0)
    near = np.where(np.abs(best) > FAR, np.sign(best), best)
    inner = np.where(
        bounded, (lower + upper) / 2, np.where(lower == 0, 1.0, np.where(upper > 0, 1.0, -1.0))
    )
    corners = [
        upper,
        lower,
        *(np.where(random.random(len(best)) < 0.5, lower, upper) for _ in "ab"),
    ]
    points = [near, inner, *(np.where(bounded, corner, inner) for corner in corners)]
    found = {}
    for point in points:
        point = np.where(problem.columns.integer, np.round(point), point).clip(lower, upper)
        point = _tidy(point, problem)
        found[point[problem.terms.arguments].tobytes()] = point
    return list(found.values())


def _moves(problem: Problem, best: Floats) -> Iterator[Seeds]:
    """Towards the best point, one argument to infinity or a pole, two factors, and all at once."""
    terms, lower, upper = problem.terms, problem.lower, problem.upper
    free = without(terms.arguments, terms.result).tolist()
    ways = {j: [way for way, end in ((1, upper[j]), (-1, lower[j])) if np.isinf(end)] for j in free}
    ways = {j: found for j, found in ways.items() if found}
    if (size := np.abs(best[list(ways)]).max(initial=0.0)) > 0:
        rates = {j: round(1e3 * best[j] / size) for j in ways}
        yield {j: Series.of(rate, LINEAR) for j, rate in rates.items() if rate}
    yield from ({j: Series.of(way, LINEAR)} for j in ways for way in ways[j])
    poles = distinct([], *(terms.left[at] for f, at in terms.curves if f.singular_at_zero))
    for j in without(poles, terms.result).tolist():
        for way, end in ((1, upper[j]), (-1, lower[j])):
            if lower[j] <= 0 <= upper[j] and end:
                yield {j: Series.of(way, RECIPROCAL)}
    for x, y in np.transpose([terms.left, terms.right])[terms.products].tolist():
        for a, b in product(ways.get(x, ()), ways.get(y, ())):
            yield {x: Series.of(a, LINEAR), y: Series.of(b, LINEAR)}
    if len(ways) > 1:
        yield from _random_moves(problem, ways)


def _random_moves(problem: Problem, ways: dict[int, list[int]]) -> Iterator[Seeds]:
    """At one pace, and at the paces that keep the highest powers level."""
    random, highest = np.random.default_rng(0), highest_powers(problem.terms)
    for top in range(1, RANDOM_DIRECTIONS + 1):
        rates = {j: int(random.choice(ways[j]) * random.integers(1, top + 1)) for j in ways}
        yield {j: Series.of(rate, LINEAR) for j, rate in rates.items()}
        if any(j in highest for j in ways):
            yield {
                j: Series.of(rate, (0, 1 / highest.get(j, Fraction(1)), 0))
                for j, rate in rates.items()
            }


def _rays(problem: Problem, start: Floats, run: Run) -> Iterator[Seeds]:
    """A point and a ray of the LP that is left once enough arguments are fixed."""
    terms, endless = problem.terms, np.isinf(problem.upper - problem.lower)
    products = terms.take(terms.products)
    curved = [terms.left[at] for _, at in terms.curves]
    avoid = set(np.flatnonzero(endless).tolist())
    for cover in unlike_covers(products.left, products.right, avoid):
        linear = _with_fixed(problem, distinct(cover, *curved), problem.complete(start))
        if linear is None or (ray := linear_ray(linear, run)) is None:
            continue
        whole = linear.fixing(linear.integers, start[linear.integers])
        program = LinearProgram(np.zeros(problem.size), whole.lower, whole.upper, whole.rows)
        if (x := run.simplex.solve(program).x) is None:
            continue
        x[np.abs(x) < NEGLIGIBLE] = ray[np.abs(ray) < NEGLIGIBLE] = 0.0
        ray /= np.abs(ray[problem.columns.integer & (ray != 0)]).min(initial=1.0)
        free = without(np.arange(problem.size), terms.result).tolist()
        yield {j: total([Series.of(x[j]), Series.of(ray[j], LINEAR)]) for j in free}


def _with_fixed(problem: Problem, fixed: Ints, x: Floats) -> Problem | None:
    """The linear problem in which these columns, and so one factor of each term, are as in x."""
    if not np.isfinite(x).all():
        return None
    terms = problem.terms
    products = terms.take(terms.products)
    is_left = np.isin(products.left, fixed)
    held, other = np.where(
        is_left, [products.left, products.right], [products.right, products.left]
    )
    rows = Rows.from_table([products.result, other], [1.0, -x[held]], 0.0, 0.0)
    fixed = distinct(fixed, *(terms.result[at] for _, at in terms.curves))
    return replace(
        problem.fixing(fixed, x[fixed]).with_rows(rows), terms=terms.take(terms.result < 0)
    )
