"""Verdicts on whole jobs whose right answers are known."""

import math
from collections import Counter
from dataclasses import replace

import pytest

import mc.engine
import tileworm
from compare.catalogue import assess
from compare.evidence import Evidence
from spinmodel.estimate import Estimate
from tests import commandline
from tests.villain import VILLAIN
from tileworm import Job, Model

S_TLIAF = 0.3230659472194505  # Wannier
SOLVED = {
    "triangular": ({"lattice": "triangular", "J": [1]}, S_TLIAF),
    "kagome": ({"lattice": "kagome", "J": [1]}, 0.5018331645598),  # Kanô and Naya
    "paper": ({"lattice": "kagome", "J": [-1, 10, 10]}, S_TLIAF / 3),
    "kagome-ice": ({"lattice": "kagome", "J": [1], "h": 1}, S_TLIAF / 3),
    "hard-hexagons": ({"lattice": "triangular", "J": [1], "h": 6}, 0.33324272197618),  # Baxter
    "hard-squares": ({"lattice": "square", "J": [1], "h": 4}, 0.407495101261),
    "villain": (VILLAIN.model_dump(mode="json"), 0.291560904031),  # Catalan's constant over π
    "potts": (
        {"lattice": "square", "J": [1], "interaction": "potts", "states": 3},
        1.5 * math.log(4 / 3),  # Lieb
    ),
    "kagome-twelfth": ({"lattice": "kagome", "J": [10, 1, 0.7]}, S_TLIAF / 12),
    "kagome-ordered": ({"lattice": "kagome", "J": [10, -1, 1]}, 0),
}


def check_named(report, name):
    return next(check for check in report.checks if check.name == name)


def planted(folder, entropy):
    """The report on a folder whose contraction is made to trust `entropy`."""
    evidence = Evidence.read(folder)
    wrong = evidence.tn.model_copy(update={"entropy": Estimate.of(entropy, 5e-8)})
    return assess(replace(evidence, tn=wrong))


@pytest.mark.slow
def test_a_torus_that_the_tiles_do_not_fit_is_no_failure(tmp_path):
    job = Job(model=Model(lattice="square", J=[1]), mc={"sizes": [3, 4], "steps": 4000})
    report = tileworm.run(job, tmp_path)
    assert report.verdict == "pass"
    rows = check_named(report, "ground-energy").rows
    assert [(row.reference.text, row.outcome) for row in rows] == [
        ("-2/3", "agrees"),
        ("-2", "agrees"),
    ]


@pytest.mark.parametrize("sizes", [[3], [3, 4]])
@pytest.mark.slow
def test_tiny_tori_are_not_held_to_the_infinite_lattice(small_job, tmp_path, sizes):
    job = Job.read(small_job, [f"mc.sizes={sizes}", "tn.temperatures=[4]", "tn.chi=8"])
    assert tileworm.run(job, tmp_path).verdict == "pass"


@pytest.mark.parametrize(
    "overrides", [["mc.steps=20", "mc.runs=1"], ["mc.temperatures=[2, 3, 5, 10, 40]"]]
)
@pytest.mark.slow
def test_too_short_or_too_warm_a_run_is_inconclusive(small_job, tmp_path, overrides):
    assert tileworm.run(Job.read(small_job, overrides), tmp_path).verdict == "inconclusive"


@pytest.mark.slow
def test_samples_with_no_exact_count_beside_them_do_not_pass(small_job, tmp_path):
    report = tileworm.run(Job.read(small_job, ["mc.sizes=[6]", "tn.tori=[]"]), tmp_path)
    assert (report.verdict, check_named(report, "coverage").verdict) == ("inconclusive",) * 2
    assert "No exact count checks the entropy on 6×6" in report.summary


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLVED)
def test_a_solved_model_passes_from_its_hamiltonian_alone(name, tmp_path):
    table, entropy = SOLVED[name]
    report = tileworm.run(Model(**table), tmp_path)
    assert report.verdict == "pass", [c.detail for c in report.checks if c.advice]
    found = tileworm.load(tmp_path).tn.entropy
    assert abs(found.value - entropy) <= found.error + 1e-12
    assert not report.confirmed or report.confirmed.low <= entropy <= report.confirmed.high


@pytest.mark.slow
def test_the_main_job_meets_its_figures_on_two_ranks(tmp_path):
    assert commandline.tileworm("run", "kagome-j1j2j3", "--out", tmp_path, ranks=2).returncode == 0
    results = tileworm.load(tmp_path)
    assert (results.tn.energy.lower, results.tn.tiles, results.tn.bond_dimension) == (
        "-52/3",
        132,
        18,
    )
    assert abs(results.tn.entropy.value - S_TLIAF / 3) <= results.tn.entropy.error <= 1e-7
    assert [torus.tilings for torus in results.tn.tori] == [84, 492, 7260]
    assert max(e.error for size in results.mc.sizes for _, e in size.entropy) <= 1e-3
    window = results.report.confirmed
    assert window.low <= S_TLIAF / 3 <= window.high <= window.low + 2 * 3e-3
    assert check_named(planted(tmp_path, 0.12), "entropy-vs-limit").verdict == "fail"


@pytest.mark.slow
def test_the_entropy_of_a_poorer_sector_does_not_pass(tmp_path):
    """The first release trusted this value on these vectors. The right one is 0.09126."""
    sheared = {"vectors": [[1, 0], [1.5, 0.8660254037844386]], "basis": [[0, 0], [0, "1/3"]]}
    tileworm.run_tn(Job(model=Model(lattice=sheared, J=[4, 1, 1], h=10), tn={"chi": 8}), tmp_path)
    assert planted(tmp_path, 0.086223).verdict == "fail"


@pytest.mark.slow
@pytest.mark.parametrize(("name", "error"), [("triangular", 1e-6), ("kagome", 1e-10)])
def test_the_bundled_jobs_pass(name, error, tmp_path):
    assert tileworm.run(Job.read(name), tmp_path).verdict == "pass"
    found = tileworm.load(tmp_path).tn.entropy
    assert abs(found.value - SOLVED[name][1]) <= found.error + 1e-13 <= error


@pytest.mark.slow
@pytest.mark.parametrize("name", ["f-model", "hard-square-gas"])
def test_a_job_with_a_constraint_passes_and_is_its_own_baseline(name, tmp_path):
    job = Job.read(name, ["tn.chi=16", "mc.steps=20000", "mc.limit_sizes=[]"])
    assert tileworm.run(job, tmp_path / "old").verdict == "pass"
    again = job.model_copy(update={"mc": job.mc.model_copy(update={"seed": 2})})
    report = tileworm.run(again, tmp_path / "new", baseline=tmp_path / "old")
    assert report.verdict == check_named(report, "allowed-states").verdict == "pass"
    assert any("allowed" in row.label for row in check_named(report, "baseline").rows)
    assert "does not apply" in check_named(report, "high-temperature-tail").detail


@pytest.mark.slow
def test_the_papers_updates_at_six_by_six_are_caught_missing_ground_states(tmp_path):
    overrides = ["mc.sizes=[6]", 'mc.updates=["flip", "worm", "swap"]', "tn.chi=16"]
    report = tileworm.run(Job.read("kagome-j1j2j3", overrides), tmp_path)
    assert report.verdict != "pass"
    assert "missed ground states" in check_named(report, "entropy-vs-count").detail


@pytest.mark.slow
def test_correct_runs_pass_and_almost_never_fail(small_job, small_results):
    job, evidence = Job.read(small_job), Evidence.read(small_results)
    verdicts = Counter()
    for seed in range(300):
        for name in ("mc.h5", "mc.json"):
            (small_results / name).unlink()
        settings = job.mc.model_copy(update={"seed": 1000 + seed})
        result = mc.engine.solve(job.model, settings, folder=small_results)
        verdicts[assess(replace(evidence, mc=result, expect=job.expect)).verdict] += 1
    print(verdicts)
    assert verdicts["fail"] <= 3
    assert verdicts["pass"] >= 270
