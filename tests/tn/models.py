"""Models with known answers, and clusters of Vanhecke et al., Phys. Rev. Research 3, 013041."""

from functools import cache

import numpy as np

from spinmodel.input.model import Model
from spinmodel.monitor import Monitor
from spinmodel.torus import Torus
from tests.villain import VILLAIN
from tn.settings import TnSettings
from tn.tiles.search import find_tiles

RHOMBUS = ((0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0))
STAR = (
    *RHOMBUS,
    *((0, 0, 1), (1, 0, 1), (-1, 1, 1), (0, 1, 1)),
    *((0, 0, 2), (1, 0, 2), (1, -1, 2), (0, 1, 2)),
)
TWO_STARS = tuple(sorted({(x + dx, y, b) for x, y, b in STAR for dx in (0, 1)}))
THREE_STARS = tuple(sorted({*TWO_STARS, *((x, y + 1, b) for x, y, b in STAR)}))

TRIANGULAR = Model(lattice="triangular", J=[1])
KAGOME = Model(lattice="kagome", J=[1])
PAPER = Model(lattice="kagome", J=[-1, 10, 10])

# Ground-state energies per site: closed forms, or computed by a separate implementation.
ENERGIES = {
    "triangular": (TRIANGULAR, "-1"),
    "kagome": (KAGOME, "-2/3"),
    "paper": (PAPER, "-52/3"),
    "kagome in a field": (Model(lattice="kagome", J=[1], h=1), "-1"),
    "hard hexagons": (Model(lattice="triangular", J=[1], h=6), "-3"),
    "hard squares": (Model(lattice="square", J=[1], h=4), "-2"),
    "villain": (VILLAIN, "-1"),
    "potts": (Model(lattice="square", J=[1], interaction="potts", states=3), "0"),
    "kagome 1, 0.2": (Model(lattice="kagome", J=[1, 0.2, 0]), "-4/5"),
    "kagome 10, 1, 0.7": (Model(lattice="kagome", J=[10, 1, 0.7]), "-69/10"),
    "kagome 10, 1, 0.2": (Model(lattice="kagome", J=[10, 1, 0.2]), "-107/15"),
    "kagome 10, -1, 1": (Model(lattice="kagome", J=[10, -1, 1]), "-29/3"),
}


@cache
def tiles_of(model, cluster=None, **settings):
    return find_tiles(model, TnSettings(cluster=cluster, **settings), Monitor())


@cache
def every_state(states, sites):
    """(states ** sites, sites), stored so that one site's column is contiguous."""
    return np.indices((states,) * sites, dtype=np.uint8).reshape(sites, -1).T


def enumerated_energies(model, size):
    """Of every state of a torus, by the definition of the Hamiltonian."""
    torus = Torus.of(model, size)
    states = every_state(model.states, torus.sites)
    total = np.zeros(len(states))
    for term in model.cell_terms:
        table = model.table(term)
        for sites in torus.placements(term.sites):
            total += table[tuple(states[:, site] for site in sites)]
    return total
