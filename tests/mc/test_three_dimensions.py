"""The sampler on solids: its series of tori, its neutrons, its limit and its transitions."""

from fractions import Fraction
from itertools import islice, pairwise

import numpy as np
import pytest

from mc.engine import solve
from mc.limit.extrapolation import TorusEntropy, extrapolate
from mc.limit.shapes import growing, usual_torus
from mc.settings import McSettings
from mc.tempering.starts import repeats_into
from mc.thresholds import SMALLEST_RATIO
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from spinmodel.structure import holds
from spinmodel.torus import Torus
from tests.mc.enumerated import FALSE_ALARM, enumerated, score

ICE = Model(lattice="pyrochlore", J=[1], moments="local")
CUBE = ((1, 1, -1), (1, -1, 1), (-1, 1, 1))


@pytest.mark.parametrize(
    "lattice", ["cubic", "diamond", "pyrochlore", "hyperkagome", "stacked-triangular"]
)
def test_the_large_tori_of_a_solid_grow_gently_and_hold_the_first(lattice):
    model = Model(lattice=lattice, J=[1]).compiled
    first, *tori = (Torus.of(model, size) for size in islice(growing(model, usual_torus(model)), 6))
    assert all(repeats_into(first, torus) for torus in tori)
    assert all(SMALLEST_RATIO < b.sites / a.sites < 4 for a, b in pairwise(tori))
    assert holds(first.periods, (Fraction(1, 2),) * 3)
    assert holds(first.periods, (Fraction(1, 3), Fraction(2, 3), 0)) == ("stacked" in lattice)


@pytest.mark.parametrize("power", [0, 1, 2])
def test_the_window_of_a_solid_holds_zero_if_only_its_planes_or_lines_are_free(power):
    points = [TorusEntropy(L**3, L**power * np.log(2), 0, 0, True) for L in (4, 8, 12)]
    limit = extrapolate(points, 3)
    assert abs(limit.value) <= limit.half_width


def test_the_neutron_intensity_of_spin_ice_is_that_of_all_configurations():
    halves = [(2, 1, 1), (3, 3, 2), (-1, 2, 3)]
    wavevectors = [tuple(Fraction(x, 2) for x in q) for q in halves]
    settings = McSettings(sizes=[CUBE], steps=3000, thermalization=200)
    (result,) = solve(ICE, settings, measure=Measure(wavevectors=wavevectors)).sizes
    exact = enumerated(ICE, CUBE)
    assert (exact.is_ground.sum(), "loop" in result.updates) == (90, True)
    sites = exact.torus.coordinates
    places = ICE.lattice.positions(sites)
    axes = np.sign(ICE.lattice.positions(sites[:4]) - 1 / 8)[sites[:, -1]] / np.sqrt(3)
    spins = 1.0 - 2 * exact.states[exact.is_ground]
    mapped = result.structure.map.at(ICE.compiled, wavevectors)
    for q, found, on_map in zip(wavevectors, result.structure_factor, mapped, strict=True):
        q = 2 * np.pi * np.array(q, float) @ np.linalg.inv(ICE.lattice.cell).T
        across = np.cross(q, spins * np.exp(1j * places @ q) @ axes) / np.linalg.norm(q)
        assert abs(score(found, (np.abs(across) ** 2).sum(axis=1).mean() / 16)) < FALSE_ALARM
        assert on_map == pytest.approx(found.value, abs=found.error)


@pytest.mark.slow
def test_the_limit_of_pyrochlore_ice_is_that_of_water_ice():
    limit = solve(ICE, McSettings(sizes=[2], steps=20_000, limit_sizes="auto")).limit
    assert limit.entropy.ok
    assert abs(limit.entropy.value - np.log(1.50746) / 2) < limit.half_width < 4.5e-3


@pytest.mark.slow
def test_the_cubic_ferromagnet_orders_continuously_at_its_curie_temperature():
    """The value is that of Ferrenberg, Xu and Landau."""
    settings = McSettings(sizes=[2], steps=20_000, thermalization=2000)
    measure = Measure(transitions=(4, 5), ground_state=False)
    (found,) = solve(Model(lattice="cubic", J=[-1]), settings, measure=measure).transitions
    assert (found.kind, found.T.ok) == ("continuous", True)
    assert abs(found.T.value - 1 / 0.221654626) < min(3 * found.T.error, 0.01 * found.T.value)
