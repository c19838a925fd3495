import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import mc.engine
import tn.engine
from compare.evidence import Evidence
from mc.result import Limit
from mc.settings import McSettings
from spinmodel.estimate import Estimate
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from tests.constrained import DIMERS
from tn.settings import TnSettings


@pytest.fixture(scope="session")
def stored_job(tmp_path_factory):
    """A passing run on two small tori, which costs no sampling: read it, or take `stored_copy`."""
    stored = Path(__file__).parents[1] / "fixtures" / "format-1" / "finished"
    return shutil.copytree(stored, tmp_path_factory.mktemp("stored") / "results")


@pytest.fixture
def stored_copy(stored_job, tmp_path):
    return shutil.copytree(stored_job, tmp_path / "results")


@pytest.fixture(scope="session")
def triangular(tmp_path_factory):
    """The large tori are really sampled, and their window of 0.3220 to 0.3250 is made up."""
    folder, model = tmp_path_factory.mktemp("triangular"), Model(lattice="triangular", J=[1])
    tn.engine.solve(model, TnSettings(chi=16, tori=[4], temperatures=[4]), folder=folder)
    settings = McSettings(sizes=[4, 9, 15], thermalization=300, steps=4000, runs=2)
    result = mc.engine.solve(model, settings, folder=folder)
    small, *large = result.sizes
    limit = Limit(
        entropy=Estimate.of(0.3235, 1.1e-3),
        statistical_error=2e-4,
        systematic_error=9e-4,
        sizes=large,
    )
    sampled = result.model_copy(update={"sizes": [small], "limit": limit})
    return replace(Evidence.read(folder), mc=sampled)


@pytest.fixture(scope="session")
def dimers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dimers")
    tn.engine.solve(DIMERS, TnSettings(tori=[4]), folder=folder, contract=False)
    settings = McSettings(sizes=[4], thermalization=600, steps=8000, runs=2)
    mc.engine.solve(DIMERS, settings, folder=folder)
    return Evidence.read(folder)


@pytest.fixture(scope="session")
def hard_squares(tmp_path_factory):
    folder, model = tmp_path_factory.mktemp("squares"), Model(lattice="square", J=[1], h=4)
    measure = Measure(wavevectors=[[0, 0], ["1/2", "1/2"], ["1/4", 0]])
    settings = TnSettings(chi=8, tori=[4], temperatures=[3])
    tn.engine.solve(model, settings, measure=measure, folder=folder)
    sampling = McSettings(sizes=[4, 8, 16], thermalization=1000, steps=20000, runs=2)
    mc.engine.solve(model, sampling, measure=measure, folder=folder)
    return Evidence.read(folder)
