import math
import shutil

import h5py
import pytest

from spinmodel.errors import InputError, Stopped
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.series import cumulants
from spinmodel.store import read_hdf5, read_json
from tests.tn.models import KAGOME, TRIANGULAR, tiles_of
from tn import engine
from tn.cost import check_memory, estimate_cost
from tn.engine import solve
from tn.result import TnResult
from tn.scaling.sweep import ChiSweep
from tn.settings import TnSettings
from tn.thermal import curve
from tn.tiles.tileset import TileSet

SMALL = TnSettings(chi=16, tori=[3])


class StopAfter(Monitor):
    def __init__(self, polls):
        self.polls = polls

    def should_stop(self):
        self.polls -= 1
        return self.polls < 0


@pytest.fixture(scope="module")
def kagome_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kagome")
    solve(KAGOME, TnSettings(), folder=folder)
    return folder


@pytest.fixture
def stored(kagome_folder, tmp_path):
    """The result of a finished run, whose files are copied to `tmp_path`."""
    shutil.copytree(kagome_folder, tmp_path, dirs_exist_ok=True)
    return read_json(tmp_path / "tn.json", TnResult)


def forbid(monkeypatch, owner, name):
    monkeypatch.setattr(owner, name, lambda *_: pytest.fail(f"{name} was done again"))


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (KAGOME, "vumps"),
        pytest.param(TRIANGULAR, "vumps", marks=pytest.mark.slow),
        pytest.param(TRIANGULAR, "ctmrg", marks=pytest.mark.slow),
    ],
)
def test_a_run_stopped_again_and_again_ends_with_the_same_numbers(model, method, tmp_path):
    settings = TnSettings(chi=16, method=method, tori=[3], temperatures=[2])
    whole, stops = solve(model, settings), 0
    while True:
        try:
            resumed = solve(model, settings, folder=tmp_path, monitor=StopAfter(10 + 3 * stops))
            break
        except Stopped:
            stops += 1
    assert stops >= 2 and resumed == whole == read_json(tmp_path / "tn.json", TnResult)


def test_a_finished_run_computes_nothing_again(tmp_path, monkeypatch):
    settings = TnSettings(tori=[2], temperatures=[3])
    first = solve(KAGOME, settings, folder=tmp_path, job={"title": "once"})
    for name in ("find_tiles", "torus_results"):
        forbid(monkeypatch, engine, name)
    forbid(monkeypatch, curve, "thermal_point")
    forbid(monkeypatch, ChiSweep, "_converge")
    assert solve(KAGOME, settings, folder=tmp_path) == first
    assert TileSet.from_tree(read_hdf5(tmp_path / "tn.h5", "tiles")).bounds_hold_for(KAGOME)


@pytest.mark.slow
def test_changing_chi_gives_what_a_fresh_run_would(tmp_path):
    solve(TRIANGULAR, TnSettings(chi=10), folder=tmp_path)
    assert solve(TRIANGULAR, SMALL, folder=tmp_path) == solve(TRIANGULAR, SMALL)


@pytest.mark.slow
def test_each_cluster_keeps_its_own_contraction(tmp_path, monkeypatch):
    first = solve(KAGOME, TnSettings(), folder=tmp_path)
    sites = [*tiles_of(KAGOME).sites]
    larger = TnSettings(cluster=sorted({(x + dx, y, b) for x, y, b in sites for dx in (0, 1)}))
    assert solve(KAGOME, larger, folder=tmp_path) == solve(KAGOME, larger)
    forbid(monkeypatch, ChiSweep, "_converge")
    assert solve(KAGOME, TnSettings(), folder=tmp_path) == first


def test_finding_tiles_alone_keeps_a_stored_entropy_and_adds_none(tmp_path):
    assert solve(KAGOME, TnSettings(), folder=tmp_path, contract=False).entropy is None
    entropy = solve(KAGOME, TnSettings(), folder=tmp_path).entropy
    again = solve(KAGOME, TnSettings(tori=[2], chi=4), folder=tmp_path, contract=False)
    assert again.entropy == entropy and again.tori[0].tilings == 450
    assert again.settings == TnSettings(tori=[2])


def test_an_uncertified_energy_gives_no_entropy_but_still_thermal_averages():
    model = Model(lattice="triangular", J=[1, 0.5, 0.3])
    result = solve(model, TnSettings(max_cluster_spins=7, temperatures=[20], chi=12))
    assert not result.energy.certified and not result.ok
    assert result.entropy.value is None and "max_cluster_spins" in result.entropy.reason
    assert not result.magnetisation.ok
    orders = enumerate(cumulants(model), start=1)
    series = math.log(2) + sum(k * (-1 / 20) ** n / math.factorial(n) for n, k in orders)
    [point] = result.thermal
    assert not point.doubted and point.ln_z.error < 1e-8
    assert point.ln_z.value == pytest.approx(series, abs=1e-4)  # the fifth order is left out


def test_the_folder_of_another_model_is_refused_and_left_alone(tmp_path):
    solve(KAGOME, TnSettings(), folder=tmp_path, contract=False)
    before = (tmp_path / "tn.h5").read_bytes()
    with pytest.raises(InputError, match="another model"):
        solve(TRIANGULAR, SMALL, folder=tmp_path)
    assert (tmp_path / "tn.h5").read_bytes() == before


def test_a_damaged_archive_is_refused(tmp_path):
    (tmp_path / "tn.h5").write_bytes(b"not HDF5")
    with pytest.raises(InputError, match="damaged"):
        solve(KAGOME, TnSettings(), folder=tmp_path)


@pytest.mark.parametrize("page", ["survey/families", "families/0/vumps/rungs/8/averages"])
def test_an_archive_with_a_page_missing_is_refused_as_damaged(page, stored, tmp_path):
    with h5py.File(tmp_path / "tn.h5", "r+") as file:
        [cluster] = file["contraction"].values()
        del cluster[f"seed 1/{page}"]
    with pytest.raises(InputError, match="damaged"):
        solve(KAGOME, TnSettings(), folder=tmp_path)


def test_the_estimated_cost_rises_from_an_order_through_a_gap_to_a_critical_state():
    models = Model(lattice="square", J=[-1]), KAGOME, TRIANGULAR
    ordered, gapped, critical = (estimate_cost(model, TnSettings(), True)[0] for model in models)
    assert ordered < gapped < critical


def test_a_chi_beyond_memory_is_refused():
    huge = TnSettings(chi=2048, method="ctmrg")
    assert estimate_cost(TRIANGULAR, huge, True) > estimate_cost(TRIANGULAR, TnSettings(), True)
    with pytest.raises(InputError, match=r"tn\.chi"):
        check_memory(huge, 18, 16 * 10**9)


def test_boundaries_stored_for_another_quotient_are_computed_again(stored, tmp_path):
    with h5py.File(tmp_path / "tn.h5", "r+") as file:
        [cluster] = file["contraction"].values()
        for boundary in cluster["seed 1/families/0/vumps/environments"].values():
            boundary["entries"][:] = boundary["entries"][:][::-1]
        del cluster["seed 1/families/0/vumps/decays"]
    assert solve(KAGOME, TnSettings(), folder=tmp_path) == stored


def test_only_the_groups_of_another_revision_are_computed_again(tmp_path, monkeypatch):
    settings, counted, count = TnSettings(chi=4, tori=[2, 3]), [], engine.torus_results
    first = solve(KAGOME, settings, folder=tmp_path)
    with h5py.File(tmp_path / "tn.h5", "r+") as file:
        file["tori/3"].attrs["revision"] = 0
    monkeypatch.setattr(engine, "torus_results", lambda *a: counted.extend(a[2]) or count(*a))
    forbid(monkeypatch, ChiSweep, "_converge")
    for _ in range(2):
        assert solve(KAGOME, settings, folder=tmp_path) == first and counted == [3]
    with h5py.File(tmp_path / "tn.h5", "r+") as file:
        file["contraction"].attrs["revision"] = 0
    with pytest.raises(pytest.fail.Exception, match="done again"):
        solve(KAGOME, settings, folder=tmp_path)
