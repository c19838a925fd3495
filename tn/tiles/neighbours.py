"""Striking out the tiles that no neighbour fits, until all that are left have one on every side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tn.arrays import Indices, Mask
from tn.execution.budget import Work

NOWHERE = -1
"""This is the neighbour of a place on a free edge, and every tile fits it."""


class Direction(NamedTuple):
    """Two tiles fit along a direction if one's `front` label is the next one's `back` label."""

    front: Indices
    back: Indices
    neighbour: Indices
    """For each place, this is the place that lies ahead of it."""


def along_legs(labels: Indices, neighbours: Sequence[Sequence[int] | Indices]) -> list[Direction]:
    """Return the four directions of a square network, in the order of its legs."""
    return [
        Direction(labels[:, leg], labels[:, leg - 2], np.asarray(neighbour))
        for leg, neighbour in enumerate(neighbours)
    ]


def with_neighbours(allowed: Mask, directions: Sequence[Direction], work: Work) -> Mask:
    """Return `allowed[place, tile]` without the tiles that fit nothing in some direction."""
    count = 1 + max(int(labels.max(initial=0)) for d in directions for labels in (d.front, d.back))
    while True:
        place, tile = np.nonzero(allowed)
        work.spend(1000.0 * len(tile) + 20.0 * allowed.size, 15)
        fits = np.ones(len(tile), dtype=bool)
        for front, back, neighbour in directions:
            offered = np.zeros((len(allowed) + 1, count), dtype=bool)
            offered[place, back[tile]] = offered[NOWHERE] = True
            fits &= offered[neighbour[place], front[tile]]
        if fits.all():
            return allowed
        allowed = allowed.copy()
        allowed[place, tile] = fits
