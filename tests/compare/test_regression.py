"""A folder against a baseline that holds only the JSON files."""

import json
import shutil

import pytest

import tileworm
from compare.catalogue import assess
from compare.evidence import Evidence
from tests import commandline


@pytest.fixture
def baseline(stored_job, tmp_path):
    folder = tmp_path / "baseline"
    folder.mkdir()
    for name in ("tn.json", "mc.json"):
        shutil.copy(stored_job / name, folder)
    return folder


def edit(folder, name, path, change):
    content = place = commandline.stored(folder, name)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = change(place[path[-1]])
    (folder / f"{name}.json").write_text(json.dumps(content))


def regression(folder, baseline):
    report = assess(Evidence.read(folder, None, baseline))
    return next(check for check in report.checks if check.name == "baseline")


@pytest.mark.slow
def test_another_seed_and_chi_agree_with_the_baseline(
    small_job, finished_small_job, baseline, tmp_path
):
    for name in ("tn.json", "mc.json"):
        shutil.copy(finished_small_job / name, baseline)
    job = tileworm.Job.read(small_job, ["mc.seed=5", "tn.chi=16"])
    assert tileworm.run(job, tmp_path / "new", baseline=baseline).verdict == "pass"
    rows = regression(tmp_path / "new", baseline).rows
    assert sum("sampled c at" in row.label and row.outcome == "agrees" for row in rows) > 10


@pytest.mark.parametrize(
    ("name", "path", "change", "label"),
    [
        ("tn", ["tiles"], lambda n: n + 1, "tiles"),
        ("tn", ["tori", 0, "tilings"], lambda n: n + 1, "3×3 tilings"),
        ("tn", ["energy", "lower"], lambda _: "-1000001/1000000", "energy bound"),
        ("tn", ["entropy", "value"], lambda s: s + 0.01, "entropy"),
        ("mc", ["sizes", 0, "lowest_energy"], lambda e: e + 0.1, "3×3 lowest energy"),
        ("mc", ["sizes", 0, "entropy", "energy", "value"], lambda s: s + 0.05, "3×3 entropy by"),
    ],
)
def test_what_moved_is_named(stored_job, baseline, name, path, change, label):
    edit(baseline, name, path, change)
    check = regression(stored_job, baseline)
    assert check.verdict == "fail"
    assert [row.label.startswith(label) for row in check.rows if row.outcome == "differs"] == [True]


def test_results_that_have_gone_missing_are_inconclusive(stored_copy, baseline):
    edit(baseline, "mc", ["sizes"], lambda sizes: [*sizes, sizes[0] | {"size": 4, "sites": 16}])
    check = regression(stored_copy, baseline)
    assert check.verdict == "inconclusive"
    assert "4×4" in check.detail


def test_one_engine_can_pass_against_its_own_baseline(baseline):
    (baseline / "mc.json").unlink()
    assert assess(Evidence.read(baseline, None, baseline)).verdict == "pass"


def test_a_baseline_without_samples_does_not_vouch_for_them(stored_copy, baseline):
    (baseline / "mc.json").unlink()
    coverage = assess(Evidence.read(stored_copy, None, baseline)).checks[-1]
    assert "baseline" not in coverage.detail


def test_a_baseline_of_another_model_names_each_key_that_differs(stored_job, baseline):
    for name in ("tn", "mc"):
        edit(baseline, name, ["model"], lambda model: model | {"J": [2], "h": 1})
    with pytest.raises(tileworm.InputError, match=r"\(model.J differs, model.h differs\)"):
        regression(stored_job, baseline)


@pytest.mark.slow
def test_a_baseline_of_another_model_is_refused(stored_copy, baseline):
    for name in ("tn", "mc"):
        edit(baseline, name, ["model", "J"], lambda _: [2])
    result = commandline.tileworm("compare", stored_copy, "--baseline", baseline)
    commandline.refused(result, "another model", "model.J differs")
