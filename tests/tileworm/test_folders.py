"""The results folder: how it is named, who may write to it, and what its job may need."""

import os
import socket
import time

import pytest

import tileworm
from tests import commandline
from tileworm import folder as folders
from tileworm import lock
from tileworm.ranks import World

SQUARE = tileworm.Model(lattice="square", J=[1])


@pytest.mark.slow
def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    assert commandline.tileworm("new", "~/job.toml").returncode == 0
    assert commandline.tileworm("tiles", "~/job.toml", "--out=~/x").returncode == 0
    tileworm.run_tn(tileworm.Job.read("~/job.toml"), "~/x", contract=False)
    assert tileworm.load("~/x").tn.tiles == 10
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


@pytest.mark.parametrize("out", ["link", "link/below"])
def test_a_dangling_link_is_called_one(tmp_path, out):
    (tmp_path / "link").symlink_to(tmp_path / "purged")
    with pytest.raises(tileworm.InputError, match=r"link to .*purged, which does not exist"):
        tileworm.run_tn(SQUARE, tmp_path / out)


@pytest.fixture
def node_local_locks(monkeypatch):
    """Every `flock` succeeds, and each command is on a node of its own."""
    monkeypatch.setattr(lock.fcntl, "flock", lambda *_: None)
    monkeypatch.setattr(socket, "gethostname", lambda: f"node{time.monotonic_ns()}")
    monkeypatch.setattr(lock, "HEARTBEAT", 0.05)


@pytest.mark.filterwarnings("ignore:.*was last written from")
def test_a_writer_on_another_node_is_seen_without_a_shared_lock(tmp_path, node_local_locks):
    with lock.writing(tmp_path, World()):
        assert lock.is_being_written(tmp_path)
        with pytest.raises(tileworm.CannotRun, match="another Tileworm command"):
            tileworm.run_tn(SQUARE, tmp_path)
    assert not lock.is_being_written(tmp_path)


def test_a_dead_writer_is_replaced_and_its_partial_files_go(tmp_path, monkeypatch):
    for name in (lock.LOCK, ".tn.h5.0a1b2c3d.partial"):
        (tmp_path / name).touch()
    for node, age in ((socket.gethostname(), 0), ("elsewhere", 86400)):  # neither is waited for
        (tmp_path / lock.WRITER).write_text(node)
        os.utime(tmp_path / lock.WRITER, (time.time() - age,) * 2)
        assert not lock.is_being_written(tmp_path)
        with lock.writing(tmp_path, World()):
            assert (tmp_path / lock.WRITER).read_text() == socket.gethostname()
    monkeypatch.setattr(lock, "SILENCE", 0.1)
    (tmp_path / lock.WRITER).write_text("elsewhere")
    with pytest.warns(UserWarning, match="from elsewhere"), lock.writing(tmp_path, World()):
        pass
    assert [path.name for path in tmp_path.iterdir()] == [lock.LOCK]


def test_the_memory_check_counts_every_rank_on_the_node(monkeypatch):
    monkeypatch.setattr(folders, "node_memory", lambda: 2 * 10**9)
    job = tileworm.Job(model=SQUARE, mc={"sizes": [8]})
    folders.check_memory(job, 2)
    with pytest.raises(tileworm.InputError, match="fewer than 64 ranks on a node"):
        folders.check_memory(job, 64)
