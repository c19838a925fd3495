import numpy as np
import pytest

from tests.tn.tensors import (
    ICE,
    RHOMBI,
    THREE_COLOURS,
    hard_squares,
    ising_ferromagnet,
    one_place,
    row_matrix,
    tensor_of,
)
from tn.execution.budget import Work
from tn.network.quotient import quotient


@pytest.mark.parametrize("tensor", [RHOMBI, THREE_COLOURS, ising_ferromagnet(0.3)])
def test_domain_walls_have_two_labels_and_keep_the_leading_eigenvalue(tensor):
    [walls] = quotient(one_place(tensor), Work()).tensors
    assert walls.shape == (2, 2, 2, 2)
    spins, divided = (np.linalg.eigvals(row_matrix(s, 3)).real.max() for s in (tensor, walls))
    assert np.abs(np.linalg.eigvals(row_matrix(walls, 3)) - spins).min() < 1e-9
    assert divided >= spins - 1e-9  # the walls also hold the twisted cylinders


def test_a_symmetry_that_does_not_close_round_a_corner_is_not_divided_out():
    assert quotient(one_place(ICE), Work()).tensors[0].shape == ICE.shape


def test_a_tensor_without_symmetry_is_left_alone():
    assert quotient(one_place(hard_squares()), Work()).tensors[0].shape == (3, 3, 3, 3)


def test_a_bond_of_very_many_labels_is_left_alone_in_little_memory():
    """Exchanging the labels is a free symmetry, whose check would take gigabytes."""
    wide = one_place(tensor_of(np.repeat(np.arange(20_000)[:, None], 4, axis=1)))
    assert quotient(wide, Work()) is wide


def test_unequal_weights_break_the_symmetry():
    tilted = tensor_of(RHOMBI.labels, np.r_[1 + 1e-9, RHOMBI.weights[1:]])
    assert quotient(one_place(tilted), Work()).tensors[0].shape == RHOMBI.shape
