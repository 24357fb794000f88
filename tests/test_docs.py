"""The manual's samples run, its links resolve, and what it lists is what the code has.

A page's Python blocks run in order, as one script, beside the tutorial's workbook. A block that
starts with `# Not run in CI: <why>` need only compile. One that starts with a file name as a
comment, such as `# plant.toml`, is written to that file.
"""

import json
import re
import runpy
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path
from urllib.parse import unquote

import pytest

import loa
import loa.plot

TOP = Path(__file__).parent.parent
PAGES = [TOP / "README.md", *sorted((TOP / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((TOP / "notebooks").glob("*.ipynb"))
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def text_of(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".ipynb":
        return text
    cells = (cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown")
    return "\n".join("".join(cell["source"]) for cell in cells)


def run_samples(text, folder):
    """The script keeps the page's line numbers, so that a traceback points into the page."""
    script = [""] * (text.count("\n") + 1)
    for block in BLOCK.finditer(text):
        indent, language, body = block.groups()
        lines = [line.removeprefix(indent) for line in body.splitlines()]
        if name := re.fullmatch(r"# ([\w-]+\.(?:py|toml))", lines[0]):
            (folder / name[1]).write_text("\n".join(lines) + "\n", encoding="utf-8")
        elif language == "python" and lines[0].startswith("# Not run in CI: "):
            compile("\n".join(lines), "sample", "exec")
        elif language == "python":
            start = text.count("\n", 0, block.start(3))
            script[start : start + len(lines)] = lines
    if any(script):
        shutil.copy(TOP / "docs" / "plant.xlsx", folder)
        (folder / "samples.py").write_text("\n".join(script), encoding="utf-8")
        subprocess.run([sys.executable, "samples.py"], cwd=folder, check=True, timeout=900)


def broken_links(path):
    prose = re.sub(r"`[^`\n]*`", "code", BLOCK.sub("", text_of(path)))
    broken = []
    for link in re.findall(r"\]\((?![a-z]+:)([^)\s]+)\)", prose):
        name, _, anchor = unquote(link).partition("#")
        target = path.parent / name if name else path
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


def anchors(path):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(path)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in text_of(page)], ids=lambda page: page.name
)
def test_the_samples_run(page, tmp_path):
    run_samples(text_of(page), tmp_path)


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=lambda page: page.name)
def test_the_links_resolve(page):
    assert broken_links(page) == []


def test_these_checks_can_fail(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A `b`, c\n[1](#a-b-c) [2](page.md#d) [3](gone.md) `x[i](t)`\n")
    assert broken_links(page) == ["page.md#d", "gone.md"]
    with pytest.raises(subprocess.CalledProcessError):
        run_samples("```python\nx = 0\n```\n- A list\n  ```python\n  1 / x\n  ```\n", tmp_path)


@pytest.mark.parametrize("name", ["make_options.py", "make_units.py"])
def test_a_generated_page_is_current(name):
    script = runpy.run_path(str(TOP / "docs" / name))
    assert text_of(script["PAGE"]) == script["page"](), f"Run: python docs/{name}"


def test_the_lists_of_operators_are_current():
    script = runpy.run_path(str(TOP / "docs" / "make_operators.py"))
    texts = list(map(text_of, script["PAGES"]))
    assert texts == list(map(script["renewed"], script["PAGES"])), (
        "Run: python docs/make_operators.py"
    )
    assert all(part in "".join(texts) for part in script["PARTS"].values())


def test_the_readme_shows_what_its_first_case_prints():
    script = runpy.run_path(str(TOP / "docs" / "make_readme.py"))
    shown = dict(
        line.split(None, 1) for line in script["OUTPUT"].search(text_of(PAGES[0]))[0].splitlines()
    )
    printed = dict(
        line.split(None, 1) for line in str(loa.solve(loa.example("flash_column"))).splitlines()
    )
    assert shown.keys() == printed.keys(), "Run: python docs/make_readme.py"
    assert (shown["status"], shown["structure"]) == (printed["status"], printed["structure"])
    assert float(shown["objective"]) == pytest.approx(float(printed["objective"]), rel=1e-4)


def test_the_api_page_lists_exactly_the_public_names():
    text = text_of(TOP / "docs" / "api.md")
    public = {*loa.__all__, "plot", *(f"plot.{name}" for name in loa.plot.__all__)}
    assert set(re.findall(r"`loa\.([\w.]+)", text)) == public
    members = {field.name for field in fields(loa.Result)} | set(vars(loa.Result))
    listed = re.findall(r"`(\w+)", "".join(re.findall(r"^\| (`.*?) \|", text, re.MULTILINE)))
    assert {name for name in members if not name.startswith("_")} <= set(listed)
