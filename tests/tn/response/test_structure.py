"""S(q) at finite temperature, against exact cylinders and closed forms."""

from fractions import Fraction

import numpy as np
import pytest

from benchmarks.census.rewriting import retyped
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from tests.tn.response.cylinder import Cylinder
from tn.engine import solve
from tn.settings import TnSettings

SKEW = {"vectors": [[1, 0], [0.3, 1.1]], "basis": [[0, 0], [0.3, 0.4]]}
BONDS = [[[0, 0, 0], [0, 0, 1]], [[0, 0, 1], [1, 0, 0]], [[0, 0, 1], [0, 1, 0]]]
BONDS += [[[0, 0, 0], [0, 1, 0]], [[0, 0, 1], [1, 1, 0]]]
WAVEVECTORS = [(0, 0), (Fraction(1, 5), Fraction(2, 7)), (Fraction(-7, 5), Fraction(1, 3))]


def random_model(seed, **spins):
    couplings = np.random.default_rng(seed).uniform(-1, 1, len(BONDS)).round(1).tolist()
    terms = [{"sites": sites, "J": J} for sites, J in zip(BONDS, couplings, strict=True)]
    return Model(lattice=SKEW, terms=terms, **spins)


def point_of(model, temperature, wavevectors, **settings):
    settings = TnSettings(temperatures=[temperature], chi=12, **settings)
    return solve(model, settings, measure=Measure(wavevectors=wavevectors)).thermal[0]


@pytest.mark.parametrize(
    ("field", "method"),
    [(0, "vumps"), pytest.param(0.7, "ctmrg", marks=pytest.mark.slow)],
)
def test_random_couplings_on_a_basis_scatter_as_on_an_exact_cylinder(field, method):
    model = random_model(3, h=field)
    point, cylinder = point_of(model, 5, WAVEVECTORS, method=method), Cylinder(model, 5, 5)
    for found, q in zip(point.structure_factor, WAVEVECTORS, strict=True):
        assert found.ok and found.error < 1e-4
        assert found.value == pytest.approx(cylinder.structure_factor(q), abs=1e-4)
    assert 5 * point.susceptibility.value == pytest.approx(point.structure_factor[0].value)
    on_map = point.structure.map.at(model, [(0, 7 / 24), (1, -5 / 12)])
    exact = [cylinder.structure_factor(q) for q in [(0, 7 / 24), (1, -5 / 12)]]
    assert on_map == pytest.approx(exact, abs=1e-4) and not point.structure.map.reason
    assert bool(point.structure.bragg_peaks) == bool(field)


@pytest.mark.slow
@pytest.mark.parametrize("steps", [[[1, 0], [1, 1]], [[2, 0], [0, 1]]])
def test_a_sheared_or_doubled_cell_scatters_alike(steps):
    model = Model(lattice="honeycomb", J=[0.7], h=0.4)
    wavevectors = [tuple(np.array(steps) @ q) for q in WAVEVECTORS]
    first, second = point_of(model, 3, WAVEVECTORS), point_of(retyped(model, steps), 3, wavevectors)
    pairs = [*zip(first.structure_factor, second.structure_factor, strict=True)]
    pairs += [
        (ours.correlation, theirs.correlation)
        for ours, theirs in zip(
            first.structure.by_distance, second.structure.by_distance, strict=True
        )
    ]
    for ours, theirs in pairs:
        assert theirs.ok and abs(ours.value - theirs.value) <= ours.error + theirs.error < 1e-3


@pytest.mark.slow
def test_a_chiral_potts_model_scatters_as_on_an_exact_cylinder():
    """Its strings have complex phases, and its row transfer matrix is not symmetric."""
    table = [[-1, 0.6, 0], [0, -1, 0.6], [0.6, 0, -1]]
    ends = [[1, 0, 0], [0, 1, 0], [1, 1, 0]]
    terms = [{"sites": [[0, 0, 0], end], "table": table} for end in ends]
    model = Model(lattice="square", interaction="potts", states=3, terms=terms)
    wavevectors = [(0, 0), (Fraction(1, 6), Fraction(2, 7)), (Fraction(1, 2), Fraction(1, 3))]
    point, cylinder = point_of(model, 7, wavevectors), Cylinder(model, 7, 6)
    for found, q in zip(point.structure_factor, wavevectors, strict=True):
        assert found.ok and found.value == pytest.approx(cylinder.structure_factor(q), abs=3e-4)


def test_the_antiferromagnet_orders_at_the_zone_corner_with_yangs_moment():
    point = point_of(Model(lattice="square", J=[1]), 1.8, [(0, 0)])
    [peak], yang = point.structure.bragg_peaks, (1 - np.sinh(2 / 1.8) ** -4) ** (1 / 8)
    assert peak.wavevector == (0.5, 0.5) and peak.order_parameter.ok
    assert abs(peak.order_parameter.value - yang) <= peak.order_parameter.error < 1e-4
    nearest, *_, farthest = (pair.correlation for pair in point.structure.by_distance)
    assert nearest.value == pytest.approx(point.energy.value / 2, abs=1e-6)
    assert abs(farthest.value) == pytest.approx(yang**2, abs=1e-5)
    assert point.structure.map.pairs[0] == pytest.approx(1 - yang**2, abs=1e-4)
    assert point.absolute_magnetisation.value < 1e-9
