import numpy as np
import pytest

from spinmodel.input.model import Model
from spinmodel.torus import Torus
from tests.tn.models import ENERGIES, PAPER, STAR, tiles_of
from tests.villain import VILLAIN
from tn.tiles.cluster import check_cluster
from tn.tiles.proposals import propose_clusters
from tn.tiles.symmetry import lattice_symmetries, orbits, spin_symmetries


@pytest.mark.parametrize(
    ("model", "order"),
    [
        (Model(lattice="square", J=[1, 2]), 8),
        (Model(lattice="honeycomb", J=[1, 2, 3]), 12),
        (Model(lattice="honeycomb", J=[1], terms=[{"sites": [[0, 0, 0]], "J": 1}]), 6),
        (PAPER, 12),
        (VILLAIN, 4),
    ],
)
def test_lattice_symmetries_are_all_found_and_keep_the_energy(model, order):
    symmetries, torus = lattice_symmetries(model), Torus.of(model, 5)
    assert len(symmetries) == order
    state = np.random.default_rng(0).integers(2, size=torus.sites)
    for symmetry in symmetries:
        image = torus.index([symmetry(tuple(site)) for site in torus.coordinates.tolist()])
        assert torus.exact_energy(state[image]) == torus.exact_energy(state)


@pytest.mark.parametrize(
    ("interaction", "states", "field", "classes"),
    [("ising", 2, 0, 1), ("ising", 2, 1, 2), ("potts", 5, 1, 2), ("clock", 6, 1, 4)],
)
def test_a_field_breaks_the_spin_symmetry(interaction, states, field, classes):
    model = Model(lattice="square", J=[1], h=field, interaction=interaction, states=states)
    assert orbits(np.array([range(states), *spin_symmetries(model)])).max() + 1 == classes


def test_the_classes_of_the_stars_tiles_do_not_mix_the_two_types():
    found = tiles_of(PAPER, STAR)
    sizes = np.bincount(found.classes)
    assert sizes.sum() == 132 and all(24 % size == 0 for size in sizes)
    hexagon = [
        STAR.index(s) for s in ((0, 0, 1), (1, 0, 0), (1, 0, 2), (0, 1, 1), (0, 1, 0), (0, 0, 2))
    ]
    straight = found.tiles[:, hexagon].sum(axis=1) == 3
    assert straight.sum() == 84
    assert not set(found.classes[straight]) & set(found.classes[~straight])


@pytest.mark.parametrize("name", ["triangular", "paper", "villain", "potts"])
def test_every_proposed_cluster_would_pass_as_a_users(name):
    model = Model(**ENERGIES[name][0].model_dump() | {"states": 2})
    clusters = propose_clusters(model, 19)
    assert len(clusters) > 5 and max(map(len, clusters)) <= 19
    for cluster in clusters:
        check_cluster(model, cluster)
