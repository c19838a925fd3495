import random

import numpy as np
import pytest

from benchmarks.census.rewriting import retyped
from spinmodel.errors import InputError
from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from tests.tn.models import ENERGIES, enumerated_energies
from tn.settings import TnSettings
from tn.tiles.search import find_tiles
from tn.tiles.simplest_cell import in_simplest_cell

MODELS = [
    Model(lattice="triangular", J=[3, 1, 1], h=2),
    Model(lattice="honeycomb", J=[4, 1, 1], h=10),
    Model(lattice="kagome", J=[1, 2]),
    Model(lattice="square", J=[1, 2], interaction="potts", states=3),
    Model(lattice="square", J=[1], values=[-1, 0, 1], D=1, h=1),
]


@pytest.mark.parametrize("model", [*MODELS, *(model for model, _ in ENERGIES.values())])
def test_a_primitive_cell_with_short_vectors_stays_as_typed(model):
    assert in_simplest_cell(model) is None


def reach(model):
    return sum(
        np.ptp(model.lattice.positions(t.sites) @ np.linalg.inv(model.lattice.cell), axis=0) ** 2
        for t in model.cell_terms
    ).sum()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", MODELS)
def test_a_sheared_and_enlarged_cell_is_undone_and_keeps_every_energy_level(model, seed):
    rng = random.Random(seed)
    shear = np.array([[1, 0], [rng.choice([-3, 2, 3]), 1]])[:: rng.choice([1, -1])]
    simplest = in_simplest_cell(retyped(model, np.diag([rng.choice([2, 3]), 1]) @ shear))
    assert simplest.cell_sites == model.cell_sites and reach(simplest) == pytest.approx(
        reach(model)
    )
    assert list(map(len, simplest.correlation_shells)) == list(map(len, model.correlation_shells))
    size = 3 if model.cell_sites == 1 else 2  # an L×L torus is the same for any primitive vectors
    levels = (np.sort(enumerated_energies(each, size)) for each in (model, simplest))
    assert np.array_equal(*levels)


def test_a_doubled_cell_whose_terms_tell_its_halves_apart_is_kept():
    assert in_simplest_cell(ENERGIES["villain"][0]) is None


def test_a_cell_too_large_for_any_cluster_is_refused_with_the_simplest_one_named():
    doubled = retyped(Model(lattice="square", J=[1, 1, 1]), [[2, 0], [0, 1]])
    with pytest.raises(InputError, match=r"simplest cell, with the vectors \(1/2, 0\) and \(0, 1"):
        find_tiles(doubled, TnSettings(max_cluster_spins=3), Monitor())
