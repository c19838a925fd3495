import numpy as np
import pytest

from tests.tn.tensors import dense, random_tensor
from tn.execution.budget import Work
from tn.network.cell import UnitCell


@pytest.mark.parametrize(("labels", "filling"), [(3, 0.3), (9, 0.03)])
def test_sparse_contractions_equal_dense_ones(labels, filling):
    rng = np.random.default_rng(1)
    tensor = random_tensor(rng, labels, filling)
    left, top, right, bottom = (rng.random((labels, *s)) for s in ((2, 3), (3, 4), (4, 5), (5, 2)))
    whole = dense(tensor)
    lowered = np.einsum("lurd,lab,ubc,rce->dae", whole, left, top, right)
    assert tensor.apply_mpo(left, right, Work())(top) == pytest.approx(lowered)
    quadrant = np.einsum("lurd,lab,ubc->darc", whole, left, top)
    assert tensor.quadrant(left, top).ravel() == pytest.approx(quadrant.ravel())
    ring = np.einsum("dae,dea->", lowered, bottom)
    assert tensor.shares(left, top, right, bottom).sum() == pytest.approx(ring)


def test_four_turns_give_back_a_skew_cell():
    cell = UnitCell.repeating([random_tensor(np.random.default_rng(1))], (3, 2, 1))
    again = cell.views[3].turned
    assert (again.right, again.down) == (cell.right, cell.down)
    assert np.array_equal(again.tensors[0].labels, cell.tensors[0].labels)
    assert all(cell.right[cell.down[s]] == cell.down[cell.right[s]] for s in range(6))
