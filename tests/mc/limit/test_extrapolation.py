"""The window holds the limit of tori whose entropies are known in closed form."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mc.limit.extrapolation import TorusEntropy, extrapolate


@settings(derandomize=True, deadline=None, max_examples=50)
@given(
    entropy=st.floats(0, 1),
    walls=st.floats(-1, 1),
    constant=st.floats(-1, 5),
    lengths=st.sampled_from([(6, 12, 24), (8, 12, 24), (12, 18, 24), (24, 48, 96)]),
    lags=st.tuples(st.floats(-3, 3), st.floats(-3, 3)),
)
def test_walls_sectors_and_lag_stay_within_the_systematic_error(
    entropy, walls, constant, lengths, lags
):
    exact = [TorusEntropy(n**2, n**2 * entropy + walls * n + constant, 0, 0) for n in lengths]
    found = extrapolate(exact, 2)
    assert abs(found.value - entropy) <= found.systematic
    lagging = [
        TorusEntropy(n**2, n**2 * entropy + constant + lag, 0, abs(lag))
        for n, lag in zip(lengths, (0, *lags), strict=True)
    ]
    found = extrapolate(lagging, 2)
    assert abs(found.value - entropy) <= found.systematic


def test_walls_in_three_dimensions_stay_within_the_systematic_error():
    points = [TorusEntropy(n**3, 0.2 * n**3 + 0.5 * n**2 + 1, 0, 0) for n in (4, 8, 16)]
    found, as_if_plane = extrapolate(points, 3), extrapolate(points, 2)
    assert as_if_plane.systematic < abs(found.value - 0.2) <= found.systematic


def test_a_constant_cancels_and_the_errors_of_two_tori_add_in_quadrature():
    points = [
        TorusEntropy(n, 0.3 * n + 2, error, 0) for n, error in ((100, 9), (400, 0.3), (1600, 0.4))
    ]
    assert extrapolate(points, 2) == pytest.approx((0.3, 0.5 / 1200, math.log(2) / 1200))


def test_only_four_trusted_tori_on_a_line_leave_no_room_for_lost_sectors():
    points = [TorusEntropy(n, 0.3 * n + 2, 0, 0, mixed=True) for n in (25, 100, 400, 1600)]
    assert extrapolate(points, 2).systematic == pytest.approx(0, abs=1e-12)
    astray = [points[0]._replace(entropy=points[0].entropy + 0.3), *points[1:]]
    assert extrapolate(astray, 2).systematic == pytest.approx(0.3 / 1200)
    for unsure in (points[1:], [*points[:3], points[3]._replace(mixed=False)]):
        assert extrapolate(unsure, 2).systematic == pytest.approx(math.log(2) / 1200)
