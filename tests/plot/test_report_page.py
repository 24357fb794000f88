"""The HTML report."""

import os
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import pytest

import loa
from loa.cli import main

NAMES = ["<script>x</script>", "$a_$ & $b^$", "</svg><img src=x>", "Öl 水"]


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.links, self.words, self._open = [], [], {}, ""
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]
        self._open = tag

    def handle_data(self, data):
        if data.strip():
            self.words.setdefault(self._open, []).append(data)


def read(path):
    return Page(path.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def odd_names(tmp_path_factory):
    net = loa.Superstructure(name="<b>Bob's plant</b>", flow_unit="<i>$/$")
    feed, sink = net.source(NAMES[0], min_flow=5, max_flow=5), net.sink(NAMES[1])
    for name, charge in zip(NAMES[2:], (1, 2), strict=True):
        unit = net.unit(name, optional=True, fixed_cost=charge, max_flow=5)
        unit.require(net.connect(feed, unit).flow == net.connect(unit, sink).flow)
    path = tmp_path_factory.mktemp("report") / "page.html"
    loa.write_report(loa.solve(net.build(), alternatives=2), path)
    return path


def check_names_are_text(page):
    assert not {"script", "img", "b", "i"} & set(page.tags)
    assert page.tags.count("svg") == 2
    assert page.words["h1"] == ["<b>Bob's plant</b>"]
    assert set(NAMES) <= set(page.words["td"])
    drawn = "".join(page.words["text"]).replace(" ", "")  # a long name is wrapped
    assert all(name.replace(" ", "") in drawn for name in [*NAMES, "<i>$/$"])


def test_names_stay_text_and_the_page_needs_no_other_file(odd_names):
    page = read(odd_names)
    check_names_are_text(page)
    assert all(link.startswith("#") for link in page.links)


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")
def test_a_browser_reads_the_page_the_same_way(odd_names, tmp_path):
    flags = ["--headless", "--no-first-run", f"--user-data-dir={tmp_path}", "--dump-dom"]
    unwanted = ("gpu", "quic", "background-networking", "component-update", "sync")
    flags += [f"--disable-{feature}" for feature in unwanted]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # it does not start as root otherwise
    command = ["chromium", *flags, odd_names.as_uri()]
    shown = subprocess.run(command, capture_output=True, check=True, timeout=120)
    check_names_are_text(Page(shown.stdout.decode()))


@pytest.mark.parametrize(
    ("arguments", "sections"),
    [
        (
            ["haverly1"],
            "Summary Flowsheet Limits Streams From-to Units Qualities Costs Convergence Run",
        ),
        (
            ["ex1221", "--alternatives=2"],
            "Summary Alternatives Limits Choices Variables Convergence Run",
        ),
        (["haverly1", "--time-limit=0"], "Summary Run"),
    ],
)
def test_the_command_writes_the_sections_that_a_result_has(arguments, sections, tmp_path):
    main(["solve", *arguments, "--report", str(tmp_path / "page.html")])
    headings = read(tmp_path / "page.html").words["h2"]
    assert [heading.split()[0] for heading in headings] == sections.split()
    assert [path.name for path in tmp_path.iterdir()] == ["page.html"]


def test_an_infeasible_network_gets_its_remedies(tmp_path):
    model = loa.water_network(
        contaminants=["oil"],
        sources=[{"name": "effluent", "flow": 10, "concentration": {"oil": 50}}],
        sinks=[{"name": "river", "max_inlet": {"oil": 20}}],
        source_to_sink=True,
    )
    loa.write_report(loa.solve(model), tmp_path / "page.html")
    assert "river" in read(tmp_path / "page.html").words["pre"][0]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("page.pdf", ".html file"),
        ("missing/page.html", "folder is missing"),
        ("page.html", ".[plot]"),
    ],
)
def test_the_command_fails_before_it_solves(name, message, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setattr(
        "loa.analysis.solve.solve", lambda *_, **__: pytest.fail("it began to solve")
    )
    assert main(["solve", "ex1221", "--report", str(tmp_path / name)]) != 0
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("name", ["page.pdf", "missing/page.html", "x" * 300 + ".html"], ids=len)
def test_a_bad_path_is_refused(name, tmp_path):
    with pytest.raises(loa.LoaError, match=r"\.html"):
        loa.write_report(loa.solve(loa.example("ex1221")), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_page(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "page.html"
    path.write_text("old")
    result = loa.solve(loa.example("ex1221"))
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(loa.LoaError, match="No space left"):
        loa.write_report(result, path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
