"""The two types of the kagome star's tiles, and how a type-II tile continues."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from tn.exact.patches import contract_patch
from tn.result import TnResult
from tn.tiles.tileset import TileSet

HEXAGON = ((0, 0, 1), (1, 0, 0), (1, 0, 2), (0, 1, 1), (0, 1, 0), (0, 0, 2))
"""The star's inner sites, in order around it."""
AROUND = ((3, 2), (2, 3), (1, 3), (1, 2), (2, 1), (3, 1))
"""The six neighbours of the centre of a 5×5 patch, in order around it."""


def subtypes(tile_set: TileSet) -> NDArray[np.int64]:
    """0 for type I; 1, 2 or 3 for type II, by the direction of its wall across the hexagon."""
    ring = tile_set.tiles[:, [tile_set.sites.index(site) for site in HEXAGON]]
    walls = ring != np.roll(ring, 1, axis=1)
    straight = (walls.sum(axis=1) == 2) & (ring.sum(axis=1) == 3)
    return np.where(straight, 1 + walls.argmax(axis=1), 0)


def tile_table(result: TnResult, tile_set: TileSet) -> list[tuple[object, ...]]:
    kinds = subtypes(tile_set)
    same = kinds == 1
    patterns = contract_patch(tile_set, 5, {(2, 2): same}, AROUND, labels=same)
    steps = [int(np.ptp(np.flatnonzero(pattern))) for pattern in patterns]
    angles = Counter(60 * min(step, 6 - step) for step in steps)
    rows: list[tuple[object, ...]] = [
        ("tile analysis", "value"),
        ("energy per site", result.energy.lower),
        ("bond dimension", result.bond_dimension),
        ("type-I tiles", int(np.sum(kinds == 0))),
        ("type-II tiles", int(np.sum(kinds > 0))),
        ("neighbours of a type-II tile's subtype", *{sum(pattern) for pattern in patterns}),
        *((f"patterns with them {a}° apart", count) for a, count in sorted(angles.items())),
    ]
    for number, sector in enumerate(result.sectors, start=1):
        if sector.tile_probabilities:
            chance = float(np.dot(sector.tile_probabilities, kinds > 0))
            rows.append((f"type-II probability in sector {number}", f"{chance:.6g}"))
    return rows
