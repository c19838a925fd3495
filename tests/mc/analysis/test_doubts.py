"""A result that cannot be trusted says so, and says what to change."""

import numpy as np
import pytest

from mc.analysis.blocks import decorrelate, drifts, series_of
from mc.analysis.stored import ground_states, reweighted
from mc.engine import solve
from mc.settings import McSettings
from spinmodel.errors import InputError
from spinmodel.model import Model
from tests.mc.enumerated import PAPER, TRIANGULAR, assert_thermal, entropies, enumerated, score

COUNTS = np.ones((4, 48))


def sample(model, size, folder=None, **settings):
    settings = {"steps": 2000, "thermalization": 200} | settings
    return solve(model, McSettings(sizes=[size], **settings), folder=folder).sizes[0]


def noise(seed, memory=0.0):
    values = np.random.default_rng(seed).normal(size=COUNTS.shape)
    for block in range(1, COUNTS.shape[1]):
        values[:, block] = memory * values[:, block - 1] + (1 - memory**2) ** 0.5 * values[:, block]
    return values


@pytest.mark.parametrize("memory", [0.0, 0.3, 0.6])
def test_errors_are_right_for_correlated_blocks(memory):
    sums = [noise(seed, memory) for seed in range(400)]
    scores = [s.sum() / decorrelate(series_of(s, COUNTS), COUNTS).error for s in sums]
    assert np.std(scores) == pytest.approx(1, abs=0.12)


def test_a_run_that_stands_apart_is_noticed():
    sums = noise(1) + np.array([[5], [0], [0], [0]])
    assert decorrelate(series_of(sums, COUNTS), COUNTS).doubt
    assert not decorrelate(series_of(noise(1), COUNTS), COUNTS).doubt


def test_a_slow_start_is_noticed():
    assert drifts(series_of(noise(1) + 4 * np.exp(-np.arange(48) / 4), COUNTS), COUNTS)
    assert not drifts(series_of(noise(1), COUNTS), COUNTS)


def test_a_ladder_that_stops_too_warm_spoils_the_entropies_and_not_the_energies():
    result = sample(TRIANGULAR, 4, temperatures=[2, 3, 5, 10, 30])
    assert all("add colder mc.temperatures" in entropy.reason for entropy in entropies(result))
    assert_thermal(result.thermal, enumerated(TRIANGULAR, 4))


def test_a_ladder_that_starts_too_cold_never_gives_a_wrong_entropy():
    result = sample(TRIANGULAR, 4, temperatures=[0.3, 0.5, 0.7, 1])
    for entropy in entropies(result):
        assert not entropy.ok or abs(score(entropy, enumerated(TRIANGULAR, 4).entropy)) < 4


def test_temperatures_that_do_not_overlap_give_no_entropy():
    result = sample(TRIANGULAR, 12, temperatures=[0.3, 50], steps=300)
    assert all("hardly overlap" in entropy.reason for entropy in entropies(result))


@pytest.mark.parametrize("updates", [["flip"], ["flip", "swap"], ["worm"]])
def test_a_frozen_replica_claims_no_precision(updates):
    (point,) = sample(TRIANGULAR, 3, temperatures=[0.01], updates=updates).thermal
    for estimate in (point.energy, point.heat_capacity):
        assert not estimate.ok
        assert estimate.error > 0


def test_a_frozen_rung_is_vouched_for_by_warmer_ones():
    result = sample(TRIANGULAR, 3, temperatures=[1e-3, 0.1, 1, 3, 20])
    assert_thermal(result.thermal, enumerated(TRIANGULAR, 3))


def test_a_quenched_glass_is_not_trusted():
    result = sample(PAPER, 5, temperatures=[0.3, 0.5, 1], updates=["flip", "swap"])
    assert not any(point.energy.ok for point in result.thermal)
    assert not any(entropy.ok for entropy in entropies(result))


def test_one_run_that_never_gets_hot_is_not_trusted():
    result = sample(PAPER, 5, temperatures=[1, 2], updates=["flip", "swap"], runs=1)
    assert all("raise mc.runs" in point.energy.reason for point in result.thermal)


def test_correlations_that_flips_alone_cannot_mix_are_not_trusted_when_reweighted(tmp_path):
    result = sample(TRIANGULAR, 4, tmp_path, updates=["flip"], steps=3000, thermalization=500)
    for point in [*result.thermal, *reweighted(tmp_path, 4, [0.1, 0.4, 0.8])]:
        truths = enumerated(TRIANGULAR, 4).observables(point.T)[2:]
        for estimate, truth in zip(point.correlations, truths, strict=True):
            assert not estimate.ok or abs(score(estimate, truth)) < 4


def test_levels_that_rounding_has_merged_give_right_averages_and_no_entropy():
    model = Model(lattice="square", J=[0.1], h="0.39999999999999997")
    result = sample(model, 4)
    assert all("too close to tell apart" in entropy.reason for entropy in entropies(result))
    assert_thermal([p for p in result.thermal if p.energy.ok], enumerated(model, 4))
    assert result.thermal[0].correlations[0].ok


@pytest.mark.slow
def test_families_that_are_still_filling_up_give_no_entropy():
    # Such runs once passed every check at 0.1140(5); the eight families alone give 0.11825.
    result = sample(PAPER, 8, steps=60000, thermalization=20000)
    assert all("stay cold" in entropy.reason for entropy in entropies(result))


@pytest.mark.parametrize(("steps", "runs"), [(1, 1), (2, 1), (3, 2), (30, 1)])
def test_too_few_steps_are_inconclusive(steps, runs):
    result = sample(TRIANGULAR, 3, steps=steps, runs=runs, thermalization=0)
    assert not any(entropy.ok for entropy in entropies(result))
    assert not any(point.energy.ok for point in result.thermal)


def test_stored_samples_are_reweighted_where_they_reach_and_nowhere_else(tmp_path):
    sample(TRIANGULAR, 4, tmp_path / "tuned")
    points = reweighted(tmp_path / "tuned", (4, 4), [1e-3, 0.3, 0.77, 1.9, 13, 1e3])
    assert_thermal(points, enumerated(TRIANGULAR, 4))
    sample(TRIANGULAR, 9, tmp_path / "narrow", temperatures=[2, 2.5])
    points = reweighted(tmp_path / "narrow", 9, [0.5, 2.2, 30])
    assert [point.energy.ok for point in points] == [False, True, False]
    with pytest.raises(InputError, match="5×5"):
        reweighted(tmp_path / "narrow", 5, [1])


def test_the_stored_ground_states_are_distinct_and_lowest(tmp_path):
    result, exact = sample(PAPER, 2, tmp_path), enumerated(PAPER, 2)
    states = ground_states(tmp_path, 2)
    assert 20 < len(np.unique(states, axis=0)) == len(states) == result.diagnostics.ground_states
    assert np.all(exact.torus.energy(states) == exact.lowest)


@pytest.mark.parametrize(
    ("model", "settings", "key"),
    [
        (TRIANGULAR, {"updates": ["swap"]}, "mc.updates"),
        (PAPER, {"updates": ["flip", "detour"]}, "mc.updates"),
        (Model(lattice="square", J=[1], interaction="potts"), {"updates": ["worm"]}, "Ising spins"),
        (Model(lattice="square", J=[1e20, 1]), {}, "weakest coupling"),
    ],
)
def test_what_cannot_be_sampled_is_refused(model, settings, key):
    with pytest.raises(InputError, match=key):
        sample(model, 3, **settings)
