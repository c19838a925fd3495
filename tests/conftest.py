import shutil

import pytest

import tileworm
from tests.commandline import SMALL_JOB


@pytest.fixture(scope="session")
def small_job(tmp_path_factory):
    path = tmp_path_factory.mktemp("job") / "small.toml"
    path.write_text(SMALL_JOB)
    return path


@pytest.fixture(scope="session")
def finished_small_job(small_job, tmp_path_factory):
    """A passing run's folder, shared by every test: read it, or take `small_results`."""
    folder = tmp_path_factory.mktemp("finished")
    assert tileworm.run(tileworm.Job.read(small_job), folder).verdict == "pass"
    return folder


@pytest.fixture
def small_results(finished_small_job, tmp_path):
    return shutil.copytree(finished_small_job, tmp_path / "results")
