"""The bundled cases. Each optimum is published, or was proved by SCIP on the same model."""

import pytest

import loa

# Name: the optimum, and the units that are built.
CASES = {
    "motivating": (35.907093, {1, 3}),
    "eight_process_nonconvex": (7.011617, {1, 4, 7}),
    "flash_column": (-510.080984, {"flash", "column"}),
    "three_process": (-1.923099, {1, 3}),
    "ex1221": (7.667180, {2, 3}),
    "ex1222": (1.076543, {None}),
    "duran_grossmann_1": (6.009759, {2}),
    "duran_grossmann_2": (73.035313, {2, 3, 4}),
    "duran_grossmann_3": (68.009741, {2, 4, 6, 8}),
    "nonsharp_distillation": (1.864159, set()),
    "fb1": (-11.6, set()),
}
ROUTES = {"default": {}, "as_published": {"method": "loa", "inner": "milp"}}


def assert_proves(result, optimum):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-4)
    assert result.bound <= optimum + 1e-6 * max(1, abs(optimum))
    assert result.objective - result.bound <= 1.01e-4 * abs(optimum)


def built_units(model, result):
    units = model.component("unit") or model.component("built") or {}
    built = {key for key, unit in units.items() if unit.indicator_var.value}
    assert built == {key for key, unit in units.items() if unit.name in result.structure}
    return built


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("name", CASES)
def test_a_case_is_proved_with_its_structure(name, route):
    optimum, units = CASES[name]
    model = loa.example(name)
    result = loa.solve(model, time_limit=120, **ROUTES[route])
    assert_proves(result, optimum)
    assert built_units(model, result) == units


# Many structures lie within a secant's error of the best, so the master must keep its grid.
@pytest.mark.parametrize("options", [{}, ROUTES["as_published"] | {"grid": "accumulate"}])
def test_the_reaction_path_is_proved(options):
    model = loa.example("reaction_path")
    result = loa.solve(model, time_limit=120, **options)
    assert_proves(result, 182.921188)
    assert built_units(model, result) == {"R1", "R3", "R5", "R10", "R13", "R14", "S1", "S2"}


def test_the_heat_exchanger_network_is_proved():
    model = loa.example("heat_exchangers")
    result = loa.solve(model, time_limit=120)
    assert_proves(result, 154895.933)
    assert len(built_units(model, result)) == 6


def test_the_equilibrium_is_proved_without_a_floor_on_its_amounts():
    result = loa.solve(loa.example("hydrazine_equilibrium"), time_limit=120)
    assert_proves(result, -47.76109)


@pytest.mark.parametrize(
    ("name", "optimum", "technologies"),
    [
        ("bg4", 1692583.88, ["EA", "EF", "EI"]),
        ("bg5", 30319.96, ["EA", "ED", "EG"]),  # SCIP's best point, which it proved to 0.064 %
    ],
)
def test_a_choice_of_treatment_technologies_is_proved(name, optimum, technologies):
    result = loa.solve(loa.example(name), time_limit=120)
    assert_proves(result, optimum)
    chosen = [disjunct for disjunct in result.structure if disjunct.startswith("technology")]
    assert chosen == [f"technology[TU{k},{name}]" for k, name in enumerate(technologies, 1)]
