import numpy as np
import pytest
from scipy.special import logsumexp

from spinmodel.input.model import Model
from tests.tn.models import (
    PAPER,
    RHOMBUS,
    STAR,
    TRIANGULAR,
    enumerated_energies,
    tiles_of,
)
from tests.villain import VILLAIN
from tn.network.tile_tensor import thermal_tensor, tile_tensor, vertex_tensor
from tn.tiles.symmetry import tile_permutations


def on_two_by_three(tensor):
    dense = tensor.dense()
    row = np.einsum("aubd,bvae->deuv", dense, dense).reshape(tensor.vertical**2, -1)
    return np.trace(np.linalg.matrix_power(row, 3))


@pytest.mark.parametrize(
    "model",
    [
        Model(lattice="triangular", J=[1], h=0.3),
        Model(lattice="kagome", J=[1], h=-1),
        Model(lattice="square", J=[1], h=1, interaction="clock", states=5),
        VILLAIN,
    ],
)
def test_both_constructions_give_the_partition_function_of_a_torus(model):
    exact = logsumexp(-enumerated_energies(model, (2, 3)) / 0.7)
    for tensor in thermal_tensor(model, tiles_of(model), 0.7), vertex_tensor(model, 0.7):
        assert np.log(on_two_by_three(tensor)) + 6 * tensor.ln_scale == pytest.approx(exact)
        assert tensor.weights.max() == 1
        assert tensor.weights == pytest.approx(np.exp(-tensor.energies / 0.7 - tensor.ln_scale))


def test_the_stars_bond_is_18_in_the_ground_state_and_32_above_it():
    found = tiles_of(PAPER, STAR)
    cold, warm = tile_tensor(found), thermal_tensor(PAPER, found, 1.0)
    assert (cold.horizontal, cold.vertical, len(cold.weights)) == (18, 18, 132)
    assert (warm.horizontal, warm.vertical, len(warm.weights)) == (32, 32, 4096)


def test_the_boltzmann_weights_have_the_whole_symmetry_of_the_star():
    tensor = thermal_tensor(PAPER, tiles_of(PAPER, STAR), 5.0)
    images = tile_permutations(PAPER, STAR, tensor.spins)
    assert len(images) == 12 + 1
    assert (tensor.weights[images] == tensor.weights).all()


def test_only_the_tiles_survive_cooling():
    found = tiles_of(TRIANGULAR, RHOMBUS)
    assert np.array_equal(
        thermal_tensor(TRIANGULAR, found, 1e-30).dense(), tile_tensor(found).dense()
    )
