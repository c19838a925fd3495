"""What every release keeps: the public surface, and the files that users have stored.

Add to these lists and to `tests/fixtures`; never remove from them, and never regenerate a fixture.
"""

import inspect
import json
import shutil
from fractions import Fraction
from pathlib import Path

import pytest

import tileworm
from mc.checkpoint import saved_progress
from spinmodel.monitor import Monitor
from spinmodel.store import read_json
from tests import commandline
from tileworm.cli import exits
from tileworm.ranks import World
from tileworm.scan.grid import Scan
from tileworm.scan.sweep import Sweep

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"

SOLVING = "--out --set --walltime"
FLAGS = {
    "run": f"{SOLVING} --dry-run --baseline --junit",
    "tiles": f"{SOLVING} --dry-run",
    "tn": f"{SOLVING} --dry-run",
    "mc": f"{SOLVING} --dry-run",
    "compare": "--baseline --junit",
    "suite": f"{SOLVING} --baseline --junit",
    "scan": f"{SOLVING} --vary --entropy",
    "paper": SOLVING,
    "status": "--json",
    "jobs": "",
    "new": "",
}
PARAMETERS = {
    "run": "job out baseline",
    "run_tn": "job out contract",
    "run_mc": "job out",
    "compare": "folder baseline",
    "load": "folder",
    "tile_network": "tile_set size periodic",
    "contract_patch": "tile_set size restrict leave_open labels",
}
TYPES = "CannotRun Estimate InputError Job McResult Model Report Results TnResult"
JOB_KEYS = {
    "model": "lattice J h terms interaction states",
    "tn": "chi tolerance max_cluster_spins cluster method seed temperatures construction tori",
    "mc": "sizes thermalization steps runs seed checkpoint_seconds temperatures updates",
    "expect": "energy entropy entropy_at_least tolerance",
}
ADDED_JOB_KEYS = {"model": "parameters values D", "mc": "limit_sizes", "expect": "confirmed_within"}
JOB_KEYS |= {"measure": "wavevectors transitions temperatures ground_state"}
FLAGS |= {name: f"{FLAGS[name]} --verbose" for name in ("run", "compare", "suite")}
FLAGS |= {"lattices": "--draw"}
FLAGS |= {"scan": f"{FLAGS['scan']} --thermal"}
BUNDLED = "kagome kagome-6x6 kagome-j1j2j3 kagome-production triangular"
BUNDLED += " checkerboard dice-potts hard-hexagons hard-squares kagome-ice kagome-limit maple-leaf"
BUNDLED += " shastry-sutherland six-vertex square-potts star triangular-spin-1 villain"
BUNDLED += " f-model hard-square-gas interacting-dimers kagome-constrained"
BUNDLED += " spin-ice"
ADDED_JOB_KEYS |= {"model": f"{ADDED_JOB_KEYS['model']} moments", "measure": "plane"}


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "old")


def fields(content, path=""):
    if isinstance(content, dict):
        return {path}.union(*(fields(value, f"{path}.{key}") for key, value in content.items()))
    if isinstance(content, list):
        return {path}.union(*(fields(item, path) for item in content))
    return {path}


def test_the_commands_flags_and_exit_codes_are_those_released():
    assert commandline.command_flags() == {name: set(text.split()) for name, text in FLAGS.items()}
    assert exits.VERDICT == {"pass": 0, "fail": 1, "inconclusive": 3}
    assert (exits.BAD_INPUT, exits.STOPPED, exits.CANNOT_RUN) == (2, 4, 5)


def test_the_python_names_and_job_keys_are_those_released():
    assert sorted(tileworm.__all__) == sorted([*PARAMETERS, *TYPES.split()])
    assert all(isinstance(getattr(tileworm, name), type) for name in TYPES.split())
    for name, parameters in PARAMETERS.items():
        assert list(inspect.signature(getattr(tileworm, name)).parameters) == parameters.split()
    for table, keys in JOB_KEYS.items():
        keys += " " + ADDED_JOB_KEYS.get(table, "")
        assert set(tileworm.Job.model_fields[table].annotation.model_fields) == set(keys.split())
    assert all(tileworm.Job.read(name).title for name in BUNDLED.split())


def test_format_1_results_open_whole_and_give_their_verdict_again(old):
    results = tileworm.load(old / "finished")
    for name in ("tn", "mc", "report"):
        before = commandline.stored(old / "finished", name)
        now = getattr(results, name).model_dump(mode="json")
        assert fields(before) <= fields(now)
    assert (results.tn.tiles, results.tn.tori[0].tilings, len(results.tiles.tiles)) == (10, 42, 10)
    report = tileworm.compare(old / "finished", baseline=FORMAT_1 / "finished")
    assert report.verdict == "pass"
    assert {check.name for check in results.report.checks} <= {c.name for c in report.checks}


@pytest.mark.parametrize("name", [pytest.param("finished", marks=pytest.mark.slow), "stopped"])
def test_format_1_samples_and_contractions_are_resumed(old, name):
    job = tileworm.Job.read(old / "job.toml", ["mc.steps=6000", "tn.chi=12"])
    assert 0 < saved_progress(old / name).saved_steps < 2 * 6500
    assert tileworm.run(job, old / name, baseline=FORMAT_1 / "finished").verdict == "pass"
    assert saved_progress(old / name).saved_steps == 2 * 6500


@pytest.mark.slow
def test_a_format_1_scan_is_resumed_and_status_keeps_its_fields(old):
    before = commandline.stored(old / "scan", "scan")["points"]
    (old / "scan" / "points" / "1.json").unlink()
    scan = ("scan", old / "job.toml", "--vary", "h=1,7", "--out", old / "scan")
    assert commandline.tileworm(*scan).returncode == 0
    after = commandline.stored(old / "scan", "scan")["points"]
    assert [point["lower"] for point in after] == [point["lower"] for point in before]
    status = json.loads(commandline.tileworm("status", old / "stopped", "--json").stdout)
    assert fields(commandline.stored(old, "status")) <= fields(status)


@pytest.mark.filterwarnings("ignore:the nearly equal")
def test_a_lattice_stored_without_its_digits_keeps_the_bonds_of_its_results(old):
    """The first release read these vectors as a square lattice, and today they are triangular."""
    folder = old / "trailing-zero"
    results = tileworm.load(folder)
    assert (len(results.job.model.hamiltonian), results.tn.energy.lower) == (2, "-2")
    with pytest.raises(tileworm.InputError, match=r"digits of model\.lattice"):
        tileworm.run_tn(tileworm.Job.read(old / "trailing-zero.toml"), folder)
    assert tileworm.run_tn(results.job, folder, contract=False).energy.lower == "-2"
    assert tileworm.load(folder).job.model == results.job.model
    (folder / "resolved.json").unlink()
    (folder / "tn.json").unlink()
    with pytest.raises(tileworm.InputError, match="another model"):
        tileworm.run_tn(tileworm.Job.read(old / "trailing-zero.toml"), folder)


def test_a_custom_lattice_whose_bonds_are_unchanged_is_resumed(old):
    job = tileworm.Job.read(old / "rounded.toml", ["mc.steps=600"])
    assert tileworm.run_mc(job, old / "rounded").sizes[0].lowest_energy == -1
    assert saved_progress(old / "rounded").saved_steps == 700
    assert tileworm.load(old / "rounded").mc.model == job.model


def test_results_with_a_limit_and_a_window_open_whole_and_are_extended(old):
    results = tileworm.load(folder := old / "with-limit")
    for name in ("tn", "mc", "report"):
        now = getattr(results, name).model_dump(mode="json")
        assert fields(commandline.stored(folder, name)) <= fields(now)
    assert results.report.confirmed.low < 0.5018331645598 < results.report.confirmed.high
    longer = tileworm.run_mc(tileworm.Job.read(old / "with-limit.toml", ["mc.steps=4000"]), folder)
    assert [size.sites for size in longer.limit.sizes] == [12, 27, 48]
    assert longer.limit.sizes[0].entropy != results.mc.limit.sizes[0].entropy


def holds_all_of(now, before):
    """Whether every stored value is still there. Fields may have been added."""
    if isinstance(before, dict):
        return all(key in now and holds_all_of(now[key], value) for key, value in before.items())
    if isinstance(before, list):
        return len(now) == len(before) and all(map(holds_all_of, now, before))
    return now == before


@pytest.mark.parametrize("name", ["measured", "transition"])
def test_results_with_every_measurement_open_with_every_value(name):
    results = tileworm.load(FORMAT_1 / name)
    for part in ("tn", "mc", "report"):
        now = getattr(results, part).model_dump(mode="json")
        assert holds_all_of(now, commandline.stored(FORMAT_1 / name, part)), part


@pytest.mark.slow
@pytest.mark.parametrize("name", ["measured", "measured-stopped"])
def test_a_job_with_measurements_is_resumed_and_held_against_its_baseline(old, name):
    job = tileworm.Job.read(old / "measured.toml", ["mc.steps=6000"])
    report = tileworm.run(job, old / name, baseline=FORMAT_1 / "measured")
    assert (report.verdict, saved_progress(old / name).saved_steps) == ("pass", 2 * 6500)
    before = tileworm.load(FORMAT_1 / "measured").report
    assert {check.name for check in before.checks} <= {check.name for check in report.checks}


@pytest.mark.slow
def test_a_search_for_transitions_is_resumed(old):
    job = tileworm.Job.read(old / "transition.toml", ["mc.steps=800"])
    assert tileworm.run(job, old / "transition", baseline=FORMAT_1 / "transition").verdict != "fail"
    assert saved_progress(old / "transition").transition_sizes


@pytest.mark.filterwarnings("ignore:h is taken as typed")
def test_a_float_that_was_stored_with_its_noise_keeps_the_model_of_its_results(old):
    """The field 5.999999999999999 was solved as it stands, and today that float means 6."""
    results = tileworm.load(folder := old / "noisy-float")
    assert results.job.model.h == results.tn.model.h == Fraction("5.999999999999999")
    again = tileworm.run_tn(results.job, folder, contract=False)
    assert (again.energy.lower, again.tiles) == (results.tn.energy.lower, results.tn.tiles)
    six = tileworm.Model(lattice="triangular", J=[1], h=5.999999999999999)
    with pytest.raises(tileworm.InputError, match=r"model\.h"):
        tileworm.run_tn(six, folder)


def test_a_scan_with_boundaries_opens_whole_and_is_resumed(old, monkeypatch):
    monkeypatch.setattr("tileworm.scan.diagram.write_diagram", lambda *_: None)
    folder, before = old / "scan-with-boundaries", FORMAT_1 / "scan-with-boundaries"
    (folder / "probes" / "6_1.json").unlink()
    Sweep(folder, World(), Monitor()).run(read_json(folder / "scan.json", Scan), entropy=False)
    assert holds_all_of(commandline.stored(folder, "scan"), commandline.stored(before, "scan"))
    for table in ("scan.csv", "phases.csv"):
        now, then = ((each / table).read_text().splitlines() for each in (folder, before))
        assert len(now) == len(then) and all(map(str.startswith, now, then))


def test_a_scan_with_transitions_opens_whole():
    now = read_json(FORMAT_1 / "scan-thermal" / "scan.json", Scan).model_dump(mode="json")
    assert holds_all_of(now, commandline.stored(FORMAT_1 / "scan-thermal", "scan"))


def test_a_model_still_answers_for_its_hamiltonian_and_its_lattice():
    model = tileworm.Model(lattice="kagome", J=[2])
    term = model.hamiltonian[0]
    assert (model.cell_sites, model.energy_unit, model.mean_energy) == (3, 2, 0)
    assert model.rational and model.is_ising and model.spin_values == (1, -1)
    assert model.table(term).tolist() == (2 * model.shape(2)).tolist() == [[2, -2], [-2, 2]]
    assert model.correlation_shells == model.lattice.shells(3)
    assert model.lattice.name == "kagome" and model.lattice.length(term.sites) == 0.5


def test_partial_results_without_a_ground_state_open_and_are_resumed(old):
    before, job = tileworm.load(folder := old / "partial"), tileworm.Job.read(old / "partial.toml")
    now = before.tn.model_dump(mode="json")
    assert holds_all_of(now, commandline.stored(folder, "tn.partial")) and before.mc.partial
    assert [point.T for point in tileworm.run_tn(job, folder).thermal] == [4, 8]
    assert [size.thermal[0].T for size in tileworm.run_mc(job, folder).sizes] == [4, 4]
