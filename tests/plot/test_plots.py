"""The plots: what they draw, and that nothing in them overlaps."""

import io
import math
import random
import subprocess
import sys
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest
from matplotlib.colors import to_hex
from matplotlib.patches import FancyBboxPatch, PathPatch

import loa
from loa import Result, Status, StoppedBy, plot
from loa.plot.canvas import GREY, ORANGE
from loa.record import Iteration


def with_random_flows(name, share, seed):
    """Any flows will do for a drawing, and these are more tangled than an optimum's."""
    model, chance = loa.example(name), random.Random(seed)
    values, graph = {}, model.superstructure
    for link in graph.connections:
        values[link.flow.name] = 10 ** chance.uniform(-3, 4) * (chance.random() < share)
    values |= {node.flow.name: chance.uniform(1, 1000) for node in graph.nodes}
    return Result(Status.FEASIBLE, StoppedBy.TIME_LIMIT, 1.0, 0.0, 1.0, values=values, model=model)


def lines_of(figure):
    return {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}


@pytest.mark.parametrize("share", [0.0, 0.35, 1.0])
@pytest.mark.parametrize("name", ["flash_column", "reaction_path", "adhya4", "fuel_gas", "k4"])
def test_nothing_in_a_flowsheet_overlaps(name, share):
    result = with_random_flows(name, share, seed=1)
    figure = plot.flowsheet(result)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    texts = [text.get_window_extent() for text in axes.texts]
    boxes = [p.get_window_extent() for p in axes.patches if isinstance(p, FancyBboxPatch)]
    graph = result.model.superstructure
    flows = [
        c for c in graph.connections if c.origin != c.destination and result.values[c.flow.name]
    ]
    assert len(boxes) == len(graph.nodes)
    assert len(texts) == len(boxes) + len(flows) + 1
    for group in (texts, boxes):
        assert not any(one.overlaps(other) for one, other in combinations(group, 2))
        assert all(figure.bbox.count_contains(box.corners()) == 4 for box in group)
    names = [t for t in texts if any(t.overlaps(box) for box in boxes)]
    assert len(names) == len(boxes)
    assert all(any(box.count_contains(t.corners()) == 4 for box in boxes) for t in names)
    streams = [p for p in axes.patches if isinstance(p, PathPatch) and p.get_zorder() > 0]
    for stream in streams:
        corners = axes.transData.transform(stream.get_path().vertices)
        assert not any(box.padded(-1).count_contains(corners) for box in boxes)


def test_a_flowsheet_shows_its_own_result_and_greys_the_rest():
    column_alone = loa.solve(loa.example("flash_column"), alternatives=2).alternatives[1]
    texts = {text.get_text(): text for text in plot.flowsheet(column_alone).axes[0].texts}
    assert to_hex(texts["flash"].get_color()) == GREY
    assert to_hex(texts["column\n25"].get_color()) != GREY
    assert any("kg/h" in text for text in texts)


def test_a_recycle_points_back():
    net = loa.Superstructure()
    feed, mixer = net.source("feed", min_flow=10, max_flow=10), net.mixer("mixer", max_flow=20)
    splitter, product = net.splitter("splitter"), net.sink("product")
    net.connect(feed, mixer), net.connect(mixer, splitter), net.connect(splitter, product)
    net.connect(splitter, mixer, min_flow=3, max_flow=3)
    (axes,) = plot.flowsheet(loa.solve(net.build())).axes
    where = {text.get_text(): text.get_position()[0] for text in axes.texts}
    (back,) = (
        p for p in axes.patches if isinstance(p, PathPatch) and to_hex(p.get_edgecolor()) == ORANGE
    )
    start, end = back.get_path().vertices[[0, -1], 0]
    assert where["mixer\n13"] < end < where["3"] < start < where["splitter\n13"]


def test_bounds_draws_all_four_and_leaves_a_wild_first_bound_off_the_axes():
    history = (
        Iteration(0.1, "master", -1e9, -1e9, None),
        Iteration(0.2, "inner", 5.0, 5.0, 12.0, llb=8.0, lub=12.0),
        Iteration(0.3, "master", 9.0, 9.5, 10.0),
    )
    result = Result(Status.FEASIBLE, StoppedBy.TIME_LIMIT, 10, 9, 0.1, history=history, seconds=1)
    figure = plot.bounds(result)
    lines = {label: points.tolist() for label, points in lines_of(figure).items()}
    assert lines == {
        "best point (GUB)": [[0.2, 12], [0.3, 10], [1, 10]],
        "proved bound": [[0.1, -1e9], [0.2, 5], [0.3, 9], [1, 9]],
        "master's bound (GLB)": [[0.1, -1e9], [0.2, 5], [0.3, 9.5], [1, 9.5]],
        "structure's point (LUB)": [[0.2, 12]],
        "structure's bound (LLB)": [[0.2, 8]],
    }
    low, high = figure.axes[0].get_ylim()
    assert -100 < low < 5 and 12 < high < 100
    assert "best point (GLB)" in lines_of(plot.bounds(replace(result, maximise=True)))


@pytest.mark.parametrize(("name", "unit"), [("k1", "cost per year"), ("fb2", "t/h of freshwater")])
def test_the_objective_has_its_unit(name, unit):
    history = (Iteration(0.1, "root", 0.0, 0.0, 1.0),)
    (axes,) = plot.bounds(replace(with_random_flows(name, 0, 0), history=history)).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time (s)", f"objective ({unit})")


def test_the_estimator_of_a_concave_cost_joins_its_grid_points():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 16), initialize=3)
    lines = lines_of(plot.estimator(m.x**0.5, segments=2, gamma=2))
    x, under = lines["underestimator"].T
    assert under == pytest.approx(np.interp(x, [0, 4, 16], [0, 2, 4]), abs=1e-5)
    assert (lines["overestimator"][:, 1] >= np.sqrt(x) - 1e-6).all()
    assert m.x.value == 3 and m.x.bounds == (0, 16)


def test_the_estimator_of_a_product_is_mccormicks_on_each_segment():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 8), units=pyo.units.kg)
    m.y = pyo.Var(bounds=(1, 3))
    figure = plot.estimator(m.y * m.x, segments=2, against=m.x)
    x, over = lines_of(figure)["overestimator"].T
    assert over - 2 * x == pytest.approx(np.minimum(x % 4, 4 - x % 4), abs=1e-5)
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_title()) == ("x (kg)", "y = 2")


def test_a_study_shows_the_gap_closed_and_the_ranking():
    study = loa.study({"$a_$": "haverly1"}, schemes=["nf4", "bm"], segments=[1, 2])
    figure = plot.study(study, criterion="nonzeros")
    figure.savefig(io.BytesIO())  # as a formula, the model's name would not parse
    gaps, ranking = figure.axes
    closed = [100 * row["gap_reduction"] for row in study.rows if row["scheme"] == "nf4"]
    assert gaps.lines[0].get_ydata() == pytest.approx(closed, abs=1e-3)
    names = [label.get_text() for label in ranking.get_yticklabels()]
    bars = dict(zip(names, (bar.get_width() for bar in ranking.patches), strict=True))
    assert bars == pytest.approx(study.gmrr("nonzeros"))


def test_what_cannot_be_drawn_is_refused():
    nothing = Result(Status.INFEASIBLE, StoppedBy.GAP, None, math.inf, math.inf)
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 1))
    for draw, message in [
        (lambda: plot.bounds(nothing), "no point and no bound"),
        (lambda: plot.bounds(m), "Expected the Result"),
        (lambda: plot.study(nothing), "Expected the Study"),
        (lambda: plot.flowsheet(nothing), "Only a Superstructure"),
        (lambda: plot.flowsheet(replace(nothing, model=loa.example("k1"))), "no design"),
        (lambda: plot.estimator(m.x**2), "Give 'x' a lower bound and"),
        (lambda: plot.estimator(math.sqrt), "Pyomo expression"),
        (lambda: plot.estimator(m.y**2, against=m.x), "not a free variable"),
        (lambda: plot.estimator(m.y**2, segments=0), "segments=0"),
    ]:
        with pytest.raises(loa.LoaError, match=message):
            draw()


def test_matplotlib_loads_late_and_pyplot_keeps_no_figure():
    script = """
import sys, loa.plot
assert "matplotlib" not in sys.modules
picture = loa.plot.flowsheet(loa.solve(loa.example("haverly1")))._repr_png_()
from matplotlib import pyplot, rcParams
assert picture.startswith(b"\\x89PNG") and not pyplot.get_fignums() and rcParams["text.parse_math"]
"""
    subprocess.run([sys.executable, "-c", script], check=True)
