import random
from fractions import Fraction

import numpy as np
import pytest

from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.torus import Torus
from tn.settings import TnSettings
from tn.tiles.magnetisation import magnetisation_bounds, unit_field
from tn.tiles.search import find_tiles


def bounds(model):
    found = find_tiles(model, TnSettings(max_cluster_spins=13), Monitor())
    assert found.certified
    return found.lower, magnetisation_bounds(unit_field(model), found.sites, found.tiles)


@pytest.mark.parametrize("seed", range(8))
def test_the_bounds_are_the_extremes_among_enumerated_ground_states(seed):
    draw = random.Random(seed).randint
    spins = [{}, {"values": [-1, 0, "1/2"]}, {"interaction": "potts", "states": 3}][seed % 3]
    model = Model(lattice="square", J=[draw(0, 2)], h=2 * draw(1, 2), **spins)
    energy, (low, high) = bounds(model)
    torus = Torus.of(model, (4, 2))
    states = np.indices((model.states,) * torus.sites).reshape(torus.sites, -1).T
    ground = states[torus.energy(states) == energy * torus.sites]
    magnetisations = model.shape(1)[ground].mean(axis=1)
    assert (low, high) == (magnetisations.min(), magnetisations.max())


@pytest.mark.parametrize(("lattice", "J"), [("honeycomb", [1, 1]), ("triangular", [2, 1, 1])])
def test_a_plateau_at_zero_field_is_proved_though_single_tiles_do_not_show_it(lattice, J):
    (energy, shared), (in_a_field, _) = (
        bounds(Model(lattice=lattice, J=J, h=h)) for h in (0, "1/100")
    )
    assert energy == in_a_field
    assert shared == (0, 0)


def test_tiles_too_many_for_one_program_still_prove_the_kagome_plateau(monkeypatch):
    monkeypatch.setattr("tn.tiles.magnetisation.MAX_BALANCED_TILES", 2)
    assert bounds(Model(lattice="kagome", J=[1], h=1))[1] == (Fraction(1, 3), Fraction(1, 3))
