import numpy as np
import pytest
from scipy.special import ellipk, entr, expit

from spinmodel.input.model import Model
from tests.tn.models import tiles_of
from tn.boundary.entanglement import entanglement_entropy
from tn.boundary.measurement import Boundaries
from tn.execution.budget import Work
from tn.thermal.branches import ThermalNetwork

SQUARE = Model(lattice="square", J=[-1])


def corner_entropy(temperature):
    """Baxter's corner transfer matrices of the ordered Ising model are those of free fermions."""
    m = np.sinh(2 / temperature) ** -4
    filled = expit(-np.arange(1, 40, 2) * np.pi * ellipk(1 - m) / ellipk(m))
    return (entr(filled) + entr(1 - filled)).sum()


def test_the_entanglement_is_that_of_baxters_corners_in_any_gauge():
    network = ThermalNetwork.of(SQUARE, tiles_of(SQUARE), [], 1)
    trial = network.trials(2.0, Work())[0]
    branch = network.followed(network.handed_to_vumps(trial, Work()), 2.0, 12, Work())
    assert branch.reading.entanglement == pytest.approx(corner_entropy(2.0), abs=1e-4)

    [top], [bottom] = branch.state.boundaries.top, branch.state.boundaries.bottom
    gauge = np.random.default_rng(0).uniform(0.2, 5, (len(top), 1, 1))
    gauged = Boundaries([top * gauge], [bottom / gauge])
    found = entanglement_entropy(network.at(branch.period, 2.0), gauged, Work())
    assert found == pytest.approx(branch.reading.entanglement, abs=1e-6)
