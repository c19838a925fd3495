import itertools
from fractions import Fraction

import numpy as np
import pytest

from compare.exact_moments import moments
from spinmodel.input.model import Model
from spinmodel.structure import spin_components
from spinmodel.torus import Torus

Q = (Fraction(3, 2), Fraction(0))


@pytest.mark.parametrize(
    ("model", "size"),
    [
        ({"lattice": "kagome", "J": [1, -2], "h": 1}, 2),
        ({"lattice": "honeycomb", "J": [0.731942, 0.118273], "h": 0.377}, (2, 3)),
        ({"lattice": "square", "J": [1], "values": [-1, 0, 2], "D": 0.5}, (2, 3)),
        ({"lattice": "triangular", "J": [1], "h": 0.5, "interaction": "clock", "states": 5}, 2),
    ],
)
def test_the_averages_by_level_are_those_of_a_plain_sum(model, size):
    model, T = Model(**model), 1.7
    torus = Torus.of(model, size)
    states = np.array(list(itertools.product(range(model.states), repeat=torus.sites)))
    weights = np.exp(-torus.energy(states) / T)
    weights /= weights.sum()
    moment, spins = model.shape(1)[states].sum(axis=1), spin_components(model)[:, states]
    order = np.linalg.norm(spins.sum(axis=2), axis=0)
    x = torus.coordinates
    positions = x[:, :2] + np.array(model.lattice.basis, float)[x[:, 2]]
    power = (np.abs(spins @ np.exp(2j * np.pi * positions @ np.array(Q, float))) ** 2).sum(axis=0)
    averages, factors = moments(torus, (Q,)).at(T)
    assert factors == pytest.approx({Q: weights @ power / torus.sites})
    assert averages == pytest.approx(
        {
            "entropy": -weights @ np.log(weights) / torus.sites,
            "magnetisation": weights @ moment / torus.sites,
            "absolute_magnetisation": weights @ order / torus.sites,
            "susceptibility": weights @ (moment - weights @ moment) ** 2 / T / torus.sites,
            "binder": 1 - weights @ order**4 / 3 / (weights @ order**2) ** 2,
        }
    )
