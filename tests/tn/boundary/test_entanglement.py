import numpy as np
import pytest
from scipy.special import ellipk, entr, expit

from spinmodel.input.model import Model
from tests.tn.models import tiles_of
from tn.boundary.entanglement import entanglement_entropy
from tn.boundary.measurement import Boundaries
from tn.execution.budget import Work
from tn.settings import TnSettings
from tn.thermal.branches import branches
from tn.thermal.network import ThermalNetwork
from tn.thermal.starts import ThermalStarts

SQUARE = Model(lattice="square", J=[-1])


def corner_entropy(temperature):
    """Baxter's corner transfer matrices of the ordered Ising model are those of free fermions."""
    m = np.sinh(2 / temperature) ** -4
    filled = expit(-np.arange(1, 40, 2) * np.pi * ellipk(1 - m) / ellipk(m))
    return (entr(filled) + entr(1 - filled)).sum()


def test_the_entanglement_is_that_of_baxters_corners_in_any_gauge():
    network = ThermalNetwork.of(ThermalStarts(SQUARE.compiled, tiles_of(SQUARE), []))
    [(reading, branch)] = branches(network, 2.0, TnSettings(), Work())
    assert reading.entanglement == pytest.approx(corner_entropy(2.0), abs=1e-4)

    boundaries = branch.corners.boundaries
    plain = entanglement_entropy(branch.cell, boundaries, Work())
    assert plain == pytest.approx(corner_entropy(2.0), abs=1e-4)
    [top], [bottom] = boundaries.top, boundaries.bottom
    gauge = np.random.default_rng(0).uniform(0.2, 5, (len(top), 1, 1))
    gauged = Boundaries([top * gauge], [bottom / gauge])
    assert entanglement_entropy(branch.cell, gauged, Work()) == pytest.approx(plain, abs=1e-6)
