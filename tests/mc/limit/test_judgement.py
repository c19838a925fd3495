"""Planted faults in the large tori make the limit inconclusive, or leave their torus out."""

import pytest

from mc.analysis.hysteresis import Hysteresis
from mc.limit.judgement import LargeTorus, judge
from mc.result import Diagnostics, Entropies, Integrals, SampledPoint, SizeResult
from spinmodel.estimate import Estimate
from tests.mc.enumerated import TRIANGULAR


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
