"""The search for a cluster sees the graph of the terms, and not how it was typed."""

import random

import numpy as np
import pytest

from benchmarks.census.rewriting import by_terms, retyped
from spinmodel.input.model import Model
from tests.tn.models import enumerated_energies
from tn.tiles.cluster import check_cluster
from tn.tiles.graph import standard_form
from tn.tiles.proposals import propose_clusters
from tn.tiles.simplest_cell import in_simplest_cell
from tn.tiles.symmetry import lattice_symmetries

MODELS = [
    Model(lattice="triangular", J=[3, 1, 1], h=2),
    Model(lattice="honeycomb", J=[2, 1, 2], h=8),
    Model(lattice="kagome", J=[1, 2]),
    Model(lattice="square", J=[2, 1]),
]


@pytest.mark.parametrize("model", MODELS)
def test_every_typing_has_the_same_standard_form_and_clusters_that_fit_it(model):
    generator, standard = random.Random(1), standard_form(model).model
    for shear in 0, -3, 1, 2:
        typed = by_terms(retyped(model, [[1, 0], [shear, 1]]), generator)
        typed = in_simplest_cell(typed) or typed
        assert standard_form(typed).model.same_physics(standard)
        for cluster in propose_clusters(typed, 12):
            check_cluster(typed, cluster)


@pytest.mark.parametrize("model", MODELS)
def test_the_standard_form_keeps_every_energy_level(model):
    standard = standard_form(by_terms(model, random.Random(2))).model
    assert np.array_equal(*(np.sort(enumerated_energies(m, 2)) for m in (model, standard)))


def test_a_brick_wall_gets_the_symmetry_and_the_hexagon_of_the_honeycomb():
    lattice = {"vectors": [[1, 1], [-1, 1]], "basis": [[0, 0], ["1/2", "1/2"]]}
    ends = [0, 0, 1], [-1, 0, 1], [0, -1, 1]
    wall = Model(lattice=lattice, terms=[{"sites": [[0, 0, 0], end], "J": 1} for end in ends])
    assert len(lattice_symmetries(wall)) < len(lattice_symmetries(standard_form(wall).model)) == 12
    sizes = (map(len, propose_clusters(m, 12)) for m in (wall, Model(lattice="honeycomb", J=[1])))
    assert list(next(sizes)) == list(next(sizes))
