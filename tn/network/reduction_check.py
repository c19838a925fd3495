"""The blocked and divided network, held against quimb's exact contraction of the tile network.

VUMPS and CTMRG contract the same reduced network, so their agreement cannot show a fault in it.
Blocking keeps the sum over every torus, and the quotient divides the sum over every open patch by
the order of the symmetry.
"""

import math
from contextlib import suppress

import numpy as np

from tn.doubts import Doubt, Kind
from tn.execution.errors import Unaffordable
from tn.network.cell import Period, UnitCell
from tn.network.quimb_network import quimb_network
from tn.network.reduced import Network
from tn.network.sparse import LEFT
from tn.thresholds import REDUCTION_ROUNDING

TORI = ((1, 1), (2, 1), (1, 2), (2, 2), (3, 3))
PATCHES = ((2, 2), (3, 2), (2, 3), (4, 4))
"""The sizes are in tensors of the reduced network. Those that are too costly are left out."""

MAX_ENTRIES, MAX_OPERATIONS, MAX_TENSORS = 2**21, 2**28, 100
"""These limits keep one contraction below about 50 ms."""


def reduction_doubt(network: Network) -> Doubt | None:
    """Return the reason to distrust the reduced network, or None if every sum agrees."""
    return (_blocking_doubt(network) if network.is_blocked else None) or _quotient_doubt(network)


def _blocking_doubt(network: Network) -> Doubt | None:
    """Each tile gets a random weight on each place, so that even a small torus tells them apart."""
    across, down, _ = network.period
    factors = np.random.default_rng(0).uniform(
        0.5, 1.5, (across * down, len(network.tensor.weights))
    )
    tiles = network.support.repeated(network.period).cell(network.tensor)
    tiles = tiles.holding(
        tensor.scaled(row[tensor.tiles[:, 0]])
        for tensor, row in zip(tiles.tensors, factors, strict=True)
    )
    [block] = network.undivided.tensors
    weighted = block.scaled(factors[np.arange(len(factors)), block.tiles].prod(axis=1))
    for width, height in TORI:
        with suppress(Unaffordable):
            expected = _sum(tiles, (width * across, height * down, 0), periodic=True)
            found = _sum(UnitCell.repeating([weighted]), (width, height, 0), periodic=True)
            if not math.isclose(found, expected, rel_tol=REDUCTION_ROUNDING):
                return Doubt(Kind.FAULTY_REDUCTION, ("blocked", width * across, height * down))
    return None


def _quotient_doubt(network: Network) -> Doubt | None:
    order = network.undivided.tensors[0].shape[LEFT] / network.cell.tensors[0].shape[LEFT]
    for width, height in PATCHES:
        with suppress(Unaffordable):
            expected = _sum(network.undivided, (width, height, 0), periodic=False)
            found = _sum(network.cell, (width, height, 0), periodic=False)
            if not math.isclose(order * found, expected, rel_tol=REDUCTION_ROUNDING):
                return Doubt(Kind.FAULTY_REDUCTION, ("divided", width, height))
    return None


def _sum(cell: UnitCell, size: Period, periodic: bool) -> float:
    if size[0] * size[1] > MAX_TENSORS:
        raise Unaffordable
    # Bonds with one label would take a tensor past NumPy's limit on the number of axes.
    network = quimb_network(cell, size, periodic, MAX_ENTRIES).squeeze()
    if network.num_tensors == 1:
        return float(network.contract())
    tree = network.contraction_tree(optimize="greedy")
    if tree.max_size() > MAX_ENTRIES or tree.contraction_cost() > MAX_OPERATIONS:
        raise Unaffordable
    return float(network.contract(optimize=tree))
