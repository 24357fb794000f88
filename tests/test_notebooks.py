"""The notebooks run, reach the answers that their text gives, and are stored with outputs."""

import re

import nbformat
import pytest

from notebooks.refresh import NOTEBOOKS, executed

# What each notebook's text says of its outputs. The optima are the published ones, and the last is
# that of the closed form for a second-order reaction in ten equal tanks.
CLAIMS = {
    "1_first_gdp": [r"feasible .*\nobjective +59\.6", r"optimal\nobjective +35\.9"],
    "2_beside_gdpopt": [r"68\.010 +68\.010 +optimal +68\.010", r"7\.01\d +optimal +37\.6"],
    "3_own_superstructure": [r"status +optimal", r"\n +4 +-?\d"],
    "4_water_network": [r"status +optimal", r"infeasible\n(?s:.*)washer +min_flow +30\.0 +25\.0"],
    "5_pooling_relaxations": [r"optimal\nobjective +-(400|399\.9)", r"8 segments: bound -5"],
    "6_idaes_flowsheet": [r"objective +95\.34(?s:.*)fs\.tube", r"tube 1\.89 m"],
}
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def check_outputs(notebook, name):
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell.outputs]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    text = "\n".join(output.get("text") or output.data["text/plain"] for output in outputs)
    assert [claim for claim in CLAIMS[name] if not re.search(claim, text)] == []
    assert not re.search(r"(?<![\w/])/\w+/\w|\b[A-Z]:\\", text), "an output holds a machine's path"
    pictures = sum("image/png" in output.get("data", {}) for output in outputs)
    assert pictures == sum(bool(re.search(r"loa\.plot\.", cell.source)) for cell in cells)


@each_notebook
def test_a_notebook_runs(path):
    check_outputs(executed(path), path.stem)


@each_notebook
def test_a_notebook_is_stored_with_its_outputs(path):
    check_outputs(nbformat.read(path, as_version=4), path.stem)
