"""Right results that a careless allowance would fail, and wrong ones that it must still catch."""

from dataclasses import replace

import pytest

import tileworm
from compare.catalogue import assess
from compare.evidence import Evidence
from spinmodel.estimate import Estimate
from tileworm import Job, Model
from tn.result import CylinderPoint, ThermalPoint


@pytest.fixture(scope="module")
def sound(stored_job):
    return Evidence.read(stored_job)


def check_named(evidence, name):
    return next(check for check in assess(evidence).checks if check.name == name)


def changed(record, **fields):
    return record.model_copy(update=fields)


def without_archives(evidence, folder, **fields):
    return replace(evidence, folder=folder, **fields)


def sampled_hot(model, folder, size, steps):
    """Only round the hottest temperature that the sampler would choose for these models."""
    settings = {"sizes": [size], "temperatures": [125, 150], "steps": steps, "thermalization": 100}
    tileworm.run_mc(Job(model=model, mc=settings), folder)
    return Evidence.read(folder)


@pytest.mark.slow
def test_a_field_that_many_neighbours_screen_does_not_fail_the_series(tmp_path):
    evidence = sampled_hot(Model(lattice="triangular", J=[3, 1, 1], h=5), tmp_path, 6, 100_000)
    assert check_named(evidence, "high-temperature-tail").verdict == "pass"


@pytest.mark.slow
def test_reweighting_shows_a_wrong_field_that_the_bound_alone_would_hide(tmp_path):
    evidence = sampled_hot(Model(lattice="triangular", J=[3, 1, 1], h=5.4), tmp_path, 6, 50_000)
    claimed = replace(evidence, model=Model(lattice="triangular", J=[3, 1, 1], h=5))
    rows = check_named(claimed, "high-temperature-tail").rows
    assert [row.label for row in rows if row.outcome == "differs"] == [
        "6×6 c reweighted to T = 750"
    ]


@pytest.mark.slow
def test_samples_are_not_reweighted_further_than_they_reach(tmp_path):
    evidence = sampled_hot(Model(lattice="triangular", J=[3, 1, 1], h=5), tmp_path, 42, 200)
    rows = check_named(evidence, "high-temperature-tail").rows
    assert rows
    assert not any("reweighted" in row.label for row in rows)


@pytest.mark.parametrize(
    ("period", "on_cylinders", "verdict"), [(6, 0.1, "skipped"), (6, 0.5, "fail"), (4, 0.1, "fail")]
)
def test_cylinders_that_miss_the_period_only_limit_the_entropy_from_below(
    sound, tmp_path, period, on_cylinders, verdict
):
    cylinders = [CylinderPoint(circumference=width, entropy=on_cylinders) for width in (7, 8, 9)]
    sectors = [changed(sector, cells=period) for sector in sound.tn.sectors]
    tn = changed(sound.tn, cylinders=cylinders, sectors=sectors)
    evidence = without_archives(sound, tmp_path, tn=tn)
    assert check_named(evidence, "entropy-vs-cylinders").verdict == verdict


@pytest.mark.parametrize(
    ("flaw", "verdict"), [(None, "fail"), ("misfit", "skipped"), ("untrusted", "skipped")]
)
def test_the_drift_to_the_plane_is_read_only_from_trusted_tori_that_fit(
    sound, tmp_path, flaw, verdict
):
    """Two uncounted tori agree with each other, and differ from the plane."""
    size = sound.mc.sizes[-1]
    point = changed(size.thermal[len(size.thermal) // 2], correlations=())
    point = changed(point, energy=Estimate.of(point.energy.value, 1e-4))
    small, large = (changed(size, size=n, sites=n * n, thermal=(point,)) for n in (12, 24))
    if flaw == "misfit":
        large = changed(large, lowest_energy=-0.9)
    if flaw == "untrusted":
        doubted = {n: getattr(point, n).doubted("drifting") for n in ("energy", "heat_capacity")}
        small = changed(small, thermal=(changed(point, **doubted),))
    plane = ThermalPoint(
        T=point.T,
        ln_z=Estimate.of(1, 0),
        energy=Estimate.of(point.energy.value - 0.05, 0),
        heat_capacity=point.heat_capacity,
        correlation_length=0.5,
    )
    tn, mc = changed(sound.tn, thermal=(plane,)), changed(sound.mc, sizes=(small, large))
    evidence = without_archives(sound, tmp_path, tn=tn, mc=mc)
    assert check_named(evidence, "thermal-infinite").verdict == verdict


def test_a_baseline_with_few_blocks_is_allowed_more(sound, tmp_path):
    def allowed(blocks):
        sizes = [changed(size, blocks=blocks) for size in sound.mc.sizes]
        old = replace(sound, mc=changed(sound.mc, sizes=sizes))
        rows = check_named(without_archives(sound, tmp_path, baseline=old), "baseline").rows
        return next(row.allowed for row in rows if "reweighting" in row.label)

    assert allowed(16) > 1.1 * allowed(1000)


@pytest.mark.slow
@pytest.mark.parametrize(("couplings", "field"), [([3, 1, 1], 5), ([2, 2, 1], 0)])
def test_three_shell_models_follow_the_series_on_default_settings(tmp_path, couplings, field):
    tileworm.run_mc(Model(lattice="triangular", J=couplings, h=field), tmp_path)
    rows = check_named(Evidence.read(tmp_path), "high-temperature-tail").rows
    assert "agrees" in {row.outcome for row in rows}
    assert "differs" not in {row.outcome for row in rows}
