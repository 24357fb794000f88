"""The command when nobody reads what it prints."""

import os
import subprocess
import sys

import pytest

import loa

pytestmark = pytest.mark.skipif(os.name == "nt", reason="these are the pipes of POSIX")
FB1 = -11.6  # Faria and Bagajewicz (2011), at x = 2.5 and y = 1.6


@pytest.fixture
def pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def run(*words, unbuffered="", **streams):
    command = [sys.executable, "-m", "loa", *map(str, words)]
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    streams = {"stderr": subprocess.PIPE} | streams
    return subprocess.run(command, env=environment, text=True, **streams)


@pytest.mark.parametrize("flags", [[], ["--json"]], ids=["live table", "json"])
def test_the_result_is_saved(flags, pipe, tmp_path):
    saved = tmp_path / "result.json"
    process = run("solve", "fb1", *flags, "--output", saved, stdout=pipe, unbuffered="1")
    assert (process.returncode, process.stderr) == (0, f"Saved the result in {saved}\n")
    assert loa.read_result(saved).objective == pytest.approx(FB1, rel=1e-4)


def test_both_files_are_written_when_standard_error_is_closed_too(pipe, tmp_path):
    saved, page = tmp_path / "result.csv", tmp_path / "page.html"
    process = run("solve", "fb1", "--output", saved, "--report", page, stdout=pipe, stderr=pipe)
    assert process.returncode == 0
    assert all("optimal" in path.read_text(encoding="utf-8") for path in (saved, page))


def test_the_result_is_saved_with_no_standard_output_at_all(tmp_path):
    saved = tmp_path / "result.json"
    command = [sys.executable, "-m", "loa", "solve", "fb1", "--json", "--output", saved]
    subprocess.run(["sh", "-c", '"$@" >&-', "sh", *command], check=True)
    assert loa.read_result(saved).status == "optimal"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_reported_and_the_result_saved(tmp_path):
    with open("/dev/full", "w") as full:
        process = run("solve", "fb1", "--output", tmp_path / "result.json", stdout=full)
    assert process.returncode == 1
    assert process.stderr.splitlines()[-1].startswith("loa: error: Cannot write to standard output")
    assert loa.read_result(tmp_path / "result.json").status == "optimal"


def test_the_sol_file_is_written(pipe, tmp_path):
    loa.example("fb1").write(str(tmp_path / "fb1.nl"))
    process = run(tmp_path / "fb1", "-AMPL", "tee=1", stdout=pipe)
    assert (process.returncode, process.stderr) == (0, "")
    assert (tmp_path / "fb1.sol").read_text().endswith("objno 0 0\n")


def test_the_table_of_a_study_is_written(pipe, tmp_path):
    words = ["study", "haverly1", "--schemes", "nf4", "--segments", 2, "--csv", tmp_path / "t.csv"]
    process = run(*words, stdout=pipe, unbuffered="1")
    assert (process.returncode, process.stderr) == (0, "")
    assert "nf4" in (tmp_path / "t.csv").read_text()


@pytest.mark.parametrize(("words", "code"), [(["solve", "fb1"], 1), (["examples"], 1), (["-v"], 0)])
def test_a_command_with_no_file_to_write_ends_quietly(words, code, pipe):
    process = run(*words, stdout=pipe)
    assert (process.returncode, process.stderr) == (code, "")
