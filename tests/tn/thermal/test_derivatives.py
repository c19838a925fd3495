import math

import pytest

from spinmodel.input.model import Model
from tests.tn.boundary.test_methods import onsager
from tests.tn.thermal.test_point import points

FERROMAGNET = Model(lattice="square", J=[-1])


def yang(temperature):
    return max(1 - math.sinh(2 / temperature) ** -4, 0) ** (1 / 8)


def covers(found, exact, slack=0.0):
    return abs(found.value - exact) <= found.error + slack


def test_the_square_ferromagnet_has_onsagers_entropy_and_yangs_magnetisation():
    hot, cold = points(FERROMAGNET, 3.5, 2)
    assert hot.susceptibility.ok and covers(hot.susceptibility, 1.7501, 1e-4)
    assert hot.susceptibility.error < 1e-4
    for point in hot, cold:
        beta, step = 1 / point.T, 1e-5
        entropy = onsager(beta) - beta * (onsager(beta + step) - onsager(beta - step)) / (2 * step)
        assert point.entropy.ok and covers(point.entropy, entropy, 1e-7)
        assert point.absolute_magnetisation.ok and covers(
            point.absolute_magnetisation, yang(point.T)
        )
        assert max(point.entropy.error, point.absolute_magnetisation.error) < 1e-5
        assert (point.magnetisation.value, point.magnetisation.error) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("temperature", [2.25, 2.266, 2.269, 2.2695, 2.28])
def test_beside_the_transition_the_magnetisation_is_covered_or_doubted(temperature):
    [point] = points(FERROMAGNET, temperature, chi=16)
    found = point.absolute_magnetisation
    assert not found.ok or covers(found, yang(temperature))
    # The amplitudes are those of Barouch, McCoy and Wu, Phys. Rev. Lett. 31, 1409 (1973).
    distance = 1 - 2 / math.asinh(1) / temperature
    leading = (0.9625817 if distance > 0 else 0.0255370) * abs(distance) ** -1.75 / temperature
    assert not point.susceptibility.ok or covers(point.susceptibility, leading, 0.02 * leading)


@pytest.mark.slow
@pytest.mark.parametrize(
    "spins", [{"values": [-1, 0, 1], "D": 0.5}, {"interaction": "potts", "states": 3}]
)
def test_the_susceptibility_is_the_slope_of_the_magnetisation(spins):
    below, middle, above = (
        points(Model(lattice="square", J=[-1], h=h, **spins), 3, chi=12)[0]
        for h in (-0.01, 0, 0.01)
    )
    slope = (above.magnetisation.value - below.magnetisation.value) / 0.02
    assert middle.susceptibility.ok and middle.susceptibility.value == pytest.approx(slope, 1e-3)


def test_a_boundary_that_is_exact_with_one_state_gives_every_response():
    for cold in points(FERROMAGNET, 0.1, 0.3):
        assert cold.absolute_magnetisation.ok and covers(cold.absolute_magnetisation, yang(cold.T))
        assert cold.susceptibility.ok and covers(cold.susceptibility, 0, 1e-9)
    for end in [1, 0, 0], [0, 1, 0]:
        [chains] = points(Model(lattice="square", terms=[{"sites": [[0, 0, 0], end], "J": -1}]), 1)
        assert chains.susceptibility.ok and covers(chains.susceptibility, math.e**2)
