"""A result that cannot be trusted says so, and says what to change."""

import pytest

from mc.analysis.ensemble import Ensemble
from mc.analysis.stored import finished_samples, reweighted
from mc.analysis.thermal import Thermal
from spinmodel.input.model import Model
from tests.mc.enumerated import (
    PAPER,
    TRIANGULAR,
    assert_thermal,
    entropies,
    enumerated,
    sample,
    score,
)


def test_a_ladder_that_stops_too_warm_spoils_the_entropies_and_not_the_energies():
    result = sample(TRIANGULAR, 4, temperatures=[2, 3, 5, 10, 30])
    assert all("add colder mc.temperatures" in entropy.reason for entropy in entropies(result))
    assert_thermal(result.thermal, enumerated(TRIANGULAR, 4))


def test_a_ladder_that_starts_too_cold_gives_no_entropy():
    result = sample(TRIANGULAR, 4, temperatures=[0.3, 0.5, 0.7, 1])
    assert all("add hotter mc.temperatures" in entropy.reason for entropy in entropies(result))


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
        trusted = [pair for pair in zip(point.correlations, truths, strict=True) if pair[0].ok]
        assert all(abs(score(*pair)) < 4 for pair in trusted)
        if point.T > 2:
            assert len(trusted) == 3
        elif point.T < 0.5:  # the energy fixes the nearest neighbours, and the others are stuck
            assert not any(estimate.ok for estimate in point.correlations[1:])


def test_runs_that_differ_on_one_rung_spoil_the_reweighting_beside_it_and_nowhere_else(tmp_path):
    sample(TRIANGULAR, 6, tmp_path, temperatures=[1, 2, 3, 5, 10, 30], runs=2, steps=4000)
    ensemble = Ensemble(*finished_samples(tmp_path, 6))
    assert all(Thermal(ensemble).at(T).heat_capacity.ok for T in (2.5, 4, 8))
    counts, energies = ensemble.samples.moments[:, :, 3, 0], ensemble.samples.moments[:, :, 3, 1]
    energies += [[1], [-1]] * counts  # at T = 3, and unseen by the blocks of the entropy
    for T in 2.5, 4:
        assert "runs disagree" in Thermal(ensemble).at(T).heat_capacity.reason
    assert Thermal(ensemble).at(8).heat_capacity.ok


def test_levels_that_rounding_has_merged_give_right_averages_and_no_entropy():
    model = Model(lattice="square", J=[0.1], h="0.39999999999999997")
    result = sample(model, 4)
    assert all("too close to tell apart" in entropy.reason for entropy in entropies(result))
    trusted = [point for point in result.thermal if point.energy.ok]
    assert len(trusted) > 0.9 * len(result.thermal)
    assert_thermal(trusted, enumerated(model, 4))
    assert result.thermal[0].correlations[0].ok


@pytest.mark.slow
def test_families_that_are_still_filling_up_give_no_entropy():
    # These runs give about 0.114, and the eight large families alone give 0.11825.
    result = sample(PAPER, 8, steps=60000, thermalization=20000)
    assert all("stay cold" in entropy.reason for entropy in entropies(result))


@pytest.mark.parametrize(("steps", "runs"), [(1, 1), (2, 1), (3, 2), (30, 1)])
def test_too_few_steps_are_inconclusive(steps, runs):
    result = sample(TRIANGULAR, 3, steps=steps, runs=runs, thermalization=0)
    assert not any(entropy.ok for entropy in entropies(result))
    assert not any(point.energy.ok for point in result.thermal)
