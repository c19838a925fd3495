"""Planted faults in the large tori make the limit inconclusive, or leave their torus out."""

import pytest

from mc.analysis.hysteresis import Hysteresis
from mc.limit.judgement import LargeTorus, judge, why_no_limit
from mc.result import Diagnostics, Entropies, Integrals, SampledPoint, SizeResult
from mc.settings import McSettings
from spinmodel.estimate import Estimate
from tests.mc.enumerated import TRIANGULAR
from tileworm.folder import continuing
from tileworm.job import Job


def torus(length, *, entropy=0.3, energy=-1.0, gap=0.0):
    sites = length**2
    found = Estimate.of(entropy + 1 / sites, 0.05 / sites, "too few round trips")
    result = SizeResult(
        size=length,
        sites=sites,
        lowest_energy=energy,
        entropy=Entropies(heat_capacity=found, energy=found, reweighting=found),
        integrals=Integrals(heat_capacity=found, entropy_tail=found),
        thermal=[SampledPoint(T=1, energy=found, heat_capacity=found)],
        updates=["flip"],
        diagnostics=Diagnostics(ground_share=1, lowest_energy_by_run=[energy] * 2, ground_states=1),
    )
    return LargeTorus(result, Hysteresis(gap, 0.05))


SOUND = [torus(6), torus(12), torus(24)]


def test_tori_that_doubt_their_own_entropies_give_a_limit_that_allows_for_their_lag():
    sound, lagging = (judge(TRIANGULAR, [], [*SOUND[:2], torus(24, gap=gap)]) for gap in (0, 2))
    assert (sound.entropy.ok, sound.entropy.value) == (True, pytest.approx(0.3))
    assert lagging.systematic_error - sound.systematic_error == pytest.approx(1 / (576 - 144))


@pytest.mark.parametrize(
    ("large", "reason"),
    [
        (SOUND[:2], "it takes three tori"),
        ([*SOUND[:2], torus(24, gap=20)], "24×24 fell out of equilibrium"),
        ([*SOUND[:2], torus(24, energy=-0.99)], "24×24 never reached the lowest energy"),
        ([*SOUND, torus(48, energy=-1.01)], "never reached the lowest energy"),
        ([*SOUND, torus(48, gap=-40)], "cooling 48×48 found more entropy"),
        ([torus(length, entropy=-0.1) for length in (6, 12, 24)], "negative"),
    ],
)
def test_a_planted_fault_is_named(large, reason):
    assert reason in judge(TRIANGULAR, [], large).entropy.reason


def test_a_largest_torus_that_froze_is_left_out():
    limit = judge(TRIANGULAR, [], [*SOUND, torus(48, entropy=0.28, gap=90)])
    assert limit.entropy == judge(TRIANGULAR, [], SOUND).entropy
    assert len(limit.sizes) == 4
    (left_out,) = limit.left_out
    assert (left_out.size, left_out.status) == (48, "inconclusive")
    assert "fell out of equilibrium" in left_out.reason


def test_a_torus_of_a_shape_that_was_given_up_is_listed_and_does_not_count():
    limit = judge(TRIANGULAR, [], [*SOUND, torus(36, entropy=0.2)._replace(superseded=True)])
    assert limit.entropy == judge(TRIANGULAR, [], SOUND).entropy
    assert [each.size for each in limit.left_out] == [36]


@pytest.mark.parametrize("listed", [[6, 7, 8], [12], [6, 12], [4, 12], [6, 7, 9, 12], [6, 12, 24]])
def test_tori_that_can_give_no_limit_are_known_before_sampling(listed):
    sound = torus(4).result
    trusted = dict.fromkeys(dict(sound.entropy), Estimate.of(0.3, 0.001))
    small = sound.model_copy(update={"entropy": Entropies(**trusted)})
    limit = judge(TRIANGULAR, [small], [torus(length) for length in listed])
    foreseen = why_no_limit(TRIANGULAR, McSettings(sizes=[4], limit_sizes=listed))
    assert bool(foreseen) == (limit.entropy.value is None)


def test_a_job_whose_tori_can_give_no_limit_is_warned_as_it_is_prepared(tmp_path):
    job = Job(model=TRIANGULAR, mc=McSettings(limit_sizes=[6, 7, 8]))
    with pytest.warns(
        UserWarning, match="limit_sizes: tori of 36, 49, 64 sites will give no limit"
    ):
        continuing(job, tmp_path, sample=True)
