import math
from fractions import Fraction

import numpy as np
import pytest

from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.torus import Torus
from tests.tn.models import PAPER, TRIANGULAR, enumerated_energies, every_state
from tests.villain import VILLAIN
from tn.exact.averages import lowest_level, thermal_points

THREE_SPINS = [{"sites": [[0, 0, 0], [1, 0, 0], [0, 1, 0]], "J": 0.7}]


def test_the_papers_model_on_three_by_three_cells_matches_its_enumeration():
    # By a separate enumeration of all 2²⁷ states: T, energy, heat capacity.
    table = [
        (40, -11.869044474, 0.222036729),
        (10, -16.938764482, 0.036010382),
        (2, -17.176911192, 0.102372992),
    ]
    *points, cold = thermal_points(PAPER, 3, [40, 10, 2, 0.5], Monitor())
    for point, (_, energy, heat_capacity) in zip(points, table, strict=True):
        assert point.energy.value == pytest.approx(energy, abs=1e-9)
        assert point.heat_capacity.value == pytest.approx(heat_capacity, abs=1e-9)
    levels = {-468: 84, -464: 972, -460: 4104, -456: 5202}
    low = math.log(sum(count * math.exp(-(e + 468) / 0.5) for e, count in levels.items()))
    assert cold.ln_z.value == pytest.approx((low + 468 / 0.5) / 27, abs=1e-11)


@pytest.mark.parametrize(
    ("model", "size"),
    [
        (TRIANGULAR, 1),
        (TRIANGULAR, 4),
        (Model(lattice="triangular", J=[1, 0.3], h=0.4, terms=THREE_SPINS), ((3, 1), (-1, 4))),
        (Model(lattice="kagome", J=[10, 1, 0.7]), 2),  # which its tiles do not fit
        (Model(lattice="honeycomb", J=[math.pi, -math.e, "1/7"]), (2, 4)),
        (Model(lattice="square", J=[1], h=0.5, interaction="potts", states=3), 3),
        (Model(lattice="square", J=[1e3, 4e2], interaction="clock", states=5), (2, 3)),
        (VILLAIN, (2, 3)),
    ],
)
def test_every_average_matches_enumeration_from_hot_to_frozen(model, size):
    torus, energies = Torus.of(model, size), enumerated_energies(model, size)
    states = every_state(model.states, torus.sites)
    shells = [
        np.mean(
            [
                model.shape(2)[states[:, i], states[:, j]]
                for b in bonds
                for i, j in torus.placements(b)
            ],
            axis=0,
        )
        for bonds in model.lattice.shells(3)
    ]
    temperatures = np.geomspace(1e-4, 1e4, 19) * abs(float(model.cell_terms[0].coupling))
    points = thermal_points(model, size, temperatures.tolist(), Monitor())
    assert [point.T for point in points] == temperatures.tolist()
    for point in points:
        excess = energies - energies.min()
        weights = np.exp(-excess / point.T)
        p = weights / weights.sum()
        totals = [
            (point.ln_z, np.log(weights.sum()) - energies.min() / point.T),
            (point.energy, energies.min() + p @ excess),
            (point.heat_capacity, p @ (excess - p @ excess) ** 2 / point.T**2),
        ]
        expected = [(found, total / torus.sites) for found, total in totals]
        expected += zip(point.correlations, [p @ shell for shell in shells], strict=True)
        for found, value in expected:
            assert abs(found.value - value) <= found.error < 1e-7 * (1 + abs(value))
        moments = model.shape(1)[states].sum(axis=1)
        for found, total in (
            (point.entropy, np.log(weights.sum()) + p @ excess / point.T),
            (point.magnetisation, p @ moments),
            (point.susceptibility, p @ (moments - p @ moments) ** 2 / point.T),
        ):
            assert abs(found.value - total / torus.sites) <= found.error
            assert found.error < 1e-6 * (1 + abs(total) + 1 / point.T)


@pytest.mark.parametrize("seed", range(12))
def test_the_lowest_level_of_a_torus_matches_enumeration(seed):
    rng = np.random.default_rng(seed)
    lattice, size = [("triangular", ((4, 0), (1, 4))), ("kagome", (1, 5)), ("honeycomb", (2, 4))][
        seed % 3
    ]
    model = Model(lattice=lattice, J=[2, *rng.integers(-1, 3, 2).tolist()], h=int(rng.integers(5)))
    energies, sites = enumerated_energies(model, size), Torus.of(model, size).sites
    expected = Fraction(int(energies.min()), sites), np.sum(energies == energies.min())
    assert lowest_level(model, size, Monitor()) == expected


def test_near_zero_temperature_the_ground_states_remain():
    (point,) = thermal_points(Model(lattice="triangular", J=[0.1]), 7, [1e-40], Monitor())
    assert (point.energy.value, point.heat_capacity.value) == (pytest.approx(-0.1), 0)
    assert point.correlations[0].value == pytest.approx(-1 / 3)


def test_temperatures_that_rounded_energies_cannot_resolve_are_left_out():
    model = Model(lattice="triangular", J=[1, "1e-20"])
    assert [point.T for point in thermal_points(model, 3, [1e-20, 1], Monitor())] == [1]


@pytest.mark.parametrize("size", [5, 36])
def test_an_unaffordable_torus_has_no_averages(size):
    assert thermal_points(PAPER, size, [1], Monitor()) == ()
