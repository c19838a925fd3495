import numpy as np
import pytest

from compare.enumeration import spectrum
from spinmodel.input.model import Model
from spinmodel.torus import Torus

PLAQUETTE = [{"sites": [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]], "J": "-2/7"}]


def test_the_three_by_three_kagome_levels_are_those_of_a_separate_enumeration():
    levels = spectrum(Torus.of(Model(lattice="kagome", J=[-1, 10, 10]), 3))
    assert (27 * levels.lowest_energy, levels.gaps[:4].tolist()) == (-468, [0, 4, 8, 12])
    assert levels.counts[:4].tolist() == [84, 972, 4104, 5202]
    assert levels.thermal(10)["energy"] == pytest.approx(-16.938764482, abs=1e-9)
    assert levels.thermal(2)["heat_capacity"] == pytest.approx(0.102372992, abs=1e-9)


@pytest.mark.parametrize(
    ("table", "size"),
    [
        ({"lattice": "square", "J": [1], "h": 0.3, "terms": PLAQUETTE}, ((3, 1), (-1, 3))),
        ({"lattice": "kagome", "J": [1, 0.123456789012, 0.3]}, 2),
        ({"lattice": "square", "h": 1, "J": [2]}, 1),
        ({"lattice": "square", "terms": PLAQUETTE, "interaction": "potts", "states": 3}, 3),
        ({"lattice": "triangular", "J": [1], "interaction": "clock", "states": 5}, (3, 2)),
    ],
)
def test_the_spectrum_is_that_of_the_configurations_one_by_one(table, size):
    torus = Torus.of(Model(**table), size)
    energies = torus.energy(
        np.indices((torus.model.states,) * torus.sites).reshape(torus.sites, -1).T
    )
    levels = spectrum(torus)
    assert np.repeat(levels.gaps, levels.counts) == pytest.approx(
        np.sort(energies) - energies.min(), abs=1e-8
    )
    assert levels.ground_states == np.sum(energies < energies.min() + 1e-9)
    ln_z = np.log(np.exp(-energies / 1.5).sum()) / torus.sites
    assert levels.thermal(1.5)["ln_z"] == pytest.approx(ln_z, abs=1e-9)


def test_levels_a_hair_apart_stay_apart():
    near, at = (Model(lattice="square", J=["1/3"], h=h) for h in (1.3333333333, "4/3"))
    assert [spectrum(Torus.of(model, 4)).ground_states for model in (near, at)] == [2, 743]
