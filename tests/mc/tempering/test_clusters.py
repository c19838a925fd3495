"""A pilot picks the clusters that flip where single spins cannot."""

import numpy as np

from mc.engine import solve
from mc.settings import McSettings
from mc.tempering.clusters import useful_clusters
from spinmodel.input.model import Model
from spinmodel.torus import Torus
from tests.mc.enumerated import FALSE_ALARM, Enumerated

DIMER = ((0, 0, 0), (0, 0, 1))
DIMERS = Model(
    lattice="honeycomb", J=[1], terms=[{"sites": [list(site) for site in DIMER], "J": -21}]
)
"""One bond of each cell is so strong that its two spins can only turn together."""


def test_the_spins_of_a_strong_bond_are_picked_only_where_each_alone_is_frozen():
    torus = Torus.of(DIMERS, 6)
    states = np.random.default_rng(1).integers(2, size=(8, torus.cells), dtype=np.uint8)
    states = states.repeat(2, axis=1)
    assert set(useful_clusters(torus, states, np.full(8, 3.0))) == {DIMER}
    assert useful_clusters(torus, states, np.full(8, 30.0)) == ()


def test_flipping_clusters_keeps_the_boltzmann_distribution():
    settings = McSettings(sizes=[1], limit_sizes=[(2, 4)], thermalization=500, steps=5000, runs=1)
    (found,), exact = solve(DIMERS, settings).limit.sizes, Enumerated(DIMERS, (2, 4))
    assert any(point.energy.ok for point in found.thermal)
    for point in found.thermal:
        off = abs(point.energy.value - exact.thermal(point.T)[0])
        assert off < FALSE_ALARM * point.energy.error
        assert point.energy.error < 0.01 * abs(found.lowest_energy)
