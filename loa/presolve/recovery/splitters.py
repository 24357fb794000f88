"""Rewrites splitters from split fractions to concentrations (Quesada and Grossmann 1995).

A fraction s of a total flow F and of a load L gives `f = s F` and `l = s L`. With c = L / F that
is `l = c f`, where one split of c narrows all the outlets and its limits reach each of them.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from loa.arrays import Floats, Ints, among
from loa.backends.highs import LinearProgram
from loa.backends.lp import Simplex
from loa.presolve.propagate import Propagator
from loa.problem.linear import ONE
from loa.problem.problem import Columns, Problem
from loa.problem.rows import Rows
from loa.tolerances import FAR, LP_MARGIN


@dataclass(frozen=True, eq=False)
class Splitter:
    row: int  # in which the fractions add up to 1
    fractions: Ints
    streams: Ints  # the columns that they multiply
    terms: Ints  # by stream and fraction, and -1 where the model has no use for one


@dataclass(frozen=True, eq=False)
class Fractions:
    """The way back to them. `idle` is what they are where nothing flows."""

    column: Ints
    flows: Ints
    idle: Floats
    size: int

    def times(self, x: Floats) -> Floats:
        x, flows = x[: self.size].copy(), x[self.flows].clip(min=0.0)
        x[self.column] = flows / flows.sum() if flows.sum() > 0 else self.idle
        return x


def with_concentrations(problem: Problem, simplex: Simplex) -> Problem:
    """For each splitter whose loads have limits in proportion to one flow."""
    given, propagator, summing = problem, None, []
    for splitter in _splitters(given):
        simplex.meter.work += len(splitter.streams) * (4e-5 + 2e-9 * given.entries)
        propagator = propagator or Propagator(given)
        for k in _possible_flows(given, propagator, splitter.streams):
            loads = np.delete(splitter.streams, k)
            low, high = _ratios(given, simplex, loads, splitter.streams[k])
            if (low <= high).all() and (high < FAR).all():
                problem = _rewritten(problem, splitter, k, Columns.plain(low, high))
                summing.append(splitter.row)
                break
    if not summing:
        return problem
    rows, terms = problem.rows, problem.terms
    return replace(
        problem,
        rows=rows.take(~among(np.arange(len(rows)), summing)),
        terms=terms.take(terms.result != ONE),
    )


def _splitters(problem: Problem) -> Iterator[Splitter]:
    """Fractions that do nothing but add up to 1 and multiply the same few columns."""
    rows, terms, columns = problem.rows, problem.terms, problem.columns
    plain = terms.products[terms.switch[terms.products] == ONE]
    products = np.bincount(np.append(terms.left[plain], terms.right[plain]), minlength=problem.size)
    is_fraction = (products > 0) & (problem.uses == products + 1) & (problem.lower >= 0)
    is_fraction &= ~columns.integer & (columns.switch == ONE)
    is_fraction[terms.result] = False
    ones = rows.sum(is_fraction[rows.column] & (rows.value == 1))
    summing = (rows.lower == 1) & (rows.upper == 1) & (ones == rows.lengths)
    is_fraction[rows.column[~summing[rows.row]]] = False
    partners: dict[int, dict[int, int]] = defaultdict(dict)
    for k in plain.tolist() if summing.any() else ():
        x, y = int(terms.left[k]), int(terms.right[k])
        partners[x][y] = partners[y][x] = k
    for i in np.flatnonzero(summing).tolist():
        fractions = rows.column[rows.start[i] : rows.start[i + 1]]
        streams = sorted({stream for j in fractions for stream in partners[j]})
        index = np.array([[partners[j].get(stream, -1) for j in fractions] for stream in streams])
        is_alike = len(streams) > 1 and (index < 0).sum() <= len(streams)
        is_plain = (index >= 0).sum() == products[fractions].sum() and not is_fraction[
            streams
        ].any()
        if is_alike and is_plain and (problem.lower[streams] >= 0).all():
            yield Splitter(i, fractions, np.array(streams), index)


def _possible_flows(problem: Problem, propagator: Propagator, streams: Ints) -> Iterator[int]:
    """The positions of streams without which the others vanish."""
    for k in range(len(streams)):
        shut = problem.fixing(streams[k : k + 1], np.zeros(1))
        box = propagator.tighten(shut.lower, shut.upper, rounds=3, changed=int(streams[k]))
        if problem.lower[streams[k]] > 0 or box is None or (box[1][streams] <= 0).all():
            yield k


def _ratios(problem: Problem, simplex: Simplex, loads: Ints, flow: int) -> tuple[Floats, Floats]:
    """Their limits by the rows with no constant, which hold at any scale. Infinite for none."""
    rows = problem.rows.without_constants()
    cone = replace(
        rows,
        lower=np.where(rows.lower >= 0, 0.0, -np.inf),
        upper=np.where(rows.upper <= 0, 0.0, np.inf),
    )
    lower = np.where(problem.lower >= 0, 0.0, -np.inf)
    upper = np.where(problem.upper <= 0, 0.0, np.inf)
    lower[flow] = upper[flow] = 1.0
    cost, high = np.zeros(problem.size), np.full(len(loads), np.inf)
    if simplex.solve(LinearProgram(cost, lower, upper, cone)).x is not None:
        for k, load in enumerate(loads):
            high[k] = -simplex.solve_for(-1.0 * (np.arange(problem.size) == load)).bound
            if high[k] == np.inf:
                break
    return np.zeros(len(loads)), high * (1 + LP_MARGIN)


def _completed(problem: Problem, splitter: Splitter) -> tuple[Problem, Ints]:
    """With a product for each stream and fraction, and the table of them."""
    stream, fraction = np.nonzero(splitter.terms < 0)
    streams, index, new = splitter.streams[stream], splitter.terms.copy(), np.arange(len(stream))
    index[stream, fraction] = len(problem.terms) + new
    added = Columns.plain(np.zeros(len(new)), problem.upper[streams])
    source = np.full(len(new), problem.rows.sources[splitter.row])
    columns = problem.columns.followed_by(replace(added, source=source))
    factors = streams, splitter.fractions[fraction]
    terms = problem.terms.with_products(problem.size + new, *factors, np.full(len(new), ONE))
    return replace(problem, columns=columns, terms=terms), index


def _rewritten(problem: Problem, splitter: Splitter, k: int, ratios: Columns) -> Problem:
    """The flow's own terms get the result ONE, which marks them to be dropped."""
    size, (problem, index) = problem.size, _completed(problem, splitter)
    terms, fractions, flow = problem.terms, splitter.fractions, splitter.streams[k]
    outlets, loaded = terms.result[index], np.delete(index, k, axis=0)
    result, left, right = terms.result.copy(), terms.left.copy(), terms.right.copy()
    result[index[k]] = ONE
    left[loaded], right[loaded] = problem.size + np.arange(len(ratios))[:, None], outlets[k]
    low, high = problem.lower[fractions], problem.upper[fractions].clip(max=1.0)
    pair = [outlets[k], np.full(len(fractions), flow)]
    rows = Rows.stack(
        Rows.from_table([splitter.streams, *outlets.T], [-1.0] + [1.0] * len(fractions), 0.0, 0.0),
        Rows.from_table(pair, [1.0, -low], 0.0, np.inf).take(low > 0),
        Rows.from_table(pair, [1.0, -high], -np.inf, 0.0).take(high < 1),
    ).made_from(int(problem.rows.sources[splitter.row]))
    idle = low + (high - low) * (1 - low.sum()) / max((high - low).sum(), 1e-300)
    problem = problem.with_rows(rows).fixing(fractions, idle)
    lower = problem.lower.copy()
    lower[outlets] = lower[outlets].clip(min=0.0)
    return replace(
        problem,
        columns=replace(problem.columns, lower=lower).followed_by(ratios),
        terms=replace(terms, result=result, left=left, right=right),
        way_back=(*problem.way_back, Fractions(fractions, outlets[k], idle, size)),
    )
