"""Drops the helper columns that a better form of their expression has left with no use."""

from collections import defaultdict
from collections.abc import Iterable

from loa.kernel.operators.power import Power
from loa.problem.gdp import Draft


def drop_unused(draft: Draft, superseded: list[int], defining_row: dict[int, int]) -> None:
    """Only those that are superseded or lie below one: any other may stand for a domain."""
    sources: dict[int, list[int]] = defaultdict(list)
    for column, row in defining_row.items():
        sources[column] += draft.rows[row][0].columns
    marks = {x: w for w, (f, x, _) in draft.terms.items() if f == Power(-1.0)}
    for w, (operator, x, y) in draft.terms.items():
        sources[w] += x, y
        if operator is None and x in defining_row and w in sources[x] and y in marks:
            sources[x].append(marks[y])  # a quotient's divisor is not 0

    def below(columns: Iterable[int]) -> set[int]:
        found, pending = set(), list(columns)
        while pending:
            if (column := pending.pop()) in sources and column not in found:
                found.add(column)
                pending += sources[column]
        return found

    doubtful, definitions = below(superseded), set(defining_row.values())
    used = [j for i, (form, _, _) in enumerate(draft.rows) if i not in definitions for j in form]
    used += [*draft.objective, *(edge.column for edge in draft.edges), *(sources.keys() - doubtful)]
    unused = doubtful - below(used)
    for column in unused:
        draft.terms.pop(column, None)
        draft.lower[column] = draft.upper[column] = 0.0
    gone = {defining_row[column] for column in unused & defining_row.keys()}
    draft.rows = [row for i, row in enumerate(draft.rows) if i not in gone]
    draft.row_scope = [scope for i, scope in enumerate(draft.row_scope) if i not in gone]
    draft.row_source = [source for i, source in enumerate(draft.row_source) if i not in gone]
