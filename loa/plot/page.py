"""One self-contained HTML page for a result."""

import ast
import io
import os
import warnings
from collections.abc import Iterator
from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any

from loa.allowance import Allowance
from loa.application import Rows
from loa.errors import LoaError, import_extra
from loa.modeling.graph import flowsheet
from loa.modeling.streams import matrix_rows, with_totals
from loa.plot.convergence import bounds, has_bounds
from loa.plot.network import flowsheet as draw_flowsheet
from loa.report.design import design_tables, design_text
from loa.report.headline import headline
from loa.result import Result, require_result
from loa.result.markup import alternatives_html, notes_html, pairs_html, table_html
from loa.result.summary import facts, objective_unit
from loa.storage.atomic import replace_file

_OPEN_ROWS, _OPEN_STREAMS = 40, 100  # a longer table starts folded
_MOST_ROWS = 5000
_MOST_DRAWN_FLOWS = 400
_WIDEST_MATRIX = 60
_MOST_VALUES = 20_000  # beyond this, marginal values would hold up the page
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
body {{ font: 15px/1.45 system-ui, sans-serif; color: #1c2733; background: white;
  max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }}
h2 {{ font-size: 1.15rem; margin-top: 2rem; border-bottom: 1px solid #d5dbe1 }}
section {{ overflow-x: auto }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums }}
th, td {{ padding: 0.2rem 0.8rem; vertical-align: top }}
tbody tr:nth-child(odd) {{ background: #f3f6f9 }}
svg {{ max-width: 100%; min-width: 32rem; height: auto }}
.figures {{ display: flex; flex-wrap: wrap; gap: 0.8rem; margin: 0 }}
.figures div {{ flex: 1 1 9rem; padding: 0.7rem 1rem; background: #f3f6f9; border-radius: 6px }}
.figures dt {{ font-size: 0.87rem }}
.figures dd {{ margin: 0 }}
.figures dd:first-of-type {{ font-size: 1.6rem; font-weight: 600; color: #0072b2 }}
.figures dd + dd, .remark {{ font-size: 0.87rem; color: #55616d }}
.matrix th, .matrix td {{ padding: 0.2rem 0.5rem; border: 1px solid #d5dbe1 }}
.matrix td:first-child, .matrix td:last-child, .matrix tbody tr:last-child {{ font-weight: 600 }}
summary {{ cursor: pointer }}
</style>
</head>
<body>
<h1>{title}</h1>
{headline}
{sections}
</body>
</html>
"""


def check_report_path(path: str | os.PathLike[str]) -> None:
    """Refuse, before a solve, what would keep `write_report` from writing."""
    path = Path(path)
    try:
        if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
            raise LoaError(f"A report needs the name of an .html file, not '{path}'.")
        folder = path.resolve().parent
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise LoaError(f"Cannot write '{path}': its folder is missing or read-only.")
        if path.exists() and not os.access(path, os.W_OK):
            raise LoaError(f"Cannot write '{path}': it is read-only. Choose another name.")
    except OSError as error:
        raise LoaError(f"Cannot write '{path}': {error.strerror}.") from error
    import_extra("matplotlib", "plot")


def write_report(
    result: Result, path: str | os.PathLike[str], *, time_limit: float | None = None
) -> None:
    """Write the main figures, flowsheet, tables and bounds as one page that needs no other file.

    The file is replaced whole or left as it was. The marginal values, a comparison with another
    design, and the remedies of an infeasible network each get `time_limit` seconds, and 0 leaves
    them out. The default is 10, or the run's own limits if those are lower.
    """
    require_result(result)
    check_report_path(path)
    figures = _headline(result, Allowance.after(result, time_limit))
    with warnings.catch_warnings():
        # The browser sets the text, in fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        sections = "\n".join(
            f"<h2>{escape(title)}</h2>\n<section>{body}</section>"
            for title, body in _sections(result, time_limit)
        )
    page = _PAGE.format(title=escape(_title(result)), headline=figures, sections=sections)
    replace_file(Path(path), page.encode(errors="replace"))


def _title(result: Result) -> str:
    name = getattr(result.model, "name", "unknown")
    with suppress(SyntaxError, ValueError):  # Pyomo quotes a name with unusual characters
        name = str(ast.literal_eval(name)) if name.startswith(("'", '"')) else name
    return "Result" if name == "unknown" else name


def _headline(result: Result, allowance: Allowance) -> str:
    figures = "".join(
        f"<div><dt>{escape(f.title)}</dt><dd>{escape(f.value)}</dd><dd>{escape(f.remark)}</dd></div>"
        for f in headline(result, allowance)
    )
    return f'<dl class="figures">{figures}</dl>' if figures else ""


def _sections(result: Result, time_limit: float | None) -> Iterator[tuple[str, str]]:
    unit, summary = objective_unit(result), facts(result)
    if unit and "objective" in summary:
        summary["objective"] += f" ({unit})"
    yield "Summary", pairs_html(summary)
    if result.notes:
        yield "Notes", notes_html(result)
    if result.alternatives:
        yield "Alternatives", alternatives_html(result)
    if result.objective is None:
        if advice := design_text(result, time_limit):
            yield "Remedies", f"<pre>{escape(advice)}</pre>"
    else:
        yield from _design(result, unit, time_limit)
    if has_bounds(result):
        yield "Convergence", _svg(bounds(result), "The bounds against time")
    run = {
        "options": ", ".join(f"{k}={v}" for k, v in result.options.items() if v is not None),
        "versions": ", ".join(f"{name} {number}" for name, number in result.versions.items()),
        "nodes": result.nodes,
    }
    yield "Run", pairs_html(run)


def _design(result: Result, unit: str, time_limit: float | None) -> Iterator[tuple[str, str]]:
    tables = design_tables(result)
    if picture := _flowsheet(result):
        yield "Flowsheet", picture
    if ranking := _marginals(result, Allowance.after(result, time_limit)):
        yield "Limits that cost most", ranking
    if flows := tables.get("flows"):
        if streams := tables.pop("streams", None):
            del tables["flows"]
            yield "Streams", _table(with_totals(streams, tables["units"]), _OPEN_STREAMS, digits=4)
        if len((matrix := matrix_rows(flows, tables["units"]))[0]) <= _WIDEST_MATRIX:
            table = table_html(matrix, digits=4)
            yield "From-to matrix", f'<div class="matrix">{table}</div>'
    for name, rows in tables.items():
        is_money = name == "costs" and unit.startswith("cost ")
        if name == "costs":
            rows = [*rows, {"item": "total", "place": "", "cost": sum(r["cost"] for r in rows)}]
        yield name.capitalize() + unit.removeprefix("cost") * is_money, _table(rows)
    if simplest := result.simplest:
        listed = design_tables(simplest)
        table = _table(listed.get("flows") or listed.get("choices") or listed["variables"])
        yield "Simplest design", pairs_html(facts(simplest)) + _flowsheet(simplest) + table


def _marginals(result: Result, allowance: Allowance) -> str:
    from loa.analysis.marginals.table import marginal_rows

    if result.model is None or len(result.values) > _MOST_VALUES or allowance.is_spent:
        return ""
    try:
        rows = [row for row in marginal_rows(result, allowance.time_limit) if row["marginal"]]
    except LoaError as error:
        return f'<p class="remark">{escape(str(error))}</p>'
    remark = (
        "The marginal is the change of the objective for each unit by which the limit rises. The "
        "gain is for easing it by 1 %. Both hold for small changes, in this structure."
    )
    return f'{_table(rows, digits=4)}<p class="remark">{remark}</p>' if rows else ""


def _flowsheet(result: Result) -> str:
    if (sheet := flowsheet(result)) is None:
        return ""
    if (flows := sum(link.flow > 0 for link in sheet.connections)) > _MOST_DRAWN_FLOWS:
        return f"<p>Its {flows} flows are too many to read in a drawing. They are listed below.</p>"
    return _svg(draw_flowsheet(result), "The chosen units and flows")


def _table(rows: Rows, open_rows: int = _OPEN_ROWS, digits: int = 6) -> str:
    table = table_html(rows[:_MOST_ROWS], digits)
    if len(rows) > _MOST_ROWS:
        table += f"<p>And {len(rows) - _MOST_ROWS} more rows. A saved result holds them all.</p>"
    if len(rows) <= open_rows:
        return table
    return f"<details><summary>{len(rows)} rows</summary>{table}</details>"


def _svg(figure: Any, description: str) -> str:
    """Draw the figure as an element of the page, with its words as searchable text."""
    from matplotlib import rc_context

    drawing = io.StringIO()
    with rc_context({"svg.fonttype": "none", "savefig.bbox": None}):
        no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(drawing, format="svg", metadata=no_metadata)
    return f'<svg role="img" aria-label="{description}"{drawing.getvalue().partition("<svg")[2]}'
