import pytest

from tests.tn.tensors import RHOMBI, hard_squares
from tn.exact.cylinders import cylinders
from tn.execution.budget import SECOND, Work
from tn.scaling.finite_size import cylinder_doubt
from tn.scaling.interval import Interval
from tn.sectors.completeness import is_sector_missed


@pytest.mark.parametrize(
    ("tensor", "right", "wrong"),
    [(RHOMBI, 0.32307, (0.0, 0.31, 0.335)), (hard_squares(), 0.407495, (0.4, 0.407, 0.408))],
)
def test_cylinders_accept_the_true_entropy_and_reject_wrong_ones(tensor, right, wrong):
    widths = {b.width: b.entropy for b, *_ in cylinders(tensor, 1, 0.2 * SECOND, Work())}
    assert cylinder_doubt(Interval(right, 1e-6), widths) is None
    assert all(cylinder_doubt(Interval(value, 1e-6), widths) for value in wrong)
    assert is_sector_missed(Interval(min(wrong), 1e-6), [], widths, widths)


def missed(entropy, own, whole):
    return is_sector_missed(Interval(entropy, 1e-9), [own], whole, whole)


def test_walls_pass_but_a_sector_richer_by_a_hundredth_is_noticed():
    own = {width: 0.3 + 0.5 / width**2 for width in (3, 6, 9)}
    with_walls = {width: entropy + 0.05 / width for width, entropy in own.items()}
    richer = {width: entropy + 0.01 for width, entropy in own.items()}
    assert not missed(0.3, own, with_walls)
    assert missed(0.3, own, richer)


def test_a_wall_that_gains_entropy_on_an_unsuited_cylinder_is_noticed():
    own = {5: 0.05, 10: 0.05}
    assert not missed(0.05, own, own | {11: 0.04})
    assert missed(0.05, own, own | {11: 0.08})


@pytest.mark.parametrize("widest", [9, 10, 11])
def test_a_richer_sector_that_fits_every_third_width_is_noticed_wherever_the_widths_end(widest):
    own = {w: 0.17 + 0.4 / w**2 for w in range(3, widest + 1)}
    every = {w: s + (0.002 * w if w % 3 == 0 else 0.02 / w) for w, s in own.items()}
    assert is_sector_missed(Interval(0.17, 1e-5), [own], every, every)


def test_rings_that_die_out_with_the_width_pass_unless_one_width_stands_out():
    own = dict.fromkeys(range(2, 9), 0.38)
    rings = {w: s + (w % 2 == 0) * 0.7 * 0.6**w / w for w, s in own.items()}
    assert not missed(0.38, own, rings)
    assert missed(0.38, own, rings | {6: rings[6] + 0.01})
    assert missed(0.38, own, {w: s + (w % 2 == 0) * 0.05 / w for w, s in own.items()})
