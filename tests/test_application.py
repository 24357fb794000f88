"""The solver knows a model's builder only through `Application`."""

import subprocess
import sys

import pyomo.environ as pyo
from pytest import approx
from support.network_check import build
from support.published_water import wang_smith

import loa
from loa.application import Application, Figure

PLAIN_SOLVE = """
import sys
import pyomo.environ as pyo
import loa

m = pyo.ConcreteModel()
m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1))
m.row = pyo.Constraint(expr=m.x + m.y <= 1)
m.area = pyo.Objective(expr=m.x * m.y, sense=pyo.maximize)
result = loa.solve(m)
print(result, result._repr_html_(), result.to_pandas(), result.to_pandas("statistics"))
pyo.SolverFactory("loa").solve(m)
print(*sys.modules)
"""


def test_a_plain_solve_and_its_printing_import_no_application():
    command = [sys.executable, "-c", PLAIN_SOLVE]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    modules = printed.splitlines()[-1].split()
    assert "optimal" in printed and "loa.solver" in modules
    assert [name for name in modules if name.startswith(("loa.networks", "loa.modeling"))] == []


class Kiln(Application):
    """A builder that loa does not know."""

    def prepared(self, model):
        copy = model.clone()
        copy.heat.setub(5)
        return copy

    def notes(self, model):
        return ["The kiln is lined."]

    def objective_unit(self, model):
        return "MW"

    def tables(self, result):
        return {"burners": [{"burner": "main", "duty": result.values["heat"]}]}

    def headline(self, result, allowance):
        return [Figure("Firing", "steady")]


def test_another_builder_reaches_the_result_the_report_and_the_file(tmp_path):
    m = pyo.ConcreteModel()
    m.heat = pyo.Var(bounds=(2, 9))
    m.cost = pyo.Objective(expr=(m.heat - 3) ** 2)
    m.loa_application = Kiln()
    result = loa.solve(m)
    assert result.model is m and (m.heat.value, m.heat.ub) == (approx(3, abs=1e-2), 9)
    assert result.notes == ["The kiln is lined."]
    loa.write_report(result, tmp_path / "kiln.html")
    page = (tmp_path / "kiln.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("<dt>Firing</dt>", "<h2>Burners</h2>", "(MW)"))
    loa.save_result(result, tmp_path / "kiln.json")
    for each in (result, loa.read_result(tmp_path / "kiln.json")):
        assert list(each.to_pandas("burners").duty) == [m.heat.value]


def test_a_clone_of_a_network_keeps_its_application():
    result = loa.solve(build(wang_smith()).clone())
    assert result.to_pandas("flows").flow["fresh"].sum() == approx(90, rel=1e-4)
