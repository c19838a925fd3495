"""Stopping, going on, and growing a job never change a number."""

import subprocess
import sys

import h5py
import numpy as np
import pytest

import mc.parallel.epoch
from mc.checkpoint import CHECKPOINT, RESULT, SAMPLES, check_resumable, saved_progress
from mc.engine import solve
from mc.result import McResult
from mc.settings import McSettings
from spinmodel.errors import InputError, Stopped
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.store import read_hdf5, read_json
from tests.mc.enumerated import PAPER

JOB = {"sizes": [2, (1, 3)], "thermalization": 50, "steps": 300, "runs": 2}


class StopsAfter(Monitor):
    def __init__(self, polls):
        self.polls = polls

    def should_stop(self):
        self.polls -= 1
        return self.polls < 0


def run(folder=None, **changes):
    return solve(PAPER, McSettings(**JOB | changes), folder=folder)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def stopped(tmp_path):
    with pytest.raises(Stopped):
        solve(PAPER, McSettings(**JOB), folder=tmp_path, monitor=StopsAfter(2))
    return tmp_path


def test_a_job_stopped_again_and_again_ends_like_one_that_never_was(tmp_path, monkeypatch):
    whole = run(tmp_path / "whole")
    monkeypatch.setattr(mc.parallel.epoch, "POLL_SECONDS", 0.0)  # a few steps between polls
    saved = []
    while True:
        try:
            result = solve(PAPER, McSettings(**JOB), folder=tmp_path, monitor=StopsAfter(55))
            break
        except Stopped:
            saved.append(saved_progress(tmp_path).saved_steps)
    assert saved == sorted(saved)
    assert saved[0] == 0 < saved[-2] < 1400  # it was stopped in tuning and in sampling
    assert result == whole == read_json(tmp_path / RESULT, McResult)
    np.testing.assert_equal(read_hdf5(tmp_path / SAMPLES), read_hdf5(tmp_path / "whole" / SAMPLES))


@pytest.mark.slow
def test_a_size_may_be_dropped_only_until_it_has_samples(stopped):
    assert run(stopped, sizes=[2]).sizes == run(sizes=[2]).sizes
    before = contents(stopped)
    with pytest.raises(InputError, match=r"mc\.sizes"):
        run(stopped, sizes=[(1, 3)])
    assert contents(stopped) == before


def test_a_job_grown_in_steps_runs_and_sizes_equals_one_run_at_once(tmp_path):
    run(tmp_path, sizes=[(1, 3)], steps=77, runs=1)
    assert saved_progress(tmp_path).saved_steps == 127
    assert run(tmp_path, checkpoint_seconds=0).sizes == run().sizes
    assert saved_progress(tmp_path).saved_steps == saved_progress(tmp_path).wanted_steps == 1400


def test_a_finished_job_is_not_sampled_again(tmp_path):
    first = run(tmp_path)
    assert solve(PAPER, McSettings(**JOB), folder=tmp_path, monitor=StopsAfter(0)) == first
    assert set(contents(tmp_path)) == {RESULT, SAMPLES}


def test_seeds_differ():
    assert run(seed=1).sizes[0].entropy != run(seed=2).sizes[0].entropy


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"thermalization": 51},
        {"steps": 299},
        {"runs": 1},
        {"temperatures": [1]},
        {"updates": ["flip"]},
    ],
    ids=str,
)
def test_any_other_change_is_refused_by_name_and_nothing_is_overwritten(stopped, change):
    before = contents(stopped)
    with pytest.raises(InputError, match=f"mc.{next(iter(change))}"):
        run(stopped, **change)
    assert contents(stopped) == before


def test_a_result_kept_without_its_samples_is_not_overwritten_by_another_job(tmp_path):
    first = run(tmp_path)
    (tmp_path / SAMPLES).unlink()
    with pytest.raises(InputError, match=r"mc\.seed.*mc\.json"):
        run(tmp_path, seed=2)
    assert run(tmp_path) == first


def test_only_another_hamiltonian_counts_as_another_model(stopped):
    check_resumable(stopped, Model(lattice="kagome", J=[-1, 10, 10, 0]), McSettings(**JOB))
    with pytest.raises(InputError, match="model"):
        check_resumable(stopped, Model(lattice="kagome", J=[-1, 10, 9]), McSettings(**JOB))


def truncate(path):
    path.write_bytes(path.read_bytes()[:5000])


def edit(change):
    def damage(path):
        with h5py.File(path, "r+") as file:
            change(file, file["sizes/2x2+0/runs/0"])

    return damage


@pytest.mark.parametrize(
    "damage",
    [
        truncate,
        edit(lambda file, run: file.attrs.modify("format", 2)),
        edit(lambda file, run: file["header"].attrs.modify("settings", "{")),
        edit(lambda file, run: run.pop("spins")),
        edit(lambda file, run: run["occupants"].__setitem__(0, 10**6)),
        edit(lambda file, run: run["spins"].__setitem__((0, 0), 7)),
        edit(lambda file, run: run["counters"].__setitem__(0, 10**9)),
    ],
)
def test_a_damaged_or_newer_checkpoint_is_refused_by_name(stopped, damage):
    damage(stopped / CHECKPOINT)
    with pytest.raises(InputError, match=CHECKPOINT):
        run(stopped)


@pytest.mark.slow
def test_what_is_stored_does_not_grow_with_the_steps(tmp_path):
    for steps in (2**11, 2**14):
        run(tmp_path / str(steps), sizes=[1], steps=steps)
    short, long = ((tmp_path / str(2**n) / SAMPLES).stat().st_size for n in (11, 14))
    assert long <= 1.05 * short


@pytest.mark.slow
def test_status_costs_and_stored_samples_need_neither_numba_nor_mpi():
    modules = "mc.checkpoint, mc.cost, mc.analysis.stored"
    code = f"import sys, {modules}; sys.exit('numba' in sys.modules or 'mpi4py' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
