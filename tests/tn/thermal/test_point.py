import math
from itertools import pairwise

import pytest

from spinmodel.input.model import Model
from spinmodel.series import cumulants, heat_capacity
from tests.tn.boundary.test_methods import onsager
from tests.tn.models import PAPER, TRIANGULAR
from tests.tn.tensors import S_TLIAF
from tn.engine import solve
from tn.execution.budget import Work
from tn.network.reduced import Network
from tn.settings import TnSettings
from tn.thermal import point as point_module

# ln Z, energy and heat capacity by quadrature of Wannier's solution, and their last digits.
WANNIER = {2: (0.9198146652, -0.73047138, 0.171041), 1: (1.34505144, -0.9311432, 0.20238)}
LAST_DIGITS = (1e-8, 1e-7, 1e-5)


def points(model, *temperatures, **settings):
    return solve(model, TnSettings(temperatures=temperatures, **settings)).thermal


def estimates(point):
    return point.ln_z, point.energy, point.heat_capacity


def test_the_triangular_antiferromagnet_follows_wanniers_solution():
    for point in points(TRIANGULAR, 2, 1, chi=24):
        for found, exact, digit in zip(
            estimates(point), WANNIER[point.T], LAST_DIGITS, strict=True
        ):
            assert found.ok and abs(found.value - exact) <= found.error + digit
        assert point.ln_z.error <= 1e-6 and point.heat_capacity.error <= 1e-3
        assert 3 * point.correlations[0].value == pytest.approx(point.energy.value)


@pytest.mark.slow
def test_the_triangular_antiferromagnet_converges_when_cold():
    warm, cold = points(TRIANGULAR, 1 / 2, 1 / 10, tolerance=1e-6)
    assert all(found.ok for point in (warm, cold) for found in estimates(point))
    assert max(warm.ln_z.error, cold.ln_z.error) <= 1e-6
    assert abs(cold.ln_z.value - 10 - S_TLIAF) <= cold.ln_z.error


@pytest.mark.parametrize("construction", ["cluster", "vertex"])
@pytest.mark.parametrize("coupling", [-1, 1])
def test_the_square_lattice_follows_onsager_in_both_phases(construction, coupling):
    for point in points(Model(lattice="square", J=[coupling]), 4, 1.5, construction=construction):
        assert point.ln_z.ok
        assert abs(point.ln_z.value - onsager(1 / point.T)) <= point.ln_z.error + 1e-11


@pytest.mark.slow
def test_the_standard_construction_fails_under_frustration_and_says_so():
    [point] = points(TRIANGULAR, 0.1, construction="vertex", chi=16)
    assert not point.ln_z.ok and "cluster" in point.ln_z.reason


@pytest.mark.slow
def test_the_heat_capacity_beside_onsagers_transition_is_covered_or_doubted():
    [point] = points(Model(lattice="square", J=[-1]), 2.269, chi=32)
    critical = 2 / math.log(1 + math.sqrt(2))
    logarithm = -math.log(1 - point.T / critical) + math.log(critical / 2) - 1 - math.pi / 4
    exact, found = 8 / math.pi / critical**2 * logarithm, point.heat_capacity
    assert not found.ok or abs(found.value - exact) <= found.error


def test_extreme_temperatures_give_the_two_limits():
    cold, hot = points(Model(lattice="kagome", J=[1]), 1e-9, 1e9)
    assert cold.energy.value == pytest.approx(-2 / 3) and abs(cold.heat_capacity.value) < 1e-6
    assert hot.ln_z.value == pytest.approx(math.log(2)) and hot.ln_z.ok


@pytest.mark.slow
def test_the_papers_model_is_thermodynamically_consistent_from_hot_to_cold():
    found = points(PAPER, 400, 40, 10, 2, 0.5, chi=16)
    assert all(estimate.ok for point in found for estimate in estimates(point))
    _, second, third, fourth = cumulants(PAPER)
    series = second / 400 - third / (2 * 400**2) + fourth / (6 * 400**3)
    remainder = 400 * heat_capacity(PAPER, 400)[1]  # bounds the integral of a term in 1/T⁵
    assert abs(found[0].energy.value + series) <= found[0].energy.error + remainder
    for hot, cold in pairwise(found):  # ln Z is convex in β, with the slope −e
        step = 1 / cold.T - 1 / hot.T
        slope, slack = (
            (cold.ln_z.value - hot.ln_z.value) / step,
            (cold.ln_z.error + hot.ln_z.error) / step,
        )
        assert -hot.energy.value - hot.energy.error - slack <= slope
        assert slope <= -cold.energy.value + cold.energy.error + slack
    excess = found[-1].ln_z.value - 2 * 52 / 3 - S_TLIAF / 3
    assert -found[-1].ln_z.error <= excess < 1e-3


@pytest.mark.slow
def test_an_energy_whose_error_exceeds_its_range_is_not_trusted():
    potts = Model(lattice="square", J=[-1], interaction="potts", states=8)
    [point] = points(potts, 0.7434, chi=16)  # just below the first-order transition
    assert not point.energy.ok or (point.energy.error < 0.05 and -2 < point.energy.value < -1.5)


def test_the_default_temperatures_are_trusted_and_give_way_to_the_jobs_own():
    square = Model(lattice="square", J=[-1])
    found = solve(square, TnSettings(), default_temperatures=True).thermal
    assert len(found) == 2 and not any(point.doubted for point in found)
    assert all(p.ln_z.value == pytest.approx(onsager(1 / p.T), abs=1e-8) for p in found)
    [own] = solve(square, TnSettings(temperatures=[5]), default_temperatures=True).thermal
    assert own.T == 5


def test_a_doubted_default_temperature_is_kept_and_spoils_only_a_job_that_named_it(monkeypatch):
    monkeypatch.setattr("tn.thermal.point.window_doubt", lambda *_: "planted")
    square = Model(lattice="square", J=[-1])
    found = solve(square, TnSettings(), default_temperatures=True)
    assert found.ok and [point.ln_z.reason for point in found.thermal] == ["planted"] * 2
    assert not solve(square, TnSettings(temperatures=[5])).ok


def test_a_boundary_that_stays_frozen_at_a_high_temperature_is_not_trusted(monkeypatch):
    """A cluster three spins wide allows this, and here the other tiles are taken away."""
    honest = point_module.phases

    def only_ordered(tensor, support, patterns, *arguments):
        [found, *_] = honest(tensor, support, patterns, *arguments)
        return [
            found._replace(network=Network.of(tensor, patterns[0], Work()), pattern=patterns[0])
        ]

    monkeypatch.setattr(point_module, "phases", only_ordered)
    monkeypatch.setattr(point_module, "window_doubt", lambda *_: None)
    for point in points(Model(lattice="square", J=[-1], h=1), 1.5, 20, chi=12):
        assert "less entropy" in point.ln_z.reason and not point.correlations[0].ok
