"""The hull reformulation of a GDP (Lee and Grossmann 2000), on each disjunct's own bounds."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from loa.arrays import Box, Ints, Mask
from loa.meter import Meter
from loa.presolve.propagate import Propagator, crossed, shrunk, uncrossed
from loa.presolve.switches import (
    LARGEST_LINK,
    MOST_COUPLINGS,
    big_m_rows,
    link_switches,
    with_column,
)
from loa.problem.gdp import Gdp
from loa.problem.linear import ONE, Linear, total
from loa.problem.problem import Columns, Problem
from loa.problem.rows import Rows


@dataclass(frozen=True)
class Hull:
    """An exact flat form of a GDP. The GDP's columns come first."""

    problem: Problem
    source: Ints  # the GDP's column that each column is, or is a copy of
    scope: Ints  # the indicator without which each column is 0


def build_hull(gdp: Gdp, meter: Meter, tighten: bool = True, compact: bool = False) -> Hull | None:
    """The flat form, or None if bounds alone prove the GDP infeasible.

    Without `tighten`, declared bounds stay as they are and only missing ones are derived.
    With `compact`, disjunctions of a few inequalities get derived big-M rows instead of copies.
    """
    copies = _Copies(gdp, meter)
    size = gdp.body.entries + len(copies.source) + 5 * len(copies.part)
    meter.work += 1.4e-3 + 2.3e-7 * size + 2.8e-6 * len(copies.part)
    box = _bounds_by_scope(gdp, copies, meter, tighten)
    if box is None:
        return None
    big_m = _big_m_scopes(gdp, box) if compact else np.zeros(gdp.body.size, dtype=bool)
    return Hull(_flatten(gdp, copies, box, big_m), copies.source, copies.scope)


class _Copies:
    """Gives each scope its own copy of every outer column that it uses."""

    def __init__(self, gdp: Gdp, meter: Meter) -> None:
        body, terms = gdp.body, gdp.body.terms
        home = gdp.column_scope.tolist()
        entry_scope, term_scope = gdp.row_scope[body.rows.row], gdp.column_scope[terms.result]
        places = [
            (entry_scope, body.rows.column),
            (term_scope, terms.left),
            (term_scope, terms.right),
        ]
        used: dict[int, set[int]] = defaultdict(set)
        for scopes, columns in places:
            inner = scopes != ONE
            for scope, column in zip(scopes[inner].tolist(), columns[inner].tolist(), strict=True):
                if home[column] != scope:
                    used[scope].add(column)
        for choice in reversed(gdp.choices):
            for member in choice.members:
                used[choice.parent].update(j for j in used[member] if home[j] != choice.parent)

        self._source, self._scope = list(range(body.size)), home
        self._copy: dict[tuple[int, int], int] = {}
        self._splits: list[tuple[int, int, int]] = []  # (row, whole, part)
        self._unions: list[tuple[Linear, float, float]] = []
        self.known: dict[int, float] = {}  # copies of a choice's own indicators
        owner = list(range(body.size))  # for a new column, a member of the choice that it serves
        for choice in gdp.choices:
            meter.check()
            self._split(choice.parent, choice.members, used)
            owner += choice.members[:1] * (len(self._source) - len(owner))
        self.made_for = body.columns.source[owner]
        self.source, self.scope = np.array(self._source), np.array(self._scope)
        self.split, self.whole, self.part = np.array(self._splits, dtype=np.intp).reshape(-1, 3).T
        is_union = self.source[body.size :] == ONE
        self.unions = Rows.from_forms(self._unions).made_from(self.made_for[body.size :][is_union])
        column, left, right = (self._in_scope(*place) for place in places)
        self.rows = replace(body.rows, column=column)
        self.terms = replace(terms, left=left, right=right)

    def _split(self, parent: int, members: tuple[int, ...], used: dict[int, set[int]]) -> None:
        users = defaultdict(list)
        for member in members:
            for column in sorted(used[member]):
                users[column].append(member)
        rests: dict[tuple[int, ...], int] = {}
        for column, scopes in users.items():
            row = self._splits[-1][0] + 1 if self._splits else 0
            whole = self._copy.get((parent, column), column)
            for scope in scopes:
                part = self._copy[scope, column] = self._new(column, scope)
                self._splits.append((row, whole, part))
                if column in members:
                    self.known[part] = float(column == scope)
            if len(scopes) < len(members):
                # The members that never mention the column share one copy.
                if (key := tuple(scopes)) not in rests:
                    rests[key] = self._union(parent, members, set(scopes))
                self._splits.append((row, whole, self._new(column, rests[key])))

    def _union(self, parent: int, members: tuple[int, ...], users: set[int]) -> int:
        """A scope that holds where any member but the users does."""
        if len(members) - len(users) > 50:
            form = Linear.of(parent) - total(map(Linear.of, users))
        else:
            form = total(Linear.of(member) for member in members if member not in users)
            if len(form) == 1:
                return form.columns[0]
        column = self._new(ONE, ONE)
        self._unions.append((form - Linear.of(column), 0.0, 0.0))
        return column

    def _new(self, source: int, scope: int) -> int:
        self._source.append(source)
        self._scope.append(scope)
        return len(self._source) - 1

    def _in_scope(self, scopes: Ints, columns: Ints) -> Ints:
        pairs = zip(scopes.tolist(), columns.tolist(), strict=True)
        return np.array([self._copy.get(pair, pair[1]) for pair in pairs], dtype=np.intp)


def _columns(gdp: Gdp, copies: _Copies) -> Columns:
    declared, added = gdp.body.columns, copies.source[gdp.body.size :]
    is_union = added == ONE
    new = Columns.plain(np.where(is_union, 0.0, declared.lower[added]), declared.upper[added])
    return declared.followed_by(
        replace(new, integer=is_union, source=copies.made_for[gdp.body.size :])
    )


def _bounds_by_scope(gdp: Gdp, copies: _Copies, meter: Meter, tighten: bool) -> Box | None:
    """Each column's range where its scope holds, found for all scopes in one run of FBBT."""
    columns = _columns(gdp, copies)
    lower, upper = columns.lower.copy(), columns.upper.copy()
    lower[list(copies.known)] = upper[list(copies.known)] = list(copies.known.values())
    whole_valued = columns.integer | gdp.body.columns.integer[copies.source]
    columns = replace(columns, integer=whole_valued, lower=np.full(len(lower), -np.inf))
    propagator = Propagator(Problem(columns, Rows.stack(copies.rows, copies.unions), copies.terms))
    declared = lower, upper
    kept = [np.isfinite(side) & ~whole_valued & (not tighten) for side in declared]
    part, whole, split, scope = copies.part, copies.whole, copies.split, copies.scope
    if crossed(lower, upper)[scope == ONE].any():
        return None
    for round_number in range(1000):
        meter.check()
        meter.work += 1.2e-4 + 5e-9 * (gdp.body.entries + 6 * len(lower))
        before = lower, upper
        lower, upper = propagator.sweep(lower, upper, kept)
        lower[part] = np.maximum(lower[part], lower[whole])
        upper[part] = np.minimum(upper[part], upper[whole])
        upper[scope[crossed(lower, upper)]] = 0.0
        live = upper[scope[part]] > 0.5
        least, greatest = np.full(len(split), np.inf), np.full(len(split), -np.inf)
        np.minimum.at(least, split[live], np.minimum(lower, upper)[part[live]])
        np.maximum.at(greatest, split[live], np.maximum(lower, upper)[part[live]])
        np.maximum.at(lower, whole, least[split])
        np.minimum.at(upper, whole, greatest[split])
        upper[scope[crossed(lower, upper)]] = 0.0
        if crossed(lower, upper)[scope == ONE].any():
            return None
        lower, upper = uncrossed(lower, upper, before)
        dead = upper[scope] < 0.5
        lower = np.where(dead, 0.0, np.where(kept[0], declared[0], lower))
        upper = np.where(dead, 0.0, np.where(kept[1], declared[1], upper))
        # After the first rounds, go on only for as long as missing bounds turn up.
        if not shrunk(before, (lower, upper), 1e-3 if round_number < 20 else 1 - 1e-9):
            break
    return lower, upper


def _big_m_scopes(gdp: Gdp, box: Box) -> Mask:
    """Members of choices between a few inequalities, whose hull is large and hardly tighter."""
    rows, size = gdp.body.rows, gdp.body.size
    least, greatest = rows.activity(*box)
    unfit = np.zeros(size, dtype=bool)
    unfit[gdp.row_scope[(rows.lower == rows.upper) | ~(greatest - least < LARGEST_LINK)]] = True
    unfit[gdp.column_scope] = True
    unfit[[choice.parent for choice in gdp.choices]] = True
    coupling = np.bincount(gdp.row_scope[rows.lengths > 1], minlength=size)
    chosen = np.zeros(size, dtype=bool)
    for choice in gdp.choices:
        members = list(choice.members)
        if choice.parent == ONE and not unfit[members].any():
            chosen[members] = 0 < coupling[members].max(initial=0) <= MOST_COUPLINGS
    return chosen


def _flatten(gdp: Gdp, copies: _Copies, box: Box, big_m: Mask) -> Problem:
    scope, size = copies.scope, len(copies.scope)
    big_m = np.concatenate([big_m, np.zeros(size - len(big_m), dtype=bool)])
    unused_split = np.bincount(copies.split, big_m[scope[copies.part]])[copies.split] > 0
    unused = np.zeros(size, dtype=bool)
    unused[copies.part[unused_split]] = True
    may_be_off = box[0][scope] < 0.5
    columns = replace(
        _columns(gdp, copies),
        lower=np.where(unused, 0.0, np.where(may_be_off, box[0].clip(max=0), box[0])),
        upper=np.where(unused, 0.0, np.where(may_be_off, box[1].clip(min=0), box[1])),
        switch=np.where(unused, ONE, scope),
        origin=np.arange(size),
    )
    always, by_big_m = gdp.row_scope == ONE, big_m[gdp.row_scope]
    by_copies = ~always & ~by_big_m
    rows = Rows.stack(
        copies.rows.take(always),
        copies.unions,
        _split_rows(copies, ~unused_split),
        _perspective_rows(copies.rows.take(by_copies), gdp.row_scope[by_copies]),
        big_m_rows(gdp.body.rows.take(by_big_m), gdp.row_scope[by_big_m], box),
    )
    terms = replace(copies.terms, switch=scope[copies.terms.result])
    return link_switches(Problem(columns, rows, terms), *box)


def _split_rows(copies: _Copies, used: Mask) -> Rows:
    """Each column is the sum of its copies."""
    _, first, row = np.unique(copies.split[used], return_index=True, return_inverse=True)
    zero = np.zeros(len(first))
    return Rows.from_entries(
        np.concatenate([row, row[first]]),
        np.concatenate([copies.part[used], copies.whole[used][first]]),
        np.concatenate([np.ones(len(row)), zero - 1]),
        zero,
        zero,
    ).made_from(copies.made_for[copies.part[used][first]])


def _perspective_rows(rows: Rows, scope: Ints) -> Rows:
    """`a x <= b` becomes `a x <= b y`."""
    equal = rows.lower == rows.upper
    sides, source = rows.take(~equal).one_sided()
    both = Rows.stack(rows.take(equal), sides)
    switch = np.concatenate([scope[equal], scope[~equal][source]])
    return with_column(both, switch, -both.upper)
