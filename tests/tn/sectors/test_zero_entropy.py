import numpy as np
import pytest

from tests.tn.tensors import DIMERS, ICE, RHOMBI, hard_squares, plaquettes, tensor_of
from tn.exact.cylinders import leading_blocks
from tn.execution.budget import Work
from tn.network.support import Support
from tn.sectors.closure import closure
from tn.sectors.zero_entropy import has_no_entropy

FREE_LINES = plaquettes(2, lambda a, b, c, d: (a + b + c + d) % 2 == 0)


@pytest.mark.parametrize(
    "tensor", [DIMERS, ICE, RHOMBI, hard_squares(), tensor_of([(0, 0, 0, 0)] * 2)]
)
def test_no_proof_is_found_for_tiles_that_have_entropy(tensor):
    assert not has_no_entropy(tensor, Work(), thorough=True)


def test_whole_lines_that_flip_freely_are_proved_to_have_no_entropy():
    assert has_no_entropy(FREE_LINES, Work())


def test_a_choice_that_dies_out_two_tiles_on_is_seen_through():
    # Each corner of the blank tile has a rival, whose two other legs nothing continues.
    loose = [np.roll((0, 0, 1 + k, 1 + k), k) for k in range(4)]
    assert has_no_entropy(tensor_of([(0, 0, 0, 0), *loose]), Work())


def test_tiles_proved_to_have_no_entropy_have_none_on_wide_cylinders():
    proved = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        tensor = tensor_of(np.unique(rng.integers(0, 3, (12, 4)), axis=0))
        if has_no_entropy(tensor, Work()):
            proved += 1
            blocks = leading_blocks(tensor, 12, 1, 10**7, Work())
            assert not blocks or blocks[0].entropy <= 2 * np.log(3) / 12
    assert proved >= 5


def test_completion_adds_the_tiles_that_a_local_move_makes():
    tensor = hard_squares()
    empty = Support((1, 1, 0), (tensor.labels == 0).all(axis=1)[None])
    assert closure(tensor, empty, 3, 10**6, Work()).allowed.all()


def test_completion_lets_no_endless_line_in():
    straight = Support((1, 1, 0), (ICE.labels == 0).all(axis=1)[None])
    assert closure(ICE, straight, 5, 10**6, Work()).allowed.sum() == 1
