"""The tensor network on several ranks."""

import signal
import sys

import pytest

from tests.commandline import BIN, refused, run, start, stored, tileworm, wait_until

JOB = ("tn", "triangular", "--set", "tn.chi=12", "--set", "tn.tori=[3]")
JOB += ("--set", "tn.temperatures=[2.5, 3, 6]")

SQUARES = """\
import os, sys, time
from functools import partial
from spinmodel.monitor import Monitor
from tileworm.launcher import detect_launch, join_world
from tileworm.ranks import World
from tileworm.workers import shared_queue, worker
from tn.execution.checkpoint import Checkpoint

def square(number, entry, monitor):
    time.sleep(0.1)
    entry.tree.update(square=number**2, rank=ranks.rank)
    entry.save()

def endless(entry, monitor):
    while not monitor.should_stop():
        time.sleep(0.01)
    entry.tree.update(late=True)
    entry.save()

ranks = World(join_world(detect_launch()))
for job in range(2):
    if not ranks.leads:
        with worker(ranks, Monitor()):
            continue
    with shared_queue(ranks, Monitor()) as queue:
        root = Checkpoint(tasks=queue)
        root.section("ahead").fill_ahead(endless)
        while queue.waiting:
            queue.should_stop()
        root.section("ahead").reclaim(wait=False)
        for number in range(12):
            root.section(str(number)).submit(partial(square, number), 0)
        queue.finish()
    assert root.tree.pop("ahead") == {}
    assert [entry["square"] for entry in root.tree.values()] == [k**2 for k in range(12)]
    print(sorted({entry["rank"] for entry in root.tree.values()}))
"""


def script_on(ranks, text, folder, *arguments):
    (script := folder / "script.py").write_text(text)
    return run([*map(str, (BIN / "mpirun", "-n", ranks, sys.executable, script, *arguments))])


@pytest.mark.slow
def test_ranks_share_the_tasks_of_one_job_after_another_and_drop_abandoned_ones(tmp_path):
    result = script_on(2, SQUARES, tmp_path)
    assert result.stdout == "[0, 1]\n" * 2, result.stderr


@pytest.mark.slow
def test_a_contraction_stopped_on_two_ranks_and_resumed_on_three_has_the_numbers_of_one(tmp_path):
    job = start(*JOB, "--out", tmp_path / "many", ranks=2)
    try:
        wait_until(lambda: "temperatures: " in job.stderr.readline(), job)
        job.send_signal(signal.SIGTERM)
        assert job.wait(120) == 4
    finally:
        job.kill()
    assert job.stderr.read().count("repeat the command") == 1
    for name, ranks in (("many", 3), ("one", None)):
        result = tileworm(*JOB, "--out", tmp_path / name, ranks=ranks)
        assert result.returncode == 0, result.stderr
    assert stored(tmp_path / "many", "tn") == stored(tmp_path / "one", "tn")


@pytest.mark.slow
def test_an_error_in_another_ranks_task_ends_them_all(tmp_path):
    faulty = (
        "import os, tileworm.__main__, tn.engine, tn.thermal.curve\n"
        "if os.environ['PMI_RANK'] == '1':\n"
        "    tn.engine.torus_results = tn.thermal.curve.thermal_point = lambda *_: 1 / 0\n"
        "tileworm.__main__.main()\n"
    )
    result = script_on(2, faulty, tmp_path, *JOB, "--out", tmp_path / "out")
    refused(result, "rank 1", "ZeroDivisionError", code=5)
    assert not (tmp_path / "out" / "tn.json").exists()


@pytest.mark.slow
def test_ranks_that_begin_with_temperatures_join_the_sampling(small_job, tmp_path):
    curve = ("--set", "tn.temperatures=[3, 5, 9, 17]")
    result = tileworm("run", small_job, *curve, "--out", tmp_path, ranks=4)
    assert result.returncode == 0, result.stderr
    assert [point["T"] for point in stored(tmp_path, "tn")["thermal"]] == [3, 5, 9, 17]
