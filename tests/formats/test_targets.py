import sys

import pytest

from loa import LoaError
from loa.formats.targets import describe_examples, example, example_path, locate, read


def test_examples_are_fresh_copies_whatever_the_case_of_the_name():
    first, second = example("FB1"), example("fb1")
    assert first is not second
    assert first.x.ub == second.x.ub == 4


def test_a_misspelt_example_gets_a_suggestion():
    with pytest.raises(LoaError, match="Did you mean flash_column"):
        example("flash_colum")


def test_every_example_has_a_description():
    descriptions = describe_examples()
    assert "motivating" in descriptions
    assert [name for name, text in descriptions.items() if not text] == []


def test_a_file_wins_over_an_example_but_an_unrelated_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fb1").mkdir()
    assert locate("fb1") == example_path("fb1")
    (tmp_path / "fb1" / "sources.csv").touch()
    assert locate("fb1").resolve() == (tmp_path / "fb1").resolve()


def test_a_script_may_import_its_neighbours_and_is_not_main(tmp_path):
    (tmp_path / "neighbour_data.py").write_text("LIMIT = 7")
    (tmp_path / "plant.py").write_text(
        "import pyomo.environ as pyo\n"
        "from neighbour_data import LIMIT\n"
        "def build():\n"
        "    m = pyo.ConcreteModel()\n"
        "    m.x = pyo.Var(bounds=(0, LIMIT))\n"
        "    return m\n"
        "assert __name__ != '__main__'\n"
    )
    search_path = list(sys.path)
    assert read(tmp_path / "plant.py").x.ub == 7
    assert sys.path == search_path


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.py", "x = 1", r"must define a function build\(\)"),
        ("a.py", "def build():\n    pass", "returned NoneType"),
        ("a.py", "def build():\n    return 1 / 0", r"a\.py, line 2: ZeroDivisionError"),
        ("a.py", "\n\ndef build(:", r"a\.py, line 3: SyntaxError"),
        ("a.py", "raise SystemExit(0)", r"a\.py, line 1: SystemExit"),
        ("a.gms", "", "format of .* is not known"),
        ("a.py", None, "There is no file"),
    ],
)
def test_a_bad_target_says_what_is_wrong(tmp_path, name, text, message):
    if text is not None:
        (tmp_path / name).write_text(text)
    with pytest.raises(LoaError, match=message):
        read(tmp_path / name)
