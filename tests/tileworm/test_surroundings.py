"""What a notebook, a shell or a queue has set for other programs does not stop Tileworm."""

import os
import shlex
import subprocess
import sys

import pytest

from tests.commandline import command, refused, run, stored, tileworm

ODD = {
    "MPLBACKEND": "no-such-backend",
    "OMP_NUM_THREADS": "1,1",
    "QUIMB_NUMBA_CACHE": "0",
    "QUIMB_MPI_SPAWN": "no",
    "QUIMB_NUM_PROCS": "",
}
JUPYTER = "module://matplotlib_inline.backend_inline"

SCRIPT = """\
import os, sys, tileworm
before, results = dict(os.environ), tileworm.load(sys.argv[1])
assert results.figures()
assert tileworm.tile_network(results.tiles, 3, periodic=True).contract() == 42
assert before.items() <= os.environ.items()
import matplotlib
print(matplotlib.rcParams._get("backend"))
"""


@pytest.mark.slow
def test_a_command_runs_whatever_its_libraries_were_told(small_job, finished_small_job, tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\n")
    odd = {"MPLBACKEND": JUPYTER, "OMP_NUM_THREADS": "", "NUMBA_NUM_THREADS": "0"}
    odd = ODD | odd | {"SOURCE_DATE_EPOCH": "today"}
    for words in (
        ("run", small_job, "--out", "out"),
        ("tiles", small_job, "--out", "out"),
        ("mc", small_job, "--dry-run"),
        ("scan", small_job, "--vary", "h=7"),
        ("lattices", "--draw", "lattices.svg"),
    ):
        result = tileworm(*words, env=odd | {"TMPDIR": tmp_path}, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    assert stored(tmp_path / "out", "tn")["entropy"] == stored(finished_small_job, "tn")["entropy"]


@pytest.mark.slow
@pytest.mark.parametrize("backend", [JUPYTER, "svg"])
def test_python_works_too_and_leaves_the_users_settings(finished_small_job, backend):
    result = run([sys.executable, "-c", SCRIPT, finished_small_job], ODD | {"MPLBACKEND": backend})
    assert result.returncode == 0, result.stderr
    assert backend == JUPYTER or result.stdout == "svg\n"


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_the_memory_check_heeds_ulimit(small_job, tmp_path, flag):
    large = ("--set", "mc.sizes=[200]", "--set", "mc.runs=200", "--out", tmp_path)
    words = shlex.join(command("mc", small_job, "--dry-run", *large))
    refused(run(["bash", "-c", f"ulimit {flag} 2000000; {words}"]), "mc.sizes", "one process")


def test_a_reader_that_closes_the_pipe_causes_no_error():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(command("lattices"), stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")
