"""The ground state's magnetisation, order and structure factor."""

import math
from fractions import Fraction

import numpy as np
import pytest

from benchmarks.census.rewriting import retyped
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from tests.tn.models import KAGOME, TRIANGULAR, tiles_of
from tn.engine import solve
from tn.ground import structure as ground_structure
from tn.settings import TnSettings

CORNER = Fraction(1, 3), Fraction(2, 3)


def scattered(model, *wavevectors, chi=16, **more):
    return solve(model, TnSettings(chi=chi), measure=Measure(wavevectors=wavevectors), **more)


def peaks(result):
    return {p.wavevector: p.order_parameter for p in result.structure.bragg_peaks}


def test_the_up_up_down_plateau_has_three_bragg_peaks_and_nothing_between():
    result = scattered(Model(lattice="triangular", J=[1], h=3), CORNER)
    assert result.magnetisation.ok and result.magnetisation.value == pytest.approx(1 / 3)
    found = {q: order.value for q, order in peaks(result).items() if order.ok}
    assert found == pytest.approx({CORNER: 2 / 3, CORNER[::-1]: 2 / 3, (0, 0): 1 / 3})
    assert result.structure_factor[0].ok and result.structure_factor[0].value == 0


@pytest.mark.slow
def test_the_strongest_bragg_peak_is_found_in_a_far_zone():
    """Néel order on twelve sites a cell, whose amplitude is a plain sum over them."""
    model = Model(lattice="cross", J=[1])
    found = peaks(scattered(model, (3, 2)))
    assert found[3, 2].ok and found[3, 2].value == pytest.approx(0.630337, abs=1e-6)
    assert found[3, 2].value == pytest.approx(next(iter(found.values())).value)


def test_a_skewed_cell_keeps_the_strongest_bragg_peak():
    neel = Model(lattice="honeycomb", J=[1])
    for model in neel, retyped(neel, [[2, 0], [5, 1]]):
        strongest = scattered(model, (0, 0)).structure.bragg_peaks[0].order_parameter
        assert strongest.ok and strongest.value == pytest.approx(3**0.5 / 2)


@pytest.mark.slow
def test_a_huge_wavevector_has_the_structure_factor_of_its_image_near_the_origin():
    wavevectors = [(x, Fraction(1, 10)) for x in (0, 10**15, 1, 10**15 + 1)]
    even, huge_even, odd, huge_odd = scattered(KAGOME, *wavevectors, chi=12).structure_factor
    assert even.ok and (even, odd) == (huge_even, huge_odd) and odd.value > even.value + 1


def test_stripes_that_may_lie_anywhere_fix_no_order():
    result = scattered(Model(lattice="square", J=[-2, 1]), (0, 0))
    assert result.entropy.value == 0 and not result.structure_factor[0].ok
    assert peaks(result) and not any(order.ok for order in peaks(result).values())


def test_ground_states_that_differ_in_magnetisation_give_no_trusted_one():
    """Rows are ferromagnetic, and on the point of turning over one by one."""
    terms = [{"sites": [[0, 0, 0], end], "J": J} for end, J in (([1, 0, 0], -2), ([0, 1, 0], 1))]
    found = solve(Model(lattice="square", terms=terms, h=2), TnSettings()).magnetisation
    assert not found.ok and found.value - found.error <= 0 and found.value + found.error >= 1


def test_hard_hexagons_have_baxters_density():
    found = solve(Model(lattice="triangular", J=[1], h=6), TnSettings(chi=12)).magnetisation
    assert found.ok and abs(found.value - (1 - 2 * 0.1624329214)) <= found.error < 1e-5


@pytest.mark.slow
def test_a_stored_structure_is_kept(tmp_path, monkeypatch):
    first = scattered(KAGOME, (0, 0), folder=tmp_path)
    assert first.structure_factor[0].ok and first.sectors[0].structure.map
    nearest = first.structure.by_distance[0].correlation
    assert abs(nearest.value + 1 / 3) <= nearest.error < 1e-5
    monkeypatch.delattr(ground_structure, "_contracted")
    assert scattered(KAGOME, (0, 0), folder=tmp_path) == first
    tiles_only = solve(KAGOME, TnSettings(), folder=tmp_path, contract=False)
    assert (tiles_only.structure, tiles_only.measure) == (first.structure, first.measure)


@pytest.mark.slow
@pytest.mark.parametrize("steps", [[[1, 0], [0, 1]], [[2, 0], [1, 1]]])
def test_the_triangular_antiferromagnet_is_critical_at_the_zone_corners(steps):
    """The correlations are those of Stephenson, J. Math. Phys. 5, 1009 (1964)."""
    model, corner = retyped(TRIANGULAR, steps), np.array(steps) @ CORNER
    result = scattered(model, tuple(corner), (0, 0))
    assert [factor.ok for factor in result.structure_factor] == [False, True]
    assert not any(order.ok for order in peaks(result).values())
    found = {round(p.distance**2): p.correlation for p in result.structure.by_distance}
    exact = {1: -1 / 3, 3: 1 / 9 + 2 / math.sqrt(3) / math.pi, 4: 1 / 9 - 3 / math.pi**2}
    assert all(abs(found[n].value - value) <= found[n].error < 2e-3 for n, value in exact.items())
    assert math.log(found[108].value / found[27].value, 2) == pytest.approx(-1 / 2, abs=0.02)
    grid = np.mgrid[:24, :24].reshape(2, -1).T / 24
    factors = result.structure.map.at(model, grid @ np.transpose(steps))
    assert {tuple(q) for q in grid[np.argsort(factors)[-2:]] * 3} == {(1, 2), (2, 1)}


@pytest.mark.slow
def test_kagome_ice_has_pinch_points():
    model = Model(lattice="kagome", J=[1], h=1)
    result = scattered(model, (1, 0), ("1/2", 0))
    assert result.magnetisation.value == pytest.approx(1 / 3) and result.magnetisation.error < 1e-12
    assert "direction" in result.structure_factor[0].reason and result.structure_factor[1].ok
    along, across = result.structure.map.at(model, [(1 + 1 / 24, 0), (1 + 1 / 24, 2 / 24)])
    assert max(along, across) > 10 * min(along, across)


@pytest.mark.slow
def test_each_copy_of_a_sector_has_its_own_bragg_peaks():
    """The tiles of a copy give its pair correlations, and so tell which way it is turned."""
    result = scattered(Model(lattice="kagome", J=[-1, 10, 10]), (0, 0), chi=12)
    sites, ordered = (
        np.array(result.cluster),
        [s for s in result.sectors if s.structure and peaks(s)],
    )
    assert len({next(iter(peaks(sector))) for sector in ordered}) == len(ordered) == 3
    tiles = 1.0 - 2 * tiles_of(result.model).tiles
    for sector in ordered:
        covariance = tiles.T * sector.tile_probabilities @ tiles
        positions = sites[:, :2] + np.array(result.model.lattice.basis, float)[sites[:, 2]]
        waves = (
            np.exp(2j * np.pi * positions @ np.array(next(iter(peaks(s))), float)) for s in ordered
        )
        local = [(wave.conj() @ covariance @ wave).real for wave in waves]
        assert ordered[np.argmax(local)] is sector


@pytest.mark.slow
def test_three_colourings_are_measured_although_their_symmetries_do_not_commute():
    model = Model(lattice="square", J=[1], interaction="potts", states=3)
    result = scattered(model, ("1/2", "1/2"), ("1/4", "1/3"), chi=12)
    assert [factor.ok for factor in result.structure_factor] == [False, True]
    nearest, diagonal, *_ = (pair.correlation for pair in result.structure.by_distance)
    assert nearest.ok and abs(nearest.value + 1 / 2) <= nearest.error
    equal = result.correlations[1]
    assert abs(diagonal.value - (3 * equal.value - 1) / 2) <= diagonal.error + 1.5 * equal.error
