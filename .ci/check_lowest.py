"""Runs some tests with the lowest version of each dependency that pyproject.toml allows."""

import os
import subprocess
import tempfile
import tomllib
import venv
from pathlib import Path

TOP = Path(__file__).parent.parent
# Between them, these call on every dependency.
TESTS = [
    "tests/networks/test_network_files.py",
    "tests/networks/test_units.py",
    "tests/networks/test_workbook_layouts.py",
    "tests/plugins/test_pyomo_logs.py",
    "tests/plugins/test_loa_ipopt.py",
    "tests/test_docs.py::test_the_samples_run[other-tools.md]",
    "tests/plot/test_plots.py",
    "tests/formats/test_nl_from_scip.py",
    "tests/parallel/test_parallel.py::test_the_work_of_a_killed_process_is_done_again",
    "tests/parallel/test_parallel.py::test_a_dask_cluster_finds_the_same_optimum",
]


def lowest() -> list[str]:
    project = tomllib.loads((TOP / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = (wanted for extra in project["optional-dependencies"].values() for wanted in extra)
    return [
        text.replace(">=", "==") for text in (*project["dependencies"], *extras) if ">=" in text
    ]


def main(folder):
    venv.create(folder, with_pip=True)
    python = folder / "bin" / "python"
    for command in (
        ["pip", "install", "-q", "--no-compile", "pytest", "psutil", *lowest()],
        ["pytest", "-q", "--disable-warnings", *TESTS],
    ):
        subprocess.run(
            [python, "-m", *command], cwd=TOP, env=os.environ | {"PYTHONPATH": str(TOP)}, check=True
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
