import pytest

from tests.tn.models import ENERGIES
from tests.tn.tensors import ENTROPIES
from tn.engine import solve
from tn.scaling.finite_size import cylinder_limit
from tn.settings import TnSettings


@pytest.mark.parametrize(
    "excess", [lambda w: 0.5 / w**2, lambda w: 0.2 / w, lambda w: 0.5**w, lambda w: (-0.5) ** w]
)
def test_the_error_covers_every_law_of_finite_size(excess):
    limit = cylinder_limit({width: 0.3 + excess(width) for width in range(1, 13)}).limit
    assert abs(limit.value - 0.3) <= limit.error < 0.03


def test_only_the_widths_that_fit_the_period_are_fitted():
    fit = cylinder_limit({w: 0.3 + (0.5 if w % 3 == 0 else -0.4) / w**2 for w in range(1, 14)})
    assert fit.widths == [3, 6, 9, 12] and fit.limit.value == pytest.approx(0.3)


@pytest.mark.parametrize(
    "excess",
    [  # Models with a gap: how far their cylinders lie above the plane, in units of 1e-4.
        {4: 22.84, 5: 26.49, 6: 2.8, 7: 3.98, 8: 1.11, 9: 0.58, 10: 0.3, 11: 0.11},
        {1: 1769, 2: -637, 3: 299.1, 4: 156.8, 5: -152.1, 6: 51.0, 7: 22.6, 8: -23.9, 9: 7.4},
    ],
    ids=["triangular [2, 1] at h = 18", "square [-2, 2, 1]"],
)
def test_three_widths_that_follow_the_critical_law_by_accident_are_not_believed(excess):
    fit = cylinder_limit({width: 0.2 + 1e-4 * above for width, above in excess.items()})
    assert abs(fit.limit.value - 0.2) <= fit.limit.error


def test_a_converged_period_is_not_believed_below_a_richer_cylinder():
    entropies = dict.fromkeys(range(1, 13), 0.05) | {11: 0.08}
    fit = cylinder_limit(entropies)
    assert fit is None or fit.limit.high > 0.08


@pytest.mark.parametrize(
    "name", ["hard hexagons", pytest.param("hard squares", marks=pytest.mark.slow), "kagome"]
)
def test_cylinders_along_two_directions_cover_the_exact_entropy(name):
    limits = solve(ENERGIES[name][0], TnSettings(chi=4)).cylinder_limits
    assert [limit.direction for limit in limits] == [(1, 0), (1, 1)]
    for found in (limit.entropy for limit in limits):
        assert found.ok and abs(found.value - ENTROPIES[name]) <= found.error < 2e-3
