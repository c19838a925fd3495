"""Seeded models whose tables have no symmetry, and their energies straight from the job's keys."""

from itertools import product

import numpy as np

from spinmodel.input.model import Model
from spinmodel.torus import Torus

SPINS = {
    "three values": {"values": [-1, 0, 2], "h": 0.5, "D": -0.25},
    "four values": {"values": [1.5, -0.5, 0.5, -1.5], "J": [0.5]},
    "three potts states": {"interaction": "potts", "states": 3, "J": [1]},
    "four clock states": {"interaction": "clock", "states": 4, "h": 1},
}
SITES = (
    [[2, 1, 0]],
    [[1, 0, 0], [0, 0, 0]],
    [[0, 0, 0], [0, 1, 0]],
    [[0, 1, 0], [0, 0, 0], [1, 0, 0]],
)
"""They are out of order, and away from the origin, on purpose."""


def random_model(spins, seed, levels=4):
    keys, rng = SPINS[spins], np.random.default_rng(seed)
    states = keys.get("states") or len(keys["values"])
    terms = [
        {"sites": sites, "table": rng.integers(-levels, levels, (states,) * len(sites)) / levels}
        for sites in SITES
    ]
    return Model(lattice="square", terms=terms, **keys)


def typed_energies(model, size, states):
    """Add up the keys as the manual defines them, without `Model.cell_terms`."""
    torus, total = Torus.of(model, size), np.zeros(len(states))
    for x, y in product(range(torus.width), range(torus.height)):

        def spins(*sites, x=x, y=y):
            return tuple(states[:, torus.index((x + dx, y + dy, b))] for dx, dy, b in sites)

        for term in model.terms:
            total += np.array(term.table, float)[spins(*term.sites)]
        single = model.shape(1)[spins((0, 0, 0))]
        total += float(model.D) * single**2 - float(model.h) * single
        for coupling, step in product(model.J, ((1, 0, 0), (0, 1, 0))):
            total += float(coupling) * model.shape(2)[spins((0, 0, 0), step)]
    return total
