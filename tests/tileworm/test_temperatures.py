"""`[measure] temperatures` serves both engines, and a job may do without the ground state."""

import shutil

import pytest

import tileworm
from compare.catalogue import assess
from compare.enumeration import spectrum
from compare.evidence import Evidence
from compare.report.answer import answer
from spinmodel.torus import Torus
from tileworm import InputError, Job

GAS = {"lattice": "square", "values": [0, 1], "J": [1, 0.4], "h": 0.2}
SAMPLING = {"sizes": [4], "steps": 3000, "thermalization": 300, "runs": 2}
MEASURE = {"temperatures": [0.5, 0.8], "ground_state": False}


def job(measure=MEASURE, **tables):
    return Job(**{"model": GAS, "tn": {"chi": 8}, "mc": SAMPLING, "measure": measure} | tables)


def verdicts(folder, baseline=None):
    report = assess(Evidence.read(folder, baseline=baseline))
    return report, {check.name: check for check in report.checks}


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warm")
    assert tileworm.run_tn(job(), folder).ok and tileworm.run_mc(job(), folder).ok
    return folder


@pytest.fixture
def copy(warm, tmp_path):
    return shutil.copytree(warm, tmp_path / "copy")


def test_both_engines_report_at_the_temperatures_and_at_none_colder(warm):
    results = tileworm.load(warm)
    (size,), levels = results.mc.sizes, spectrum(Torus.of(results.job.model.compiled, 4))
    assert [point.T for point in results.tn.thermal] == [0.5, 0.8] and results.tn.entropy is None
    assert size.thermal[0].T == results.tn.tori[0].thermal[0].T == 0.5
    assert size.entropy.reweighting.value is None and size.magnetisation is None
    sampled = {point.T: point for point in size.thermal}
    assert sampled[0.5].on_ladder and not sampled[0.8].on_ladder
    for T in (0.5, 0.8):
        energy = sampled[T].energy
        assert energy.ok and abs(energy.value - levels.thermal(T)["energy"]) < 4 * energy.error


def test_the_answer_is_a_coverage_from_each_engine_and_no_ground_state(warm):
    (section,) = answer(Evidence.read(warm))
    for table in section.tables:
        assert table.header[:2] == ["T", "coverage"]
        assert [row[0] for row in table.rows] == ["0.5", "0.8"]
    assert len(section.tables) == 2


def test_the_verdict_rests_on_temperatures_alone_and_says_what_is_unconfirmed(warm):
    report, checks = verdicts(warm)
    assert report.verdict == checks["thermal-on-torus"].verdict == "pass"
    assert "unconfirmed at 2 of 2 temperatures (T = 0.5 to 0.8)" in report.summary
    assert all(" T = " in row.label for check in report.checks for row in check.rows)


def test_a_model_without_a_certificate_passes_at_its_temperatures(copy):
    path = copy / "tn.json"
    path.write_text(path.read_text().replace('"certified": true', '"certified": false'))
    assert not tileworm.load(copy).tn.energy.certified
    assert tileworm.load(copy).tn.ok and verdicts(copy)[0].verdict == "pass"


def test_tiles_keep_the_temperatures_and_do_not_pass_for_them(copy):
    assert len(tileworm.run_tn(job(), copy, contract=False).thermal) == 2
    (copy / "tn.json").unlink()
    tileworm.run_tn(job(), copy, contract=False)
    assert verdicts(copy)[1]["tn-status"].verdict == "inconclusive"


def test_a_rerun_may_be_warmer_but_not_colder_than_the_samples(warm, copy):
    warmer = tileworm.run_mc(job(MEASURE | {"temperatures": [0.7]}), copy)
    assert warmer.sizes[0].thermal[0].T == 0.7
    assert tileworm.run_mc(job(), copy).sizes == tileworm.load(warm).mc.sizes
    for colder in ({}, MEASURE | {"temperatures": [0.4]}):
        with pytest.raises(InputError, match=r"reach down to T = 0\.5 only"):
            tileworm.run_mc(job(colder), copy)


def test_a_baseline_holds_the_temperatures_and_is_missed_at_others(warm, copy):
    check = verdicts(copy, warm)[1]["baseline"]
    assert check.verdict == "pass" and all(" T = " in row.label for row in check.rows)
    tileworm.run_tn(job(MEASURE | {"temperatures": [0.8]}), copy)
    assert "missing here: T = 0.5" in verdicts(copy, warm)[1]["baseline"].detail


@pytest.mark.slow
def test_temperatures_join_each_engines_own_and_leave_the_ground_state_as_it_is(tmp_path):
    before = tileworm.run_mc(job({}), tmp_path).sizes[0]
    measure = {"temperatures": [0.5, 1000], "wavevectors": [[0, 0]]}
    both = job(measure, tn={"chi": 8, "temperatures": [1, 0.5]})
    assert [point.T for point in tileworm.run_tn(both, tmp_path).thermal] == [1, 0.5, 1000]
    after = tileworm.run_mc(both, tmp_path).sizes[0]
    assert after.entropy == before.entropy and len(after.ladder) == len(before.thermal)
    assert [point.T for point in after.thermal if point.structure] == [0.5, 1000]
    assert verdicts(tmp_path)[1]["high-temperature-tail"].verdict == "pass"


@pytest.mark.slow
def test_a_cold_job_without_the_ground_state_still_reaches_the_hidden_families(tmp_path):
    """A ladder that ends at T = 1.5 misses them, and trusts the energy −17.2506(3)."""
    sampling = {"sizes": [6], "steps": 10000, "thermalization": 2000}
    tables = {"model": {"lattice": "kagome", "J": [-1, 10, 10]}, "mc": sampling}
    found = [
        tileworm.run_mc(job({"temperatures": [1.5], "ground_state": asked}, **tables), folder)
        for asked, folder in ((False, tmp_path / "warm"), (True, tmp_path / "whole"))
    ]
    warm, whole = (next(p for p in each.sizes[0].thermal if p.T == 1.5) for each in found)
    assert warm == whole and warm.energy.ok and warm.energy.value < -17.26
    assert found[0].sizes[0].thermal[0] == warm


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"measure": {"ground_state": False}}, "something else to measure"),
        ({"measure": {"ground_state": "no"}}, "ground_state"),
        ({"expect": {"energy": 0}}, "claims are about the ground state"),
    ],
)
def test_a_job_that_would_judge_nothing_is_refused(tables, words):
    with pytest.raises(ValueError, match=words):
        job(**tables)
