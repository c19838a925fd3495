import math
import random
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest

from spinmodel.errors import InputError, Stopped
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.torus import Torus
from tests.tn.models import (
    ENERGIES,
    PAPER,
    RHOMBUS,
    STAR,
    THREE_STARS,
    TRIANGULAR,
    TWO_STARS,
    enumerated_energies,
    tiles_of,
)
from tn.exact.counting import count_tilings
from tn.settings import TnSettings
from tn.tiles.linear import Unsolved
from tn.tiles.search import certified_tile_sets, find_tiles

ENUMERABLE = {
    "square": [4, (3, 4), ((3, 2), (-2, 3))],
    "triangular": [3, 4, ((2, 2), (-2, 4))],
    "honeycomb": [2, (2, 3), ((2, 1), (-1, 3))],
    "kagome": [2, (1, 4), ((1, 1), (-1, 2))],
}


@pytest.mark.parametrize("name", ENERGIES)
def test_the_reference_energy_is_certified_from_the_model_alone(name):
    model, energy = ENERGIES[name]
    found = tiles_of(model)
    assert found.lower == found.upper == Fraction(energy)
    assert found.certified and found.tolerance == 0
    torus = Torus.of(model, found.periodic.vectors)
    states = found.periodic.at(*torus.coordinates.T)
    assert torus.exact_energy(states) == Fraction(energy) * torus.sites


@pytest.mark.parametrize(
    ("model", "cluster", "tiles", "bond"),
    [(TRIANGULAR, None, 10, 4), (TRIANGULAR, RHOMBUS, 10, 4), (PAPER, STAR, 132, 18)],
)
def test_tiles_and_bond_are_those_of_the_paper(model, cluster, tiles, bond):
    found = tiles_of(model, cluster)
    assert (len(found.tiles), found.dropped, found.bond_dimension) == (tiles, 0, bond)


def test_two_stars_have_802_interior_tiles():
    found = tiles_of(PAPER, TWO_STARS)
    assert (len(found.sites), len(found.tiles), found.dropped) == (19, 802, 0)
    assert found.certified


@pytest.mark.slow
def test_three_stars_have_the_same_ground_states():
    found = tiles_of(PAPER, THREE_STARS)
    assert (len(found.sites), len(found.tiles)) == (24, 2210)
    assert found.lower == found.upper == Fraction(-52, 3)
    assert [count_tilings(found, size) for size in (2, 3, 4)] == [36, 84, 492]


def test_the_star_without_three_tips_has_96_tiles_and_the_same_counts():
    tips = {(0, 0, 0), (1, 0, 1), (0, 1, 2)}
    found = tiles_of(PAPER, tuple(site for site in STAR if site not in tips))
    assert (len(found.tiles) + found.dropped, found.bond_dimension) == (96, 8)
    parts = tiles_of(PAPER, STAR).tiles[:, [STAR.index(site) for site in found.sites]]
    assert all(part in found.tiles.tolist() for part in parts.tolist())
    assert [count_tilings(found, size) for size in (3, 4, 5)] == [84, 492, 7260]


def test_a_ferromagnetic_second_shell_leaves_six_tiles():
    assert len(tiles_of(ENERGIES["kagome 10, -1, 1"][0]).tiles) == 6


def test_further_certified_clusters_describe_the_same_ground_states():
    sets = list(islice(certified_tile_sets(TRIANGULAR, TnSettings(), Monitor()), 5))
    assert len({found.sites for found in sets}) == 5
    assert {count_tilings(found, 5) for found in sets} == {3630}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("couplings", "field", "energy"),
    [([3, 1, 1], 5, -3), ([4, 2, 2], 6, Fraction(-37, 9))],
    ids=["any function of the overlaps", "a period of 36 cells"],
)
def test_the_last_try_certifies_what_the_first_searches_miss(couplings, field, energy):
    model = Model(lattice="kagome", J=couplings, h=field)
    assert not list(certified_tile_sets(model, TnSettings(), Monitor()))
    found = tiles_of(model)
    assert found.lower == found.upper == energy
    assert found.bounds_hold_for(model)


def test_a_bound_that_is_not_met_comes_with_a_real_upper_bound():
    model = Model(lattice="kagome", J=[46, 34, 36])
    star, larger = tiles_of(model, STAR), tiles_of(model)
    assert larger.certified and not star.certified
    assert star.lower < larger.lower == star.upper
    assert star.bounds_hold_for(model)
    assert not list(certified_tile_sets(model, TnSettings(cluster=STAR), Monitor()))


@pytest.mark.parametrize(
    "couplings",
    [
        ["-1e-25", 10, 10],
        ["-1e-30", "1e30", "1e30"],
        ["-1.234567890123456789012345678901", *["10.000000000000000000000000000007"] * 2],
        [f"-{3**120}/{7**68}", *[f"{5**85}/{11**56}"] * 2],
    ],
)
def test_the_tiles_of_a_phase_do_not_depend_on_the_size_or_digits_of_its_couplings(couplings):
    model = Model(lattice="kagome", J=couplings)
    found, (j1, j2, j3) = tiles_of(model, STAR), model.J
    assert found.lower == found.upper == Fraction(2, 3) * (j1 - j2) - j3
    assert np.array_equal(found.tiles, tiles_of(PAPER, STAR).tiles)


def test_a_coupling_far_below_rounding_still_lifts_the_degeneracy():
    found = tiles_of(Model(lattice="triangular", J=[1, "1e-25"]))
    assert found.lower == found.upper == -1 - Fraction("1e-25")
    assert count_tilings(found, 6) == 6  # stripes in three directions


@pytest.mark.parametrize(
    ("lattice", "states", "field", "size"),
    [
        ("triangular", 5, 0, ((3, 0), (2, 2))),
        ("kagome", 5, 0, (1, 2)),
        ("triangular", 7, 0, ((3, 0), (1, 1))),
        ("square", 8, 4, 2),
    ],
)
def test_irrational_energies_are_certified_within_a_stated_tolerance(lattice, states, field, size):
    model = Model(lattice=lattice, J=[1], h=field, interaction="clock", states=states)
    found, energies = tiles_of(model), enumerated_energies(model, size)
    assert found.certified and 0 < found.tolerance < 1e-11
    lowest = energies.min() / Torus.of(model, size).sites
    assert abs(lowest - found.lower) <= found.tolerance
    assert count_tilings(found, size) == np.sum(energies < energies.min() + 1e-9)


def held_against_enumeration(model, sizes):
    """Whether the model is certified, and on how many of the tori its tiles fit."""
    found, fits = tiles_of(model), 0
    own = Torus.of(model, found.periodic.vectors)
    for size in sizes + [found.periodic.vectors] * (model.states**own.sites <= 2**16):
        energies = enumerated_energies(model, size)  # whole or half numbers, so exact
        bound = found.lower * Torus.of(model, size).sites
        assert bound <= Fraction(energies.min()), (model, size)
        at_bound = np.sum(energies == energies.min()) if bound == Fraction(energies.min()) else 0
        assert count_tilings(found, size) == at_bound, (model, size)
        fits += at_bound > 0
    return found.certified, fits


@pytest.mark.parametrize("seeds", [range(16), pytest.param(range(200), marks=pytest.mark.slow)])
def test_random_couplings_agree_with_enumeration(seeds):
    outcomes = []
    for seed in seeds:
        rng, lattice = random.Random(seed), list(ENUMERABLE)[seed % 4]
        most = rng.choice([3, 50])  # small whole numbers often land on a phase boundary
        couplings = [rng.randint(-most // 2, most) or 1 for _ in range(3)]
        model = Model(lattice=lattice, J=couplings, h=rng.choice([0, rng.randint(1, 3 * most)]))
        outcomes.append(held_against_enumeration(model, ENUMERABLE[lattice]))
    certified, fits = np.sum(outcomes, axis=0)
    print(f"{certified} of {len(seeds)} certified; the tiles fit {fits} enumerated tori")
    assert certified >= 0.9 * len(seeds) and fits >= len(seeds)


@pytest.mark.parametrize(
    "seed", [pytest.param(k, marks=[pytest.mark.slow] * (k < 4)) for k in range(12)]
)
def test_random_terms_on_a_custom_lattice_agree_with_enumeration(seed):
    rng = random.Random(seed)
    interaction, states = [("ising", 2), ("potts", 3), ("clock", 3)][seed % 3]
    sites = [[x, y, b] for x in (0, 1) for y in (0, 1) for b in (0, 1)]
    terms = [
        {
            "sites": rng.sample(sites, rng.randint(1, 2 if interaction == "clock" else 4)),
            "J": rng.choice([-2, -1, 1, 2, 3]),
        }
        for _ in range(5)
    ]
    lattice = {"vectors": [[1, 0], [0.3, 1.1]], "basis": [[0, 0], [0.4, 0.25]]}
    model = Model(lattice=lattice, terms=terms, interaction=interaction, states=states)
    held_against_enumeration(model, [1, 2, (3, 1), ((2, 1), (-1, 2))])


def test_a_field_alone_needs_no_bonds():
    found = tiles_of(Model(lattice="kagome", h=2))
    assert (found.upper, len(found.tiles), found.bond_dimension) == (-2, 1, 1)


def test_oblique_vectors_and_a_rounded_basis_give_the_same_energy():
    oblique = {"vectors": [[1, 0], [2.5, math.sqrt(3) / 2]]}
    assert tiles_of(Model(lattice=oblique, J=[1])).lower == -1
    rounded = {"vectors": [[1, 0], [0.5, 0.866]], "basis": [[0, 0], [0.3333, 0.3333]]}
    found = tiles_of(Model(lattice=rounded, J=[1, 0.25]))
    assert found.lower == found.upper == Fraction(-3, 4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cluster": (*RHOMBUS, (0, 0, 1))}, r"\[0, 0, 1\] is off the basis"),
        ({"cluster": (*RHOMBUS, (0, 0, 0))}, "listed twice"),
        ({"cluster": RHOMBUS[:2]}, "no translate of the term"),
        ({"cluster": (*RHOMBUS, (3, 0, 0))}, r"add \[\[2, 0, 0\]\]"),
        ({"cluster": tuple((x, y, 0) for x in range(6) for y in range(5))}, "fewer sites"),
        ({"max_cluster_spins": 2}, "raise it to at least 3"),
    ],
)
def test_an_unfit_cluster_is_refused_with_the_remedy(settings, message):
    with pytest.raises(InputError, match=message):
        find_tiles(TRIANGULAR, TnSettings(**settings), Monitor())


def test_terms_too_long_for_any_cluster_are_refused():
    model = Model(
        lattice="square", J=[1], terms=[{"sites": [[-16, 0, 0], [16, 9, 0], [0, -16, 0]], "J": 1}]
    )
    with pytest.raises(InputError, match="past the limit"):
        find_tiles(model, TnSettings(), Monitor())


def test_a_failed_search_for_the_interior_costs_no_correctness(monkeypatch):
    def fail(*_):
        raise Unsolved

    monkeypatch.setattr("tn.tiles.search.interior", fail)
    found = find_tiles(PAPER, TnSettings(cluster=STAR), Monitor())
    assert found.certified and len(found.tiles) + found.dropped > 132
    assert count_tilings(found, 4) == 492


def test_the_search_stops_when_asked():
    class Stopping(Monitor):
        def should_stop(self):
            return True

    with pytest.raises(Stopped):
        find_tiles(PAPER, TnSettings(), Stopping())
