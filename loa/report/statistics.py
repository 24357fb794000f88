"""The statistics of a run as an aligned table."""

from loa.record import Record

_FORMATS = {
    "calls": ",",
    "work": ".3f",
    "seconds": ".3f",
    "points": ",",
    "objective": ".4g",
    "bound": ".4g",
    "cuts": ",",
    "removed": ",",
}


def statistics_text(result: Record) -> str:
    """The part that took longest comes first. Zeros are blank, and a blank column is left out."""
    rows = [vars(row) for row in sorted(result.statistics, key=lambda row: -row.seconds)]
    rows = [row for row in rows if any(row[name] for name in _FORMATS)]
    columns = [["part", *(row["part"] for row in rows)]]
    for name, form in _FORMATS.items():
        cells = [format(row[name], form) if row[name] else "" for row in rows]
        if any(cells):
            columns.append([name, *cells])
    widths = [max(map(len, column)) for column in columns]
    return "\n".join(
        "  ".join([part.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for part, *cells in zip(*columns, strict=True)
    )
