import highspy
import numpy as np
import pytest

from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from tests.tn.models import PAPER, RHOMBUS, STAR, TRIANGULAR
from tests.tn.tiles.simplex import simplex_tiles
from tn.tiles.cluster import states_of
from tn.tiles.linear import null_space
from tn.tiles.program import best_bound, interior
from tn.tiles.splitting import split_overlaps, split_terms

BLOCK = tuple((x, y, 0) for x in range(3) for y in range(3))


def interior_tiles(model, cluster, split=split_terms):
    splitting = split(model, cluster)
    bound = interior(splitting, best_bound(splitting, Monitor()), Monitor())
    lowest = np.flatnonzero(splitting.tables.excess(*bound) == 0)
    return bound.floor / model.cell_sites, states_of(lowest, model.states, len(cluster))


@pytest.mark.parametrize(
    ("model", "cluster"),
    [
        (TRIANGULAR, RHOMBUS),
        (TRIANGULAR, (*RHOMBUS, (2, 0, 0))),
        (Model(lattice="triangular", J=[1], h=6), RHOMBUS),
        (Model(lattice="triangular", J=[10, 2, 1], h=3), BLOCK),
        (Model(lattice="square", J=[2, 1], h=1, interaction="potts", states=3), RHOMBUS),
        (PAPER, STAR),
        pytest.param(Model(lattice="kagome", J=[10, 1, 0.7]), STAR, marks=pytest.mark.slow),
        pytest.param(Model(lattice="kagome", J=[46, 34, 36]), STAR, marks=pytest.mark.slow),
    ],
)
def test_the_interior_tiles_are_those_of_the_papers_simplex(model, cluster):
    energy, tiles = interior_tiles(model, cluster)
    check = simplex_tiles(model, cluster)
    assert float(energy) == pytest.approx(check.energy, abs=1e-7)
    assert np.array_equal(tiles, check.interior)


def test_a_vertex_of_the_program_has_two_spurious_tiles_on_the_rhombus():
    check = simplex_tiles(TRIANGULAR, RHOMBUS)
    assert (len(check.interior), [len(tiles) for tiles in check.corners]) == (10, [12, 12])


def test_an_even_split_misses_the_bound_on_the_star():
    splitting = split_terms(PAPER, STAR)
    assert splitting.tables.excess(splitting.even, best_bound(splitting, Monitor()).floor).min() < 0


def test_transfers_of_whole_overlaps_can_raise_the_bound_but_never_lower_it():
    rng, gains = np.random.default_rng(3), []
    for couplings in rng.integers(1, 20, size=(8, 4)).tolist():
        model = Model(lattice="triangular", J=couplings[:3], h=3 * couplings[3])
        weak, strong = (interior_tiles(model, BLOCK, s)[0] for s in (split_terms, split_overlaps))
        gains.append(strong - weak)
    assert min(gains) >= 0 and max(gains) > 0


def test_the_integer_null_space_is_complete_and_exact():
    rng = np.random.default_rng(0)
    for rank in range(7):
        matrix = rng.integers(-9, 9, (8, rank)) @ rng.integers(-1, 2, (rank, 6))
        solutions = null_space(matrix.astype(object) * 10**30)
        assert not (matrix @ solutions).any()
        assert solutions.shape[1] == 6 - np.linalg.matrix_rank(matrix)
        assert (
            solutions.size == 0
            or np.linalg.matrix_rank(solutions.astype(float)) == solutions.shape[1]
        )


def test_the_callers_own_programs_may_use_any_number_of_threads():
    for threads in (2, 3):
        assert interior_tiles(TRIANGULAR, RHOMBUS)[0] == -1
        theirs = highspy.Highs()
        theirs.setOptionValue("output_flag", False)
        theirs.setOptionValue("threads", threads)
        theirs.addVar(0, 1)
        assert theirs.run() == highspy.HighsStatus.kOk
        assert interior_tiles(TRIANGULAR, RHOMBUS)[0] == -1
        highspy.Highs.resetGlobalScheduler(True)
