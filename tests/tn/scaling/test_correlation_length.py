import math

import pytest

from spinmodel.input.model import Model
from tn.engine import solve
from tn.settings import TnSettings


def length(model, temperature):
    return solve(model, TnSettings(temperatures=[temperature])).thermal[0].correlation_length


@pytest.mark.parametrize(
    ("coupling", "temperature"),
    [
        (-1, 3),
        (1, 2),
        (-1, 1.2),
        pytest.param(-1, 2, marks=pytest.mark.slow),
        pytest.param(1, 8, marks=pytest.mark.slow),
    ],
)
def test_the_square_lattice_has_onsagers_correlation_length(coupling, temperature):
    dual = -math.log(math.tanh(1 / temperature)) / 2
    rate = max(2 * (dual - 1 / temperature), 4 * (1 / temperature - dual))
    found = length(Model(lattice="square", J=[coupling]), temperature)
    assert found == pytest.approx(1 / rate, rel=0.03)


def chains(step, **keys):
    return Model(lattice="square", terms=[{"sites": [[0, 0, 0], [*step, 0]], "J": -1}], **keys)


@pytest.mark.parametrize(
    ("states", "temperature"), [(2, 1), (3, 0.5), pytest.param(3, 0.1, marks=pytest.mark.slow)]
)
def test_potts_chains_have_the_length_of_their_transfer_matrix(states, temperature):
    weight = math.exp(1 / temperature)
    exact = 1 / math.log((weight + states - 1) / (weight - 1))
    found = length(chains((1, 0), interaction="potts", states=states), temperature)
    assert found == pytest.approx(exact, rel=1e-6)


def test_spins_with_no_correlation_along_a_row_have_no_length():
    assert length(chains((0, 1)), 1) is None
