import numpy as np
import pytest

from spinmodel.input.model import Model
from tests.tn.models import ENERGIES, KAGOME, PAPER, STAR, TRIANGULAR, tiles_of
from tn.exact.counting import THOROUGH, count_tilings
from tn.exact.frontier import count_by_frontier

# Ground states on L×L cells from L = 2, computed by a separate implementation.
COUNTS = [
    (TRIANGULAR, [6, 42, 42, 3630, 263640, 2620800, 906124242, 547003370634]),
    (KAGOME, [450, 782742]),
    (PAPER, [36, 84, 492, 7260, 2112780]),
    (ENERGIES["kagome 10, 1, 0.7"][0], [0, 0, 48]),
]


@pytest.mark.parametrize(("model", "counts"), COUNTS)
def test_the_table_of_ground_states_is_reproduced(model, counts):
    assert [count_tilings(tiles_of(model), 2 + k) for k in range(len(counts))] == counts


@pytest.mark.slow
def test_seven_by_seven_cells_of_the_papers_model_are_counted():
    # No outside value exists; `count_by_frontier` with a limit of 10⁸ gives the same.
    assert count_tilings(tiles_of(PAPER, STAR), 7) == 20535732


@pytest.mark.parametrize("name", ["triangular", "paper", "villain", "potts", "hard hexagons"])
def test_rows_and_the_frontier_agree_on_every_shape_of_torus(name):
    found, rng = tiles_of(ENERGIES[name][0]), np.random.default_rng(2)
    for width, height, shift in rng.integers(1, 5, size=(8, 3)).tolist():
        for size in ((width, 0), (shift, height)), ((0, width), (height, -shift)):
            assert count_tilings(found, size) == count_by_frontier(found, size, THOROUGH), size


def test_counts_beyond_64_bits_are_exact():
    for size in 6, (3, 40), ((4, 0), (1, 15)):
        count = count_tilings(tiles_of(KAGOME), size)
        assert count > 2**64 and count == count_by_frontier(tiles_of(KAGOME), size, THOROUGH)


def test_counts_beyond_the_range_of_a_float_are_exact():
    along_y = [{"sites": [[0, 0, 0], [0, 1, 0]], "J": 1}]
    chains = Model(lattice="square", terms=along_y, interaction="potts", states=3)
    assert count_tilings(tiles_of(chains), (2, 601)) == (2**601 - 2) ** 2  # colourings of a ring


@pytest.mark.slow
def test_a_skew_torus_with_long_rows_is_counted():
    size = ((3, 3), (-3, 6))
    assert count_tilings(tiles_of(PAPER), size) >= 2 * count_tilings(tiles_of(TRIANGULAR), size) > 0


@pytest.mark.parametrize("size", [12, 36, 1000, ((20, 3), (-3, 23))])
def test_an_unaffordable_torus_has_no_count(size):
    assert count_tilings(tiles_of(PAPER), size) is None
