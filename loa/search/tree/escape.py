"""Proves a problem unbounded: by a ray in its linear columns, or by guessing a curve."""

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
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.relaxations.cover import unlike_covers
from loa.search.run import Run
from loa.search.state import SearchState
from loa.search.tree.curve import Curve, Layout
from loa.search.tree.series import LINEAR, RECIPROCAL, Series, total
from loa.tolerances import CROSSING, FAR, NEGLIGIBLE, OUTWARD, RAY_DESCENT

WORK, LAST_WORK = 0.04, 0.3  # of an attempt during the search, and of one once it has given up
RANDOM_DIRECTIONS = 12

Seeds = dict[int, Series]


def seek_escape(region: Problem, run: Run, work: float = WORK) -> None:
    """Marks the state as unbounded if it finds a curve in the structure nearest the best point."""
    state, meter = run.state, run.meter
    structure = region.fixing(region.binaries, state.best_in(region)[region.binaries].round())
    if (problem := presolve(structure, meter)) is None or len(problem.switched):
        return
    problem = problem.within(*(_tidy(end, problem) for end in problem.box))
    cost = 4e-5 * (problem.size + len(problem.rows.value))  # of one curve
    layout, deadline = Layout(problem), meter.work + work
    for start, seeds in _guesses(problem, run):
        meter.check()
        meter.work += cost
        with suppress(ArithmeticError):
            if (curve := Curve(layout, start, seeds)).escapes:
                own = SearchState(0.0, 0.0, state.check)  # a better point may have run away
                if any(own.offer(problem, curve.point(10.0**k)) is not None for k in range(10)):
                    state.incumbent, state.primal_bound = own.incumbent, own.primal_bound
                state.unbounded = state.incumbent is not None
        if state.unbounded or meter.work > deadline:
            return


def linear_ray(problem: Problem, run: Run) -> Floats | None:
    """A direction in which every feasible point improves for ever. It moves only linear columns."""
    terms, rows = problem.terms, problem.rows
    lower = np.where(problem.lower == -np.inf, -1.0, 0.0)
    upper = np.where(problem.upper == np.inf, 1.0, 0.0)
    undecided = np.flatnonzero(problem.lower[problem.columns.switch] < 0.5)
    for index in (terms.result, terms.arguments, undecided, [ONE]):
        lower[index] = upper[index] = 0.0
    cone = rows.with_sides(*(np.where(np.isinf(s), s, 0.0) for s in (rows.lower, rows.upper)))
    if (ray := run.simplex.solve(LinearProgram(problem.cost, lower, upper, cone)).x) is None:
        return None
    sizes = cone.sum(np.abs(cone.value * ray[cone.column]))
    improves = problem.cost @ ray < -RAY_DESCENT * (np.abs(problem.cost) @ np.abs(ray))
    return ray if improves and (cone.violation(ray) <= OUTWARD * sizes).all() else None


def _tidy(values: Floats, problem: Problem) -> Floats:
    """Without what outward rounding or a local solver has added, where the bounds allow that.

    A margin of 1e-13 times a volume with no limit is no profit.
    """
    short = np.array([float(f"{value:.10g}") for value in values.tolist()])
    short[np.abs(short) < CROSSING] = 0.0
    return np.where((problem.lower <= short) & (short <= problem.upper), short, values)


def _guesses(problem: Problem, run: Run) -> Iterator[tuple[Floats, Seeds]]:
    starts = _starts(problem, best := run.state.best_in(problem))
    yield from ((start, seeds) for start in starts for seeds in _rays(problem, start, run))
    yield from product(starts, _moves(problem, best))


def _starts(problem: Problem, best: Floats) -> list[Floats]:
    """The best point, one with no factor at 0, and ones with the bounded columns at their ends."""
    lower, upper = problem.lower, problem.upper
    bounded, random = np.isfinite(upper - lower), np.random.default_rng(0)
    near = np.where(np.abs(best) > FAR, np.sign(best), best)
    inner = np.where(bounded, (lower + upper) / 2, np.where((lower == 0) | (upper > 0), 1.0, -1.0))
    corners = upper, lower, *np.where(random.random((2, len(best))) < 0.5, lower, upper)
    points = np.array([near, inner, *(np.where(bounded, corner, inner) for corner in corners)])
    points = np.where(problem.columns.integer, np.round(points), points).clip(lower, upper)
    tidy = (_tidy(point, problem) for point in points)
    return list({point[problem.terms.arguments].tobytes(): point for point in tidy}.values())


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
            yield {j: Series.of(rates[j], (0, 1 / highest.get(j, Fraction(1)), 0)) for j in ways}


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
        program = LinearProgram(np.zeros(problem.size), *whole.box, whole.rows)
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
    terms, products = problem.terms, problem.terms.take(problem.terms.products)
    held = np.where(np.isin(products.left, fixed), products.left, products.right)
    other = products.left + products.right - held
    rows = Rows.from_table([products.result, other], [1.0, -x[held]], 0.0, 0.0)
    fixed = distinct(fixed, *(terms.result[at] for _, at in terms.curves))
    linear = problem.fixing(fixed, x[fixed]).with_rows(rows)
    return replace(linear, terms=terms.take(terms.result < 0))
