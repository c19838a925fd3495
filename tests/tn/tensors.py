"""Tensors written out by hand, and exact entropies per site."""

import math
from itertools import product

import numpy as np

from tn.execution.budget import Work
from tn.network.cell import UnitCell
from tn.network.reduced import Network
from tn.network.sparse import SparseTensor
from tn.network.support import Support

S_TLIAF = 0.3230659472194505  # Wannier's integral
CATALAN = 0.915965594177219
S_ICE = 1.5 * math.log(4 / 3)  # Lieb
S_HARD_SQUARES = 0.407495101261  # Baxter's numerical value, to these 12 decimals
S_HARD_HEXAGONS = 0.33324272197618  # Baxter's exact solution
S_COLOURINGS = math.log(1.46099848620631)  # Baxter: four colours on the triangular lattice

# For the models of tests.tn.tiles.models.ENERGIES.
ENTROPIES = {
    "triangular": S_TLIAF,
    "kagome": 0.5018331645598,  # Kanô and Naya's integral
    "paper": S_TLIAF / 3,
    "kagome in a field": S_TLIAF / 3,  # dimers on the honeycomb lattice
    "hard hexagons": S_HARD_HEXAGONS,
    "hard squares": S_HARD_SQUARES,
    "villain": CATALAN / math.pi,
    "potts": S_ICE,
    "kagome 10, 1, 0.7": S_TLIAF / 12,
    "kagome 10, -1, 1": 0.0,
}
LAST_DIGIT = 1e-12
"""How far the shortest of these references may itself be off."""


def tensor_of(labels, weights=None):
    labels = np.array(labels)
    weights = np.ones(len(labels)) if weights is None else np.array(weights, dtype=float)
    shape = tuple(int(labels[:, leg % 2 :: 2].max()) + 1 for leg in range(4))
    return SparseTensor(labels, weights, np.arange(len(labels))[:, None], shape)


def plaquettes(states, weight):
    """Spins a, b above c, d on the corners of each tile, with `weight(a, b, c, d)`."""
    corners = [spins for spins in product(range(states), repeat=4) if weight(*spins)]
    labels = [
        (a * states + c, a * states + b, b * states + d, c * states + d) for a, b, c, d in corners
    ]
    tensor = tensor_of(labels, [weight(*spins) for spins in corners])
    return Support.everything(tensor).cell(tensor).tensors[0]


def one_place(tensor):
    return UnitCell.repeating([tensor], (1, 1, 0))


def network_of(tensor, period=(1, 1, 0)):
    return Network.of(tensor, Support.everything(tensor, period), Work())


def dense(tensor):
    whole = np.zeros(tensor.shape)
    np.add.at(whole, tuple(tensor.labels.T), tensor.weights)
    return whole


def row_matrix(tensor, width):
    """The transfer matrix of a cylinder, the slow and obvious way."""
    whole = row = dense(tensor)
    for _ in range(width - 1):
        row = np.einsum("luxd,xvre->luvrde", row, whole)
        row = row.reshape(len(row), -1, len(row), row.shape[4] * row.shape[5])
    return np.einsum("luld->ud", row)


def random_tensor(rng, labels=3, filling=0.3):
    entries = np.argwhere(rng.random((labels,) * 4) < filling)
    return SparseTensor(
        entries, rng.random(len(entries)), np.arange(len(entries))[:, None], (labels,) * 4
    )


def hard_squares(activity=1.0):
    return plaquettes(
        2, lambda a, b, c, d: (not (a + d) * (b + c)) * activity ** ((a + b + c + d) / 4)
    )


def ising_ferromagnet(coupling):
    return plaquettes(2, lambda a, b, c, d: math.exp(coupling * (2 - 2 * (a != b) - 2 * (a != c))))


RHOMBI = plaquettes(2, lambda a, b, c, d: not (a == b == c or b == c == d))
THREE_COLOURS = plaquettes(3, lambda a, b, c, d: a != b != d != c != a)
DIMERS = tensor_of(np.eye(4, dtype=int))
ICE = tensor_of(
    [legs for legs in product((0, 1), repeat=4) if legs[0] + legs[1] == legs[2] + legs[3]]
)
