"""The command line, run for real: exit codes, files and messages."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.commandline import SMALL_JOB, contents, refused, stored, tileworm
from tileworm import Estimate, load
from tileworm.cli import terminal


@pytest.mark.slow
def test_two_ranks_pass_with_the_numbers_of_one(small_job, finished_small_job, tmp_path):
    result = tileworm("run", small_job, "--junit", "junit.xml", ranks=2, cwd=tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count("Verdict: pass") == 1
    assert "\x1b" not in result.stdout + result.stderr
    folder = tmp_path / "results" / "small"
    assert stored(folder, "mc")["sizes"] == stored(finished_small_job, "mc")["sizes"]
    assert stored(folder, "tn")["energy"]["lower"] == "-1"
    assert [torus["tilings"] for torus in stored(folder, "tn")["tori"]] == [42, 42]
    assert ElementTree.parse(tmp_path / "junit.xml").find("testsuite").get("failures") == "0"


@pytest.mark.slow
def test_a_wrong_claim_exits_1_and_keeps_the_samples(small_job, small_results):
    before = stored(small_results, "mc")
    result = tileworm("run", small_job, "--out", small_results, "--set", "expect.entropy=0.33")
    assert result.returncode == 1
    checks = stored(small_results, "report")["checks"]
    assert [check["name"] for check in checks if check["verdict"] == "fail"] == ["expect-entropy"]
    assert result.stdout.count("expect-entropy: ") == result.stdout.count("The claim is wrong") == 1
    assert stored(small_results, "mc") == before


def test_the_answer_comes_first_and_passed_checks_only_on_request(finished_small_job, capsys):
    report = load(finished_small_job).report
    terminal.show_report(report, finished_small_job)
    lines = capsys.readouterr().out.splitlines()
    starts = [
        "Small",
        "Triangular lattice",
        "H = J₁ Σ₁ s s′, with J₁ = 1",
        "Energy per site",
        "Entropy, tensor",
        "Confirmed",
        "Verdict",
    ]
    assert all(any(line.startswith(start) for line in lines) for start in starts)
    assert len(lines) <= 14
    assert not any("entropy-vs-count" in line for line in lines)


@pytest.mark.parametrize("doubt", [None, "it froze"])
def test_the_sampler_alone_shows_its_limit(finished_small_job, capsys, doubt):
    result = load(finished_small_job).mc
    limit = {"entropy": Estimate.of(0.3235, 1.1e-3, doubt), "sizes": result.sizes}
    terminal.show_engine(result.model_copy(update={"limit": limit}), Path())
    ending = " (inconclusive): it froze" if doubt else ", from tori of up to 16 sites"
    assert f"Entropy, Monte Carlo  0.3235 ± 0.0011{ending}" in capsys.readouterr().out


def test_a_torus_is_not_called_too_large_when_the_energy_is_uncertified(finished_small_job, capsys):
    result = load(finished_small_job).tn
    tori = [torus.model_copy(update={"tilings": None}) for torus in result.tori]
    for certified, words in ((True, "too large to count"), (False, "no certified energy")):
        energy = result.energy.model_copy(update={"certified": certified})
        terminal.show_engine(result.model_copy(update={"energy": energy, "tori": tori}), Path())
        assert f"tilings on 3×3, on 4×4: {words}" in capsys.readouterr().out


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=pytest.mark.slow)])
def test_a_malformed_job_exits_2_with_one_message(tmp_path, ranks):
    (tmp_path / "bad.toml").write_text(SMALL_JOB.replace("steps", "stepz"))
    refused(tileworm("run", "bad.toml", ranks=ranks, cwd=tmp_path), "bad.toml", "'steps'")
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("run", "mc.seed=2", "mc.seed"),
        pytest.param("tn", "model.J=[2]", "model.J", marks=pytest.mark.slow),
        pytest.param("mc", "mc.runs=1", "runs", marks=pytest.mark.slow),
    ],
)
def test_a_rerun_that_would_lose_results_is_refused(small_job, small_results, name, change, words):
    before = contents(small_results)
    refused(tileworm(name, small_job, "--out", small_results, "--set", change), words)
    assert contents(small_results) == before


@pytest.mark.parametrize(
    ("name", "damage", "words"),
    [
        ("mc.json", lambda old: old[:200], "mc.json is damaged"),
        ("tn.json", lambda old: old.replace(b'"format": 1', b'"format": 99'), "upgrade"),
        ("tn.json", lambda old: old.replace(b'"lower": "-1"', b'"lower": "x"'), "energy.lower"),
        ("tn.h5", lambda old: old[:500], "tn.h5 is damaged"),
        ("mc.h5", lambda old: b"", "mc.h5 is damaged"),
    ],
)
def test_a_damaged_result_is_named_and_left_alone(small_job, small_results, name, damage, words):
    path = small_results / name
    path.write_bytes(damage(path.read_bytes()))
    before = contents(small_results)
    refused(tileworm("run", small_job, "--out", small_results), words)
    assert contents(small_results) == before


def test_a_run_never_overwrites_its_own_baseline(small_job, small_results):
    arguments = ("--out", small_results, "--baseline", small_results / ".")
    refused(tileworm("run", small_job, *arguments), "overwrite its baseline")


@pytest.mark.slow
def test_the_network_can_join_samples_of_other_settings_and_outdates_the_report(
    small_job, small_results
):
    changes = ("--set", "mc.steps=7", "--set", "expect.energy=-2")
    assert tileworm("tn", small_job, "--out", small_results, *changes).returncode == 0
    assert stored(small_results, "resolved")["job"]["mc"]["steps"] == 4000
    assert json.loads(tileworm("status", small_results, "--json").stdout)["verdict"] is None
    (small_results / "resolved.json").unlink()  # the claim also travels in tn.h5
    assert tileworm("compare", small_results).returncode == 1


@pytest.mark.slow
def test_samples_of_another_run_than_their_summary_are_refused(small_results):
    path = small_results / "mc.json"
    path.write_text(path.read_text().replace('"seed": 1', '"seed": 2'))
    refused(tileworm("compare", small_results), "mc.h5 is of another run")


@pytest.mark.slow
def test_a_torus_beyond_the_memory_is_refused(small_job, tmp_path):
    huge = ("--set", "mc.sizes=[1000]", "--set", "mc.runs=4000")
    refused(tileworm("run", small_job, "--out", tmp_path, *huge), "mc.sizes", "GB")


@pytest.mark.slow
def test_one_engine_alone_is_inconclusive(small_results):
    (small_results / "mc.json").unlink()
    assert tileworm("compare", small_results).returncode == 3
    refused(tileworm("compare", small_results / "nowhere"), "holds no tn.json")


@pytest.mark.slow
def test_tiles_draws_and_keeps_a_stored_entropy(small_job, small_results, tmp_path):
    entropy = stored(small_results, "tn")["entropy"]
    for folder, expected in ((small_results, entropy), (tmp_path / "fresh", None)):
        assert tileworm("tiles", small_job, "--out", folder).returncode == 0
        assert stored(folder, "tn")["entropy"] == expected
        assert (folder / "figures" / "tiles.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_a_dry_run_shows_the_shells_and_writes_no_results(tmp_path):
    term = ("--set", "model.terms=[{ sites = [[0, 0, 0], [2, 0, 0]], J = 7 }]")
    arguments = ("run", "kagome-j1j2j3", "--dry-run", "--set", "tn={}", *term)
    result = tileworm(*arguments, cwd=tmp_path, env={"TMPDIR": tmp_path})
    assert re.search(r"J3 +10 +1 +3 +6", result.stdout)
    assert re.search(r"term1 +7 +2 +1/3 +2, 0, 0", result.stdout)
    assert "in all: 16, 14, 14" in result.stdout
    assert re.search(r"sampling 5×5, 75 sites +\d+ s +[\d.]+ GB", result.stdout)
    assert Path(result.stdout.split()[-1]).read_text().count("<path") > 20
    assert not (tmp_path / "results").exists()


def test_status_reports_the_saved_steps(finished_small_job):
    status = json.loads(tileworm("status", finished_small_job, "--json").stdout)
    assert (status["saved_steps"], status["running"]) == (2 * 2 * 4500, False)
    assert status["verdict"] == "pass"


@pytest.mark.slow
def test_a_suite_gives_one_summary_and_the_worst_code(small_results, tmp_path):
    (tmp_path / "results.toml").write_text(SMALL_JOB)
    (tmp_path / "wrong.toml").write_text(SMALL_JOB.replace("energy = -1", "energy = -2"))
    jobs = ("results.toml", "wrong.toml", "--out", ".", "--junit", "all.xml")
    result = tileworm("suite", *jobs, "--verbose", cwd=tmp_path)
    assert result.returncode == 1
    assert len(re.findall(r"^entropy-vs-count +pass", result.stdout, re.M)) == 2
    assert [job["verdict"] for job in stored(tmp_path, "suite")["jobs"]] == ["pass", "fail"]
    suites = ElementTree.parse(tmp_path / "all.xml").findall("testsuite")
    assert [suite.get("failures") for suite in suites] == ["0", "1"]
