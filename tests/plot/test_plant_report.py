"""What a plant's report shows first, its tables, and the page in a browser."""

import os
import shutil
from itertools import combinations

import pytest
from pytest import approx
from support import published_water as published
from support.network_check import build, starter

import loa
from loa.allowance import Allowance
from loa.report.headline import headline


def figures(data):
    result = loa.solve(build(data))
    return {figure.title: figure for figure in headline(result, Allowance.after(result, None))}


@pytest.fixture(scope="module")
def dense():
    return loa.solve(loa.example("k4"), gap=0.05)


def test_the_saving_is_against_the_published_design_without_reuse():
    shown = figures(published.wang_smith())
    assert [shown[name].value for name in ("Fresh water", "Waste water")] == ["90", "90"]
    saving = shown["Saving against no reuse"]
    assert (saving.value, saving.remark) == ("20.0 %", "22.5 of 112.5 t/h")


def test_a_demand_is_no_waste_water():
    shown = figures(published.polley())
    assert shown["Waste water"].value == "50"
    assert shown["Saving against no reuse"].remark == "230 of 300 t/h"


def test_treating_fresh_water_is_no_reuse():
    data = published.single(
        [(1, 0, 100)],
        sources=[{"name": "fresh", "concentration": {"C": 50}}],
        treatments=[{"name": "filter", "removal": {"C": 100}, "max_flow": 50}],
    )
    assert figures(data)["Saving against no reuse"].remark == "10 of 10 t/h"


@pytest.mark.parametrize("kind", ["water", "pooling", "fuel-gas"])
def test_streams_blend_to_the_qualities_and_the_matrix_adds_up(kind):
    result = loa.solve(build(starter(kind)))
    streams, matrix = result.to_pandas("streams"), result.to_pandas("matrix")
    flow, quality = streams.iloc[:, 0], streams.columns[1]
    assert matrix.loc["total", "total"] == approx(flow.sum())
    assert all(matrix.loc[link] == value for link, value in flow.items())
    qualities = result.to_pandas("qualities").reset_index().query("side != 'outlet'")
    reported = qualities[qualities["quality"] == quality.removesuffix(" (ppm)")]
    assert len(reported) > 1
    for place, value in zip(reported["place"], reported["value"], strict=True):
        feeds = streams.xs(place, level="to")
        blend = (feeds.iloc[:, 0] * feeds[quality]).sum() / feeds.iloc[:, 0].sum()
        assert blend == approx(value, rel=1e-5, abs=1e-5)


def test_a_dense_network_labels_every_pipe_and_nothing_overlaps(dense):
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure = loa.plot.flowsheet(dense)
    renderer, (axes,) = FigureCanvasAgg(figure).get_renderer(), figure.axes
    assert "along its row" in axes.texts[-1].get_text()
    pipes = [link for link in dense.to_pandas("flows").index if link[0] != link[1]]
    assert sum(text.get_bbox_patch() is not None for text in axes.texts) == len(pipes)
    extents = [text.get_window_extent(renderer) for text in axes.texts]
    assert not any(one.overlaps(other) for one, other in combinations(extents, 2))


@pytest.mark.skipif(not shutil.which("chromedriver"), reason="needs Chromium and its driver")
@pytest.mark.parametrize("width", [500, 1200])
def test_the_page_in_a_browser(dense, tmp_path, width):
    from selenium import webdriver

    loa.write_report(dense, path := tmp_path / "report.html")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"]
    flags += ["disable-background-networking", "disable-component-update"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in (*flags, f"user-data-dir={tmp_path / 'profile'}", f"window-size={width},900"):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(
        options, webdriver.ChromeService(shutil.which("chromedriver"))
    ) as browser:
        browser.get(path.as_uri())
        run, tiles = browser.execute_script, browser.find_elements("css selector", ".figures dt")
        assert [tile.text for tile in tiles][:3] == ["Fresh water", "Waste water", "Cost"]
        assert all(tile.rect["y"] < 700 for tile in tiles)
        assert run("return document.documentElement.scrollWidth <= innerWidth")
        assert browser.find_element("css selector", "svg").rect["width"] > 400
        folded = browser.find_element("css selector", "details")
        assert not folded.find_element("css selector", "td").is_displayed()
        folded.find_element("css selector", "summary").click()
        assert folded.find_element("css selector", "td").is_displayed()
        assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]
