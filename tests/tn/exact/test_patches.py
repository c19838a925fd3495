from collections import Counter

import numpy as np
import pytest

from spinmodel.errors import InputError
from tests.tn.models import PAPER, RHOMBUS, STAR, TRIANGULAR, every_state, tiles_of
from tileworm.paper.tile_types import AROUND, subtypes
from tn.exact.patches import contract_patch, tile_network


def test_the_star_has_two_families_of_24_type_one_tiles_and_84_of_type_two():
    found = tiles_of(PAPER, STAR)
    assert np.bincount(subtypes(found)).tolist() == [48, 28, 28, 28]
    up = [((x, y, 0), (x, y, 1), (x, y, 2)) for x, y in ((0, 0), (1, 0), (0, 1))]
    down = [((x, y, 0), (x - 1, y, 1), (x, y - 1, 2)) for x, y in ((1, 1), (1, 0), (0, 1))]
    for triangles in up, down:
        spins = found.tiles[:, [[STAR.index(site) for site in corners] for corners in triangles]]
        aligned = (np.ptp(spins, axis=2) == 0).all(axis=1)
        assert aligned.sum() == 24 and not subtypes(found)[aligned].any()


@pytest.mark.parametrize("subtype", [1, 2, 3])
def test_a_type_two_tile_has_two_neighbours_of_its_subtype_in_seven_patterns(subtype):
    found = tiles_of(PAPER, STAR)
    same = subtypes(found) == subtype
    patterns = contract_patch(found, 5, restrict={(2, 2): same}, leave_open=AROUND, labels=same)
    assert {sum(pattern) for pattern in patterns} == {2}
    apart = [np.ptp(np.flatnonzero(pattern)) for pattern in patterns]
    assert Counter(60 * min(steps, 6 - steps) for steps in apart) == {180: 3, 120: 4}


def test_a_restricted_patch_matches_trying_every_state():
    found = tiles_of(TRIANGULAR, RHOMBUS)
    index = np.full((2,) * 4, -1)
    index[tuple(found.tiles.T)] = np.arange(10)
    spins = every_state(2, 12).reshape(-1, 4, 3)
    laid = index[tuple(spins[:, x : x + 3, y : y + 2] for x, y, _ in RHOMBUS)]
    laid = laid[(laid >= 0).all(axis=(1, 2))]
    assert contract_patch(found, (3, 2)) == {(): len(laid)}
    assert tile_network(found, (3, 2)).contract() == len(laid)
    laid = laid[np.isin(laid[:, 1, 0], [0, 3, 4])]
    expected = Counter(zip(laid[:, 2, 1].tolist(), laid[:, 1, 0].tolist(), strict=True))
    assert contract_patch(found, (3, 2), {(1, 0): [0, 3, 4]}, [(2, 1), (1, 0)]) == expected
    assert contract_patch(found, (3, 2), {(1, 0): []}) == {}


@pytest.mark.parametrize(
    ("size", "count"),
    [(3, 42), (5, 3630), ((1, 2), 2), (((3, 0), (1, 1)), 6), (((3, 0), (2, 1)), 0)],
)
def test_the_quimb_network_of_a_torus_counts_its_ground_states(size, count):
    assert tile_network(tiles_of(TRIANGULAR), size, periodic=True).contract() == count


def test_changing_one_tensor_of_the_network_changes_no_other(monkeypatch):
    network = tile_network(tiles_of(TRIANGULAR), 3, periodic=True)
    network["I1,1"].data[...] *= 2
    assert network.contract() == 2 * 42
    monkeypatch.setattr("tn.exact.patches.MAX_DENSE_ENTRIES", 300)
    with pytest.raises(ValueError, match="read-only"):
        tile_network(tiles_of(TRIANGULAR), 3, periodic=True)["I1,1"].data[...] *= 2


@pytest.mark.slow
def test_a_contraction_beyond_the_memory_is_refused_with_the_remedy(monkeypatch):
    monkeypatch.setattr("tn.network.checked_network.available_memory", lambda: 16 * 10**9)
    with pytest.raises(InputError, match=r"GB of memory.*tn\.tori"):
        tile_network(tiles_of(TRIANGULAR), 8, periodic=True).contract()
    monkeypatch.setattr("tn.network.checked_network.available_memory", lambda: 10**9)
    exact = contract_patch(tiles_of(TRIANGULAR), 10)[()]
    assert tile_network(tiles_of(TRIANGULAR), 10).contract() == pytest.approx(exact)


@pytest.mark.slow
def test_quimbs_boundary_contraction_takes_the_patch():
    found = tiles_of(TRIANGULAR)
    exact = contract_patch(found, 5)[()]
    assert tile_network(found, 5).contract_boundary(max_bond=64) == pytest.approx(exact)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"size": 0}, "at least one cell"),
        ({"size": ((2, 1), (-1, 2))}, "only a torus"),
        ({"size": 3, "leave_open": [(3, 0)]}, "outside the patch"),
        ({"size": 3, "restrict": {(0, 0): [10]}}, "indices below 10"),
        ({"size": 3, "labels": [1, 2]}, "each of the 10 tiles"),
        ({"size": 40}, "too large"),
    ],
)
def test_a_bad_patch_is_refused_with_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        contract_patch(tiles_of(TRIANGULAR), **arguments)
