"""Real ranks give the numbers of one process, bit for bit."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mc.checkpoint import CHECKPOINT, SAMPLES
from mc.engine import solve
from mc.settings import McSettings
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from spinmodel.store import read_hdf5
from tests.mc.enumerated import PAPER

MPICH = Path(sys.executable).with_name("mpirun")
OPEN_MPI = shutil.which("mpirun.openmpi")
SETTINGS = McSettings(sizes=[2, (1, 3)], limit_sizes=[1, 2], thermalization=20, steps=150, runs=3)
MEASURE = Measure(wavevectors=[(0, 0), (0.5, 0)])


def launch(folder, ranks, polls=0, mpi="mpich", job=(PAPER, SETTINGS, MEASURE)):
    """What each rank got."""
    environment = dict(os.environ)
    if mpi == "mpich" and MPICH.exists():
        launcher = [MPICH]
    elif mpi == "openmpi" and OPEN_MPI:
        launcher = [OPEN_MPI, "--oversubscribe", "--allow-run-as-root", "--bind-to", "none"]
        environment |= {"MPI4PY_LIBMPI": "libmpi.so.40", "OMPI_MCA_btl": "self,vader"}
    else:
        pytest.skip(f"{mpi} is not installed")
    for name, record in zip(("model", "settings", "measure"), job, strict=True):
        (folder / f"{name}.json").write_text(record.model_dump_json())
    script = Path(__file__).with_name("on_ranks.py")
    command = [
        *launcher,
        "-n",
        str(ranks),
        sys.executable,
        "-m",
        "mpi4py",
        script,
        folder,
        str(polls),
    ]
    subprocess.run(command, env=environment, check=True, timeout=200)
    return [(folder / f"rank{rank}").read_text() for rank in range(ranks)]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    return solve(PAPER, SETTINGS, measure=MEASURE, folder=folder).model_dump_json(), read_hdf5(
        folder / SAMPLES
    )


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
@pytest.mark.parametrize("mpi", ["mpich", "openmpi"])
def test_any_number_of_ranks_gives_the_same_samples(alone, tmp_path, mpi, ranks):
    assert launch(tmp_path, ranks, mpi=mpi) == [alone[0]] * ranks
    np.testing.assert_equal(read_hdf5(tmp_path / SAMPLES), alone[1])


@pytest.mark.slow
def test_one_rank_can_stop_them_all_and_other_ranks_can_go_on(alone, tmp_path):
    for ranks, polls in ((2, 70), (3, 130), (2, 90), (4, 10)):
        assert launch(tmp_path, ranks, polls) == ["Stopped"] * ranks
    assert launch(tmp_path, 3) == [alone[0]] * 3
    np.testing.assert_equal(read_hdf5(tmp_path / SAMPLES), alone[1])


@pytest.mark.slow
def test_two_ranks_find_the_transition_that_one_does(tmp_path):
    model, measure = Model(lattice="square", J=[-1]), Measure(transitions=(1, 4))
    settings = McSettings(sizes=[2], thermalization=200, steps=1200)
    found = solve(model, settings, measure=measure)
    assert found.transitions
    assert launch(tmp_path, 2, job=(model, settings, measure)) == [found.model_dump_json()] * 2


@pytest.mark.slow
def test_a_damaged_checkpoint_is_refused_on_every_rank(tmp_path):
    (tmp_path / CHECKPOINT).write_text("not HDF5")
    assert launch(tmp_path, 2) == ["InputError"] * 2
