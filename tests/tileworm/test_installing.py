"""Tileworm away from its checkout: from a wheel, from git, and among the user's own files."""

import os
import shutil
import sys
import zipfile
from pathlib import Path

import pytest

from tests.commandline import SMALL_JOB, run, stored, tileworm

ROOT = Path(__file__).parents[2]


@pytest.fixture
def workplace(tmp_path):
    folder = tmp_path / "mes modèles frustrés"
    folder.mkdir()
    for name in ("tn", "mc", "compare"):
        (folder / f"{name}.py").write_text("raise SystemExit('the user script ran')\n")
    (folder / "petit modèle.toml").write_text(SMALL_JOB)
    return folder


@pytest.mark.slow
def test_the_command_works_beside_scripts_named_like_its_packages(workplace):
    result = run([sys.executable, "-m", "tileworm", "tiles", "petit modèle.toml"], cwd=workplace)
    assert result.returncode == 0, result.stderr
    assert stored(workplace / "results" / "petit modèle", "tn")["tiles"] == 10
    ascii_only = {"PYTHONPATH": str(workplace), "PYTHONIOENCODING": "ascii"}
    assert "kagome-j1j2j3" in tileworm("jobs", env=ascii_only).stdout


def test_python_names_the_script_to_rename(workplace):
    result = run([sys.executable, "-c", "import tileworm; tileworm.Model"], cwd=workplace)
    assert "tn.py hides Tileworm's package 'tn'; rename" in result.stderr


def test_help_imports_no_numerical_library():
    imported = run([sys.executable, "-X", "importtime", "-m", "tileworm", "--help"]).stderr
    assert "typer" in imported
    assert not {"numpy", "pydantic", "mpi4py"} & set(imported.split())


@pytest.mark.slow
@pytest.mark.parametrize(("source", "extra"), [("wheel", "[mpich]"), ("git", "")])
def test_an_installed_copy_runs_read_only(workplace, tmp_path, source, extra):
    """Installs the last commit, so it needs the package index."""
    clone, home = tmp_path / "clone", tmp_path / "installed"
    assert run(["git", "clone", "-q", str(ROOT), str(clone)]).returncode == 0
    assert run([sys.executable, "-m", "venv", str(home)]).returncode == 0
    target = f"git+{clone.as_uri()}"
    if source == "wheel":
        assert run([sys.executable, "-m", "build", "--wheel"], cwd=clone).returncode == 0
        wheel = next((clone / "dist").glob("*.whl"))
        assert "jobs/production.sbatch" in zipfile.ZipFile(wheel).namelist()
        target = str(wheel)
    pip = [str(home / "bin" / "pip"), "install", "-c", str(ROOT / "constraints.txt")]
    assert run([*pip, target + extra]).returncode == 0
    shutil.rmtree(clone)

    launcher = [str(home / "bin" / "mpirun"), "-n", "2"] if extra else []
    words = [*launcher, str(home / "bin" / "tileworm"), "run", "kagome", "--set", "mc.steps=4000"]
    if os.geteuid() == 0:  # permissions bind root only once it gives up overriding them
        words = ["setpriv", "--bounding-set=-dac_override", *words]
    run(["chmod", "-R", "a-w", str(home)])
    try:
        result = run(words, env={"HOME": str(home), "XDG_CACHE_HOME": ""}, cwd=workplace)
    finally:
        run(["chmod", "-R", "u+w", str(home)])
    assert result.returncode == 0, result.stdout + result.stderr
    assert not list(home.rglob("*.nbi"))
    assert (workplace / "results" / "kagome" / "report.html").exists()
