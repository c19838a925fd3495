"""What a queue does to a job: signals, kills, other launchers, full disks, second writers."""

import ctypes.util
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from mc.checkpoint import CHECKPOINT, saved_progress
from tests import slurm_queue
from tests.commandline import BIN, command, refused, run, start, stored, tileworm, wait_until
from tileworm.cli.stopping import parse_duration
from tileworm.job import BUNDLED
from tileworm.launcher import detect_launch

ENDLESS = ("--set", "mc.steps=1000000000", "--set", "mc.checkpoint_seconds=0.2")
OPEN_MPI = shutil.which("mpirun.openmpi")
needs_open_mpi = pytest.mark.skipif(not OPEN_MPI, reason="Open MPI is not installed")


def saved_steps(folder):
    progress = saved_progress(folder)
    return progress.saved_steps if progress else 0


def under_open_mpi(ranks, *arguments, library=None):
    env = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    env |= {"OMPI_MCA_btl": "self,vader", "MPI4PY_LIBMPI": library} if library else {}
    return run([OPEN_MPI, "--oversubscribe", "-n", str(ranks), *command(*arguments)], env)


@pytest.mark.slow
@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGINT, None), (signal.SIGTERM, 2)])
def test_a_signal_checkpoints_and_exits_4(small_job, tmp_path, number, ranks):
    job = start("run", small_job, "--out", tmp_path, *ENDLESS, ranks=ranks)
    try:
        wait_until(lambda: saved_steps(tmp_path), job)
        if ranks:
            refused(tileworm("tn", small_job, "--out", tmp_path), "another Tileworm", code=5)
            assert '"running": true' in tileworm("status", tmp_path, "--json").stdout
        before = saved_steps(tmp_path)
        job.send_signal(number)
        assert job.wait(120) == 4
    finally:
        job.kill()
    assert job.stderr.read().count("repeat the command") == 1
    assert saved_steps(tmp_path) >= before


def scripted(tmp_path, preamble, *arguments):
    """The words of a command that runs the Python `preamble` first."""
    script = tmp_path / "scripted.py"
    script.write_text(f"{preamble}\nimport tileworm.__main__\ntileworm.__main__.main()\n")
    return [str(word) for word in (sys.executable, script, *arguments)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "endless", "code"),
    [
        (signal.SIGTERM, "time.sleep(600)", 4),
        # One call that neither returns nor lets go of the interpreter.
        (signal.SIGINT, "collections.deque(itertools.repeat(0), maxlen=0)", -signal.SIGKILL),
    ],
    ids=["in Python", "in compiled code"],
)
def test_a_second_signal_ends_the_process_but_an_echo_of_the_first_does_not(
    tmp_path, number, endless, code
):
    (tmp_path / "stuck.py").write_text(
        "import collections, itertools, time\n"
        "from tileworm.cli.invocation import Invocation\n"
        f"with Invocation():\n    time.sleep(0.2)\n    print(flush=True)\n    {endless}\n"
    )
    words = [sys.executable, tmp_path / "stuck.py"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, start_new_session=True) as process:
        try:
            process.stdout.readline()
            for pause in (0.03, 1.2):
                os.killpg(process.pid, number)
                time.sleep(pause)
            assert process.poll() is None
            os.killpg(process.pid, number)
            assert process.wait(20) == code
        finally:
            process.kill()


@pytest.fixture
def slurm(tmp_path):
    """Runs the batch script, with stand-ins that print what Slurm's commands were given."""
    for name, line in {
        "scontrol": 'echo "scontrol $*"',
        "srun": 'echo "$*"',
        "squeue": 'date -d "+$LEFT seconds" +%FT%T',
    }.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o755)
    base = {"PATH": f"{tmp_path}:{BIN}:/usr/bin:/bin", "SLURM_JOB_ID": "7"}
    script = ["bash", str(BUNDLED / "production.sbatch")]
    return lambda *words, **env: run([*script, *map(str, words)], base | env)


@pytest.mark.slow
def test_the_slurm_script_requeues_until_the_job_is_done(slurm, small_job, small_results):
    assert slurm(small_job, small_results, LAUNCHER="env", LEFT="unknown").returncode == 0
    stopped = slurm(small_job, small_results, *ENDLESS, LAUNCHER="env", WALLTIME="2s")
    assert (stopped.returncode, stopped.stdout) == (4, "scontrol requeue 7\n")


@pytest.mark.slow
@pytest.mark.skipif(bool(slurm_queue.MISSING), reason="Slurm or MUNGE is not installed")
def test_a_real_queue_gives_the_numbers_of_an_unbroken_run():
    queued, unbroken = slurm_queue.queued_and_unbroken()
    assert queued == unbroken


def test_the_slurm_script_takes_the_wall_time_from_the_jobs_end(slurm):
    end = str(round(time.time()) + 7200)
    for env, seconds in (({"SLURM_JOB_END_TIME": end}, 6900), ({"LEFT": "1000"}, 900)):
        assert int(slurm(**env).stdout.partition("--walltime")[2]) == pytest.approx(seconds, abs=30)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90", 90),
        ("1.5h", 5400),
        ("02:30", 150),
        ("1:02:30", 3750),
        ("1-12", 129600),
        ("1-12:30", 131400),
        ("1-00:01:00", 86460),
    ],
)
def test_wall_times_are_read_as_queues_write_them(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.slow
def test_a_full_disk_ends_every_rank_and_leaves_the_samples_whole(
    small_job, small_results, tmp_path
):
    before = (small_results / "mc.h5").read_bytes()
    full = (
        "import os\n"
        "def fsync(file):\n"
        "    if os.fstat(file).st_size > 10000:\n"
        "        raise OSError(28, os.strerror(28))\n"
        "os.fsync = fsync"
    )
    words = scripted(tmp_path, full, "mc", small_job, "--out", small_results, "--set", "mc.runs=3")
    refused(run([str(BIN / "mpirun"), "-n", "2", *words]), "No space left", code=5)
    assert (small_results / "mc.h5").read_bytes() == before


@pytest.mark.parametrize(
    ("variables", "launch"),
    [
        ("SLURM_PROCID=0", (0, 1)),
        ("SLURM_PROCID=2 SLURM_STEP_NUM_TASKS=4", (2, 4)),
        ("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4 SLURM_PTY_PORT=1", (0, 1)),
        ("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4 SLURM_PTY_PORT=1 PMI_RANK=1 PMI_SIZE=2", (1, 2)),
        ("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1 PMI_PORT=x PMI_ID=3", (3, None)),
        ("PMIX_RANK=1", (1, None)),
    ],
)
def test_the_innermost_launcher_gives_the_rank_and_size(monkeypatch, variables, launch):
    monkeypatch.setattr(os, "environ", dict(word.split("=") for word in variables.split()))
    assert detect_launch() == launch


@pytest.mark.slow
def test_a_slurm_step_without_mpi_can_look_and_is_told_how_to_solve(finished_small_job, tmp_path):
    step = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
    assert "pass" in tileworm("status", finished_small_job, env=step).stdout
    assert tileworm("jobs", env=step | {"SLURM_PROCID": "1"}).stdout == ""
    refused(tileworm("tn", "kagome", "--out", tmp_path, env=step), "--mpi=pmix", code=5)


@pytest.mark.slow
def test_ranks_that_hydra_starts_by_port_work_as_one(tmp_path):
    words = [str(BIN / "mpirun"), "-pmi-port", "-n", "2", *command("tn", "triangular", "--dry-run")]
    result = run(words, {"TMPDIR": tmp_path}, cwd=tmp_path)
    assert re.findall(r"(\d+) rank", result.stdout) == ["2"], result.stderr


def test_an_error_on_one_rank_ends_them_all(small_job, tmp_path):
    script = tmp_path / "faulty.py"
    script.write_text(
        "import os, mc.engine, tileworm.__main__\n"
        "if os.environ['PMI_RANK'] == '1':\n"
        "    mc.engine.build_tables = lambda *_: 1 / 0\n"
        "tileworm.__main__.main()\n"
    )
    words = [BIN / "mpirun", "-n", "2", sys.executable, script, "mc", small_job, "--out", tmp_path]
    refused(run([*map(str, words), *ENDLESS]), "rank 1", "ZeroDivisionError", code=5)


@needs_open_mpi
def test_a_launcher_of_another_mpi_is_refused(small_job, tmp_path):
    result = under_open_mpi(2, "mc", small_job, "--out", tmp_path / "out")
    refused(result, "launcher does not match", code=5)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_one_process_needs_no_mpi_library_and_a_launcher_says_so(small_job, small_results):
    absent = {"MPI4PY_LIBMPI": "no-such-library"}
    arguments = ("mc", small_job, "--out", small_results, "--set", "mc.runs=3")
    assert tileworm(*arguments, env=absent).returncode == 0
    refused(tileworm(*arguments, ranks=2, env=absent), "no MPI library", code=5)


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
@pytest.mark.parametrize("mpi", ["mpich", pytest.param("openmpi", marks=needs_open_mpi)])
def test_any_rank_count_gives_the_same_numbers(small_job, finished_small_job, tmp_path, mpi, ranks):
    arguments = ("run", small_job, "--out", tmp_path)
    if mpi == "mpich":
        result = tileworm(*arguments, ranks=ranks)
    else:
        result = under_open_mpi(ranks, *arguments, library=ctypes.util.find_library("mpi"))
    assert result.returncode == 0, result.stderr
    assert stored(tmp_path, "mc")["sizes"] == stored(finished_small_job, "mc")["sizes"]


@pytest.mark.slow
def test_twenty_kills_on_changing_rank_counts_change_no_number(tmp_path):
    job = ("mc", "kagome-j1j2j3", "--set", "mc.sizes=[3, 4]", "--set", "mc.steps=600000")
    job += ("--set", "mc.runs=2", "--set", "mc.checkpoint_seconds=0.05")
    folder, rng = tmp_path / "killed", random.Random(1)
    checkpoint = folder / CHECKPOINT
    kills = 0
    while (kills := kills + 1) <= 20 or not saved_steps(folder):  # a busy machine tunes slowly
        assert kills < 200, "no work outlasts the kills"
        began = time.time()
        process = start(*job, "--out", folder, ranks=rng.randint(1, 4))
        wait_until(lambda t=began: checkpoint.exists() and checkpoint.stat().st_mtime > t, process)
        time.sleep(rng.uniform(0, 0.8))
        family = [*psutil.Process(process.pid).children(recursive=True), process]
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        assert process.wait() != 0, "the job ended before it could be killed"
    assert tileworm(*job, "--out", folder, ranks=2).returncode == 0
    assert tileworm(*job[:-2], "--out", tmp_path / "calm", ranks=2).returncode == 0
    assert stored(folder, "mc")["sizes"] == stored(tmp_path / "calm", "mc")["sizes"]
