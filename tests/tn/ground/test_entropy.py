import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from spinmodel.input.model import Model
from tests.tn.models import ENERGIES, KAGOME, PAPER, STAR, TRIANGULAR, tiles_of
from tests.tn.tensors import ENTROPIES, LAST_DIGIT, S_COLOURINGS, S_ICE, S_TLIAF
from tn.boundary.vumps_state import VumpsState
from tn.engine import solve
from tn.scaling import sweep
from tn.scaling.points import StoredPoints
from tn.sectors import search
from tn.settings import TnSettings

slow = pytest.mark.slow


def covers(estimate, exact):
    return abs(estimate.value - exact) <= estimate.error + LAST_DIGIT


def on_first_cluster(model, **settings):
    return solve(model, TnSettings(cluster=tiles_of(model).sites, **settings)).entropy


@cache
def paper():
    return solve(PAPER, TnSettings(cluster=STAR, tolerance=1e-6))


def test_the_papers_entropy_is_a_third_of_the_triangular_one():
    entropy = paper().entropy
    assert entropy.ok and entropy.error <= 1e-6 and covers(entropy, S_TLIAF / 3)


def test_type_two_tiles_never_occur_in_the_papers_two_sectors():
    tile_set = tiles_of(PAPER, STAR)
    place = {site: k for k, site in enumerate(tile_set.sites)}
    ups = [[(x, y, b) for b in range(3)] for x, y in ((0, 0), (1, 0), (0, 1))]
    downs = [[(x, y, 0), (x - 1, y, 1), (x, y - 1, 2)] for x, y in ((1, 0), (0, 1), (1, 1))]
    aligned = [
        np.ptp(tile_set.tiles[:, [[place[s] for s in t] for t in kind]], axis=2).max(axis=1) == 0
        for kind in (ups, downs)
    ]
    assert [kind.sum() for kind in aligned] == [24, 24]
    found = [
        sector for sector in paper().sectors if (sector.tiles, sector.bond_dimension) == (24, 6)
    ]
    totals = [[np.dot(sector.tile_probabilities, kind) for kind in aligned] for sector in found]
    assert np.allclose(sorted(totals), [[0, 1], [1, 0]], atol=1e-9)


def test_the_striped_sectors_of_the_papers_model_tie_with_its_own():
    striped = [sector for sector in paper().sectors if sector.tiles == 20]
    assert len(striped) == 3
    assert all(sector.entropy.ok and covers(sector.entropy, S_TLIAF / 3) for sector in striped)


def test_the_papers_correlations_add_up_to_its_energy():
    assert all(map(covers, paper().correlations, (1 / 3, -1 / 3, -1 / 3)))


def test_the_kagome_entropy_is_right_to_ten_decimals():
    entropy = solve(KAGOME, TnSettings(tolerance=1e-10)).entropy
    assert entropy.ok and entropy.error <= 1e-10 and covers(entropy, ENTROPIES["kagome"])


@pytest.mark.parametrize(
    "name",
    [
        "hard squares",
        "kagome 10, -1, 1",
        *(pytest.param(name, marks=slow) for name in ("potts", "kagome 10, 1, 0.7")),
    ],
)
def test_a_loose_tolerance_gives_a_quick_trusted_entropy(name):
    entropy = solve(ENERGIES[name][0], TnSettings(tolerance=1e-4)).entropy
    assert entropy.ok and entropy.error <= 1e-4 and covers(entropy, ENTROPIES[name])


def test_a_contraction_that_settles_on_a_wrong_value_is_not_trusted(monkeypatch):
    honest = sweep.measure

    def biased(*arguments):
        measured = honest(*arguments)
        return type(measured)(measured.ln_z + 0.02, measured.probabilities)

    monkeypatch.setattr(sweep, "measure", biased)
    entropy = on_first_cluster(TRIANGULAR, chi=12)
    assert not entropy.ok and "cylinders" in entropy.reason


def test_algorithms_that_disagree_are_not_trusted(monkeypatch):
    honest = StoredPoints.add

    def biased(self, point, state):
        honest(self, replace(point, ln_z=point.ln_z + 1e-6 * isinstance(state, VumpsState)), state)

    monkeypatch.setattr(StoredPoints, "add", biased)
    entropy = on_first_cluster(KAGOME)
    assert not entropy.ok and "CTMRG" in entropy.reason and covers(entropy, ENTROPIES["kagome"])


def test_finding_no_sector_is_never_a_trusted_zero(monkeypatch):
    monkeypatch.setattr(search, "trials", lambda *_: iter(()))
    entropy = on_first_cluster(KAGOME)
    assert not entropy.ok and entropy.value is None


@slow
@pytest.mark.parametrize("name", ENERGIES)
def test_each_reference_model_comes_out_from_the_model_alone(name):
    result = solve(ENERGIES[name][0], TnSettings())
    entropy = result.entropy
    assert result.ok and result.energy.lower == ENERGIES[name][1] and entropy.error <= 1e-4
    if name in ENTROPIES:
        assert covers(entropy, ENTROPIES[name])
    elif name == "kagome 1, 0.2":  # a separate implementation: about 0.2853, still rising at χ = 32
        assert entropy.value == pytest.approx(0.2853, abs=5e-5)
    else:  # no exact value is known; three seeds of the contraction give 0.019197(4)
        assert entropy.value == pytest.approx(0.0192, abs=5e-5)


@slow
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("name", ENTROPIES)
def test_no_trusted_entropy_misses_at_small_chi(name, seed, tmp_path):
    for method in ("vumps", "ctmrg"):
        for chi in (4, 8, 16, 32):  # the folder only spares repeating the smaller χ
            settings = TnSettings(chi=chi, method=method, seed=seed)
            entropy = solve(ENERGIES[name][0], settings, folder=tmp_path).entropy
            assert not entropy.ok or covers(entropy, ENTROPIES[name]), (method, chi)
            assert entropy.ok or chi < 16, (method, chi, entropy.reason)


@slow
def test_a_crystal_of_walls_inside_a_richer_liquid_is_not_trusted():
    # Period 5 has an exact entropy of 0.05056, but the cylinder of 11 cells has 0.0786.
    entropy = on_first_cluster(Model(lattice="triangular", J=[1, 3], h=4), chi=16)
    assert not entropy.ok and "exact cylinders show more entropy" in entropy.reason


@slow
@pytest.mark.parametrize("seed", [1, 2])
def test_between_two_phases_the_sector_with_all_tiles_wins(seed):
    # Poorer sectors reach 0.0803; the cylinders of 4, 5 and 6 cells have 0.101, 0.092 and 0.098.
    settings = TnSettings(chi=24, seed=seed)
    entropy = solve(Model(lattice="kagome", J=[10, 1, 0.5]), settings).entropy
    assert entropy.ok and 0.088 < entropy.value < 0.098


@slow
def test_a_plateau_in_chi_is_not_taken_for_convergence():
    # In a cell of three sites VUMPS rests at 0.25003 from χ = 16 to 32, then moves on.
    model, loose = Model(lattice="triangular", J=[1, 0, 1]), {"chi": 24, "max_cluster_spins": 12}
    first, second = (
        solve(model, TnSettings(**loose, **keys)).entropy
        for keys in ({}, {"method": "ctmrg", "seed": 2})
    )
    assert abs(first.value - second.value) <= first.error + second.error


def antiferromagnet(lattice, states, interaction="potts"):
    return Model(lattice=lattice, J=[1], interaction=interaction, states=states)


def triangle_term(**keys):
    term = {"sites": [[0, 0, 0], [1, 0, 0], [0, 1, 0]], "J": 1}
    return Model(lattice="triangular", terms=[term], **keys)


OTHER_MODELS = {
    "ferromagnet": (Model(lattice="triangular", J=[-1]), 0),
    "stripes": (Model(lattice="square", J=[2, 1]), 0),
    "three spins": (triangle_term(), 0),
    "three colours, triangular": (antiferromagnet("triangular", 3), 0),
    "chains at saturation": (
        Model(lattice="square", terms=[{"sites": [[0, 0, 0], [1, 0, 0]], "J": 1}], h=2),
        math.log((1 + 5**0.5) / 2),
    ),
    # Baxter's numerical constants for hard-core gases.
    "honeycomb at saturation": (
        Model(lattice="honeycomb", J=[1], h=3),
        math.log(1.546440708787561),
    ),
    "kings": (Model(lattice="square", J=[1, 1], h=8), math.log(1.342643951124)),
    "three spins in a field": (triangle_term(h=3), ENTROPIES["hard hexagons"]),
    "four colours, triangular": (antiferromagnet("triangular", 4), S_COLOURINGS),
    "three colours, kagome": (antiferromagnet("kagome", 3), S_COLOURINGS / 3),
    "clock 4 is two Ising models": (antiferromagnet("triangular", 4, "clock"), 2 * S_TLIAF),
    "zigzags that meet at a point": (Model(lattice="honeycomb", J=[2, 1]), 0),
    "clock 5 is ice": (antiferromagnet("square", 5, "clock"), S_ICE),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[slow] * (k >= 6)) for k, name in enumerate(OTHER_MODELS)]
)
def test_other_solved_models_get_their_entropy(name):
    model, exact = OTHER_MODELS[name]
    entropy = solve(model, TnSettings(chi=32, tolerance=1e-5)).entropy
    assert entropy.ok and covers(entropy, exact) and entropy.error < 1e-3
