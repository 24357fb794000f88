"""A result as text, as HTML and as pandas tables."""

import math
import sys
from dataclasses import replace

import pyomo.environ as pyo
import pytest

import loa
from loa import Result, Status, StoppedBy


def proved(objective=1.0, structure=(), **fields):
    return Result(Status.OPTIMAL, StoppedBy.GAP, objective, objective, 0.0, structure, **fields)


@pytest.fixture(scope="module")
def flash_column():
    return loa.solve(loa.example("flash_column"), alternatives=3)


def test_the_summary_stays_short_and_names_what_is_built():
    pipes = [f"pipe[a,{k}]" for k in range(50)]
    unused = [f"no_pipe[b,{k}]" for k in range(500)]
    text = str(proved(structure=(*unused, "absent[flash]", *pipes, "built[column]")))
    (line,) = (line for line in text.splitlines() if line.startswith("structure"))
    assert line.startswith("structure  built[column], pipe[a,0], ")
    assert line.endswith(f" and {50 - line.count('pipe[')} more")
    assert len(line) <= 100 and "no_pipe" not in text and "absent" not in text


@pytest.mark.parametrize(
    ("status", "ending", "objective", "bound", "wanted"),
    [
        ("infeasible", "gap", None, math.inf, ["infeasible"]),
        ("unknown", "interrupt", None, -math.inf, ["unknown (interrupted)", "none proved"]),
        ("feasible", "time_limit", 2.0, -math.inf, ["time limit", "none proved"]),
    ],
)
def test_a_summary_without_a_proof_shows_no_infinity(status, ending, objective, bound, wanted):
    result = Result(Status(status), StoppedBy(ending), objective, bound, math.inf)
    for text in (str(result), result._repr_html_()):
        assert all(words in text for words in wanted)
        assert "inf" not in text.replace("infeasible", "") and "None" not in text


def test_alternatives_say_how_they_differ(flash_column):
    # Kocis and Grossmann (1989): both units, the column alone, the flash alone.
    table = flash_column.to_pandas("alternatives")
    assert list(table.index) == [1, 2, 3]
    assert list(table.objective) == pytest.approx([-510.08, -477.88, -470.13], abs=0.06)
    assert list(table.worse_by) == pytest.approx([0, 32.2, 39.95], abs=0.12)
    assert list(table.drops) == ["", "built[flash]", "built[column]"]
    assert str(flash_column).splitlines()[-2].endswith("without built[flash]")
    assert "without built[column]" in flash_column._repr_html_()


def test_a_list_of_alternatives_says_why_it_is_short():
    first = proved(1.0, ("unit[1]", "no_unit[2]"))
    second = replace(proved(2.0, ("no_unit[1]", "unit[2]")), status=Status.FEASIBLE)
    asked = replace(first, options={"alternatives": 3})
    assert "No other structure" in str(replace(asked, alternatives=(first,)))
    cut = str(replace(asked, alternatives=(first, second), stopped_by=StoppedBy.TIME_LIMIT))
    assert "(not proved) with unit[2]; without unit[1]" in cut
    assert "not complete (stopped by the time limit)" in cut and "No other" not in cut


def test_alternatives_of_a_model_without_disjuncts_name_its_binaries():
    m = pyo.ConcreteModel()
    m.y = pyo.Var(["a", "b"], domain=pyo.Binary)
    m.x = pyo.Var(bounds=(0, 1))
    m.one = pyo.Constraint(expr=m.y["a"] + m.y["b"] == 1)
    m.link = pyo.Constraint(expr=m.x == m.y["b"])
    m.cost = pyo.Objective(expr=m.y["a"] + 3 * m.x)
    second = loa.solve(m, alternatives=2).to_pandas("alternatives").loc[2]
    assert (second.adds, second.drops, second.worse_by) == ("y[b]", "y[a]", pytest.approx(2))


def test_variables_are_labelled_by_component_and_index():
    values = {"x[10]": 2.0, "z": 3.0, "x[9]": 1.0, "b[1].f[a,b]": 4.0, "t['a[1]']": 5.0}
    table = proved(values=values | {"unit[1].binary_indicator_var": 1.0}).to_pandas()
    labels = [("x", 9), ("x", 10), ("z", ""), ("b[1].f", "a,b"), ("t", "'a[1]'")]
    assert (list(table.index), list(table.value)) == (labels, [1, 2, 3, 4, 5])
    assert table.loc["x"].value.to_dict() == {9: 1.0, 10: 2.0}


def test_design_tables_are_labelled_and_survive_saving(flash_column, tmp_path):
    loa.save_result(flash_column, tmp_path / "result.json")
    for result in (flash_column, loa.read_result(tmp_path / "result.json")):
        assert result.to_pandas("flows").flow["feed 2", "mixer"] == pytest.approx(25, rel=1e-3)
        assert result.to_pandas("units").built["column"]
        assert result.to_pandas("costs").cost.sum() == pytest.approx(-510.08, abs=0.06)
        history = result.to_pandas("history")
        assert history.gub.iloc[-1] == pytest.approx(-510.08, abs=0.06)
        assert history.llb.dtype == float


def test_an_empty_table_keeps_its_columns():
    nothing = Result(Status.INFEASIBLE, StoppedBy.GAP, None, math.inf, math.inf)
    for name, column in [("variables", "value"), ("history", "gub"), ("alternatives", "bound")]:
        assert nothing.to_pandas(name)[column].empty


def test_an_unknown_table_lists_the_known_ones(flash_column):
    with pytest.raises(loa.LoaError, match=r"no table 'flow'.*variables.*flows"):
        flash_column.to_pandas("flow")


def test_only_tables_need_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    result = proved(structure=("unit[<b>]",))
    assert "unit[&lt;b&gt;]" in result._repr_html_()
    with pytest.raises(loa.LoaError, match=r"\.\[tables\]"):
        result.to_pandas()
