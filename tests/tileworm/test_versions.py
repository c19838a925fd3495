"""A job runs at both ends of the versions that are declared. Needs the package index."""

import os
import re
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from spinmodel import VERSION
from tests.commandline import SMALL_JOB, run, stored, tileworm

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
ISOLATED = {"PYTHONPATH": ""}


def interpreters():
    """The Pythons on the path and in pyenv that the project admits, oldest first, by version."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    paths = [path for folder in folders for path in folder.glob("python3.*")]
    oldest = int(PROJECT["requires-python"].removeprefix(">=3."))
    found = {sys.version_info.minor: sys.executable}
    for path in paths:
        minor = int(name[1]) if (name := re.fullmatch(r"python3\.(\d+)", path.name)) else 0
        wanted = minor >= oldest and minor not in found
        if wanted and run([path, "-c", "import ensurepip"]).returncode == 0:
            found[minor] = path
    return [found[minor] for minor in sorted(found)]


def install(python, home, *requirements):
    """Installs the working tree into a new environment, and returns pip's outcome."""
    source = home.with_name(f"{home.name}-source")
    unwanted = shutil.ignore_patterns(".*", "results", "build", "__pycache__", "*.egg-info")
    shutil.copytree(ROOT, source, ignore=unwanted)
    assert run([python, "-m", "venv", home], ISOLATED).returncode == 0
    pip = [home / "bin" / "pip", "install", "--no-compile", "--only-binary", ":all:"]
    return run([*pip, f"{source}[mpich]", *requirements], ISOLATED)


def check_a_job(home):
    (home / "job.toml").write_text(SMALL_JOB)
    words = [home / "bin" / "mpirun", "-n", "2", home / "bin" / "tileworm", "run", "job.toml"]
    result = run([*words, "--out", "out", "--set", "tn.temperatures=[2]"], ISOLATED, cwd=home)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Warning" not in result.stderr
    count = "import tileworm as t; print(t.tile_network(t.load('out').tiles, 3, True).contract())"
    assert float(run([home / "bin" / "python", "-c", count], ISOLATED, cwd=home).stdout) == 42
    return stored(home / "out", "tn")["versions"]


def test_every_dependency_has_a_minimum_and_a_tested_version():
    tested = dict(re.findall(r"^(.+)==(.+)$", (ROOT / "constraints.txt").read_text(), re.M))
    names = {name.lower().replace("_", "-") for name in tested}
    assert {entry.partition(">=")[0] for entry in PROJECT["dependencies"]} <= names


def test_the_manual_states_the_licence_of_every_dependency():
    table = (ROOT / "docs" / "architecture.md").read_text().partition("## Licences")[2]
    names = [entry.partition(">=")[0] for entry in PROJECT["dependencies"]]
    assert [name for name in names if not re.search(rf" {name}[, ]", table)] == []


def test_the_command_and_the_results_name_the_same_release(finished_small_job):
    assert tileworm("--version").stdout == f"tileworm {VERSION}\n"
    assert stored(finished_small_job, "tn")["versions"]["tileworm"] == VERSION != "0.1.0"


@pytest.mark.slow
def test_a_job_passes_at_the_lowest_declared_versions(tmp_path):
    lowest = dict(re.match(r"(.+)>=([\d.]+)", entry).groups() for entry in PROJECT["dependencies"])
    result = install(interpreters()[0], tmp_path / "lowest", *map("==".join, lowest.items()))
    assert result.returncode == 0, result.stderr
    assert check_a_job(tmp_path / "lowest")["numba"].startswith(lowest["numba"])


@pytest.mark.slow
def test_a_job_passes_on_the_newest_python_with_the_newest_libraries(tmp_path):
    for number, python in enumerate(reversed(interpreters())):
        result = install(python, tmp_path / f"newest{number}")
        if "No matching distribution" not in result.stderr:  # or it is too new to have wheels
            break
    assert result.returncode == 0, result.stderr
    print(check_a_job(tmp_path / f"newest{number}"))
