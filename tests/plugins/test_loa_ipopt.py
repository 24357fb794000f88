"""What scripts written for Ipopt's executable, such as IDAES's, ask of `loa_ipopt`."""

import re

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

import loa
from loa import LoaError
from loa.backends.ipopt import casadi
from loa.plugins.ipopt import options as ipopt_options

UNSCALED = {"scale_model": False}


def nearest_point():
    """The optimum is 5 at (1, 2). Its slope is 2 in the row's bound, and -2 in that of x."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(None, 1), initialize=-1)
    m.part = pyo.Block()
    m.part.y = pyo.Var(initialize=1)
    m.row = pyo.Constraint(expr=2 * m.x + 2 * m.part.y == 6)
    m.cost = pyo.Objective(expr=m.x**2 + m.part.y**2)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def scaled_model():
    m = nearest_point()
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor.update([(m.x, -10), (m.row, 0.01), (m.cost, 3)])
    m.part.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.part.scaling_factor[m.part.y] = 0.2
    return m


def assert_solved(m):
    found = m.x.value, m.part.y.value, m.dual[m.row], m.rc[m.x]
    assert found == pytest.approx((1, 2, 2, -2), rel=1e-5)


@pytest.mark.parametrize(
    ("keywords", "first_row"),
    [
        ({}, (6, 0.06)),
        ({"writer_config": {"scale_model": True, "linear_presolve": True}}, (6, 0.06)),
        ({"solver_options": {"nlp_scaling_method": "user-scaling"}}, (6, 0.06)),
        (
            {"solver_options": {"nlp_scaling_method": "user-scaling"}, "writer_config": UNSCALED},
            (6, 0.06),
        ),
        ({"writer_config": UNSCALED}, (2, 6)),
    ],
)
def test_scaling_changes_what_ipopt_sees_and_not_the_answer(keywords, first_row):
    m = scaled_model()
    results = NewFactory("loa_ipopt").solve(m, **keywords)
    cost, violation = re.search(r"^ +0 +(\S+) (\S+)", results.solver_log, re.MULTILINE).groups()
    assert (float(cost), float(violation)) == pytest.approx(first_row)
    assert results.incumbent_objective == pytest.approx(5)
    assert_solved(m)


def test_a_variables_factor_moves_the_point_at_which_it_counts_as_diverging():
    m = nearest_point()
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.part.y] = 1e3
    solver = pyo.SolverFactory("loa_ipopt", options={"diverging_iterates_tol": 100})
    assert solver.solve(m).solver.termination_condition == "unbounded"
    pyo.assert_optimal_termination(solver.solve(m, writer_config=UNSCALED))


def test_user_scaling_does_not_loosen_a_row():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=3)
    m.row = pyo.Constraint(expr=m.x**2 == 4)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.row] = 1e-9
    pyo.SolverFactory("loa_ipopt").solve(m, options={"nlp_scaling_method": "user-scaling"})
    assert m.x.value == pytest.approx(2, abs=1e-4)


def test_user_scaling_needs_no_suffix():
    m = nearest_point()
    pyo.SolverFactory("loa_ipopt").solve(m, options={"nlp_scaling_method": "user-scaling"})
    assert_solved(m)


@pytest.mark.parametrize("factor", [0, float("inf"), None, "large"])
def test_a_bad_factor_is_named(factor):
    m = scaled_model()
    m.scaling_factor.datatype = None
    m.scaling_factor[m.row] = factor
    with pytest.raises(LoaError, match="scaling_factor of 'row'"):
        pyo.SolverFactory("loa_ipopt").solve(m)


def test_a_solver_set_up_as_idaes_does_it():
    options = {"nlp_scaling_method": "gradient-based", "tol": 1e-6, "linear_solver": "ma57"}
    solver = pyo.SolverFactory("loa_ipopt", options=options, writer_config={"scale_model": True})
    solver.options["max_iter"] = 200
    solver.options["halt_on_ampl_error"] = "yes"
    solver.config.writer_config["linear_presolve"] = False
    m = scaled_model()
    results = solver.solve(m, symbolic_solver_labels=True, export_defined_variables=False)
    pyo.assert_optimal_termination(results)
    assert_solved(m)


@pytest.mark.parametrize(
    ("name", "choice"),
    [
        *(("linear_solver", f"ma{number}") for number in (27, 57, 77, 86, 97)),
        *(("linear_solver", name) for name in ("MA27", "pardiso", "pardisomkl", "wsmp")),
        ("linear_system_scaling", "mc19"),
        ("nlp_scaling_method", "equilibration-based"),
        ("dependency_detector", "ma28"),
    ],
)
def test_a_missing_library_gives_one_warning_and_a_stand_in(name, choice, caplog, tmp_path):
    ipopt_options._warn_once.cache_clear()
    absent = dict.fromkeys(["hsllib", "pardisolib"], str(tmp_path / "absent.so"))
    solver = pyo.SolverFactory("loa_ipopt", options=absent | {name: choice})
    for _ in range(2):
        solver.solve(m := nearest_point())
        assert_solved(m)
    (warning,) = caplog.messages
    assert f"{name}={choice.lower()}" in warning
    assert (solver.has_linear_solver("mumps"), solver.has_linear_solver(choice)) == (True, False)


@pytest.mark.parametrize("text", ["max_iter 0\n", "colour red\n"])
def test_a_stray_options_file_is_not_read(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text(text)
    pyo.SolverFactory("loa_ipopt").solve(m := nearest_point())
    assert_solved(m)
    assert [path.name for path in tmp_path.iterdir()] == ["ipopt.opt"]


def test_a_named_options_file_is_read_and_yields_to_the_options(tmp_path, capfd):
    path = tmp_path / "ipopt.opt"
    path.write_text('# a comment\nmax_iter 0 # another\ntol 1d-9\nmu_strategy "adaptive"\n')
    solver = pyo.SolverFactory("loa_ipopt", options={"option_file_name": path})
    assert solver.solve(nearest_point()).solver.termination_condition == "maxIterations"
    pyo.assert_optimal_termination(solver.solve(nearest_point(), options={"OF_max_iter": "50"}))
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(("text", "said"), [(None, "my.opt"), ("tol", "my.opt"), ("tol -1", "tol")])
def test_a_bad_options_file_is_named(text, said, tmp_path):
    if text is not None:
        (tmp_path / "my.opt").write_text(text)
    with pytest.raises(LoaError, match=said):
        pyo.SolverFactory("loa_ipopt").solve(nearest_point(), option_file_name=tmp_path / "my.opt")


def test_the_users_output_file_is_written(tmp_path):
    options = {"output_file": str(tmp_path / "out.txt")}
    results = NewFactory("loa_ipopt").solve(nearest_point(), solver_options=options)
    assert "Optimal Solution Found" in results.solver_log
    assert (tmp_path / "out.txt").read_text() == results.solver_log


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewFactory])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_each_bound_gets_its_multiplier(sense, factory):
    m = scaled_model()
    m.z = pyo.Var(bounds=(3, 9))
    m.cost.set_value(int(sense) * (m.cost.expr + m.z**2))
    m.cost.sense = sense
    m.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.ipopt_zU_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    factory("loa_ipopt").solve(m)
    lower, upper = (
        {var.name: int(sense) * slope for var, slope in suffix.items()}
        for suffix in (m.ipopt_zL_out, m.ipopt_zU_out)
    )
    assert lower == pytest.approx({"z": 6}, rel=1e-5)
    assert upper == pytest.approx({"x": -2, "z": 0}, rel=1e-5)


def test_mumps_orders_without_metis_unless_it_is_asked_for(monkeypatch):
    orderings, build = [], casadi().nlpsol

    def nlpsol(name, plugin, functions, options):
        orderings.append(options["ipopt"].get("mumps_pivot_order"))
        return build(name, plugin, functions, options)

    monkeypatch.setattr(casadi(), "nlpsol", nlpsol)
    NewFactory("loa_ipopt").solve(nearest_point(), solver_options={"mumps_pivot_order": 0})
    NewFactory("loa_ipopt").solve(nearest_point())
    assert orderings == [0, 2]
    loa.solve(loa.example("eight_process_nonconvex"), method="classic")
    assert set(orderings[2:]) == {2}
