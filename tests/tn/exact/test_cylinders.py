import math

import numpy as np
import pytest

from tests.tn.models import KAGOME, tiles_of
from tests.tn.tensors import (
    ENTROPIES,
    ICE,
    RHOMBI,
    hard_squares,
    random_tensor,
    row_matrix,
    tensor_of,
)
from tn.exact.cylinders import cylinders, leading_blocks
from tn.execution.budget import Work
from tn.execution.errors import Unaffordable
from tn.network.cell import UnitCell
from tn.network.sparse import SparseTensor
from tn.network.tile_tensor import tile_tensor


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("width", [1, 2, 4])
def test_the_leading_block_has_the_largest_eigenvalue_of_the_dense_matrix(seed, width):
    tensor = random_tensor(np.random.default_rng(seed), filling=0.15 + 0.03 * seed)
    largest = np.abs(np.linalg.eigvals(row_matrix(tensor, width))).max()
    blocks = leading_blocks(tensor, width, 1, 10**6, Work())
    assert (math.exp(width * blocks[0].entropy) if blocks else 0) == pytest.approx(
        largest, abs=1e-5
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_diagonal_cylinder_has_the_entropy_of_the_same_plane(seed):
    tensor = random_tensor(np.random.default_rng(seed), labels=2, filling=0.9)
    views = tensor, tensor.diagonal(), tensor.turned().diagonal()
    rows, *diagonals = (leading_blocks(view, 6, 1, 10**7, Work())[0].entropy for view in views)
    assert diagonals == pytest.approx([rows] * 2, abs=1e-4)


def test_the_power_method_does_not_stop_at_paulings_estimate():
    diagonal = SparseTensor.of(tile_tensor(tiles_of(KAGOME))).diagonal()
    [block] = leading_blocks(diagonal, 6, 1, 10**7, Work())
    assert block.entropy / 3 == pytest.approx(ENTROPIES["kagome"], abs=1e-7)


def test_a_unit_cell_as_one_tensor_keeps_its_period():
    cell = UnitCell.repeating([hard_squares()], (3, 1, 0))
    found = {b.width: b.entropy for b, *_ in cylinders(cell.as_one_tensor(), 1, 1e8, Work())}
    assert all(width % 3 == 0 for width in found)
    assert found[6] == pytest.approx(leading_blocks(hard_squares(), 6, 1, 10**6, Work())[0].entropy)


def test_ice_has_one_block_for_each_flux():
    assert len(leading_blocks(ICE, 5, 99, 10**6, Work())) == 6


def test_a_block_knows_the_period_of_its_pattern():
    rows_of_three = tensor_of([(0, 0, 0, 1), (1, 1, 1, 2), (2, 2, 2, 0)])
    [block] = leading_blocks(rows_of_three, 4, 9, 10**6, Work())
    assert block.support.shortest().period == (1, 3, 0)
    assert block.entropy == pytest.approx(0, abs=1e-12)


def test_a_cylinder_too_wide_is_refused():
    with pytest.raises(Unaffordable):
        leading_blocks(RHOMBI, 30, 1, 10**4, Work())
