"""Algorithm 1 of Vanhecke et al.: interior weights as the centre of a simplex of optimal ones.

It is kept as an independent check on `program.py`, and shares none of its devices: every
placement of a term has its own weight, every configuration is a constraint, no symmetry is used,
and all is in floats. That limits it to about 12 spins and to couplings of similar size.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space
from scipy.optimize import linprog

from spinmodel.input.model import Model
from tn.tiles.cluster import Cluster, placements, states_of

TIE = 1e-6
"""Relative to the largest coupling: ten times the solver's tolerance."""


class SimplexTiles(NamedTuple):
    energy: float
    """The lower bound, per site."""
    interior: NDArray[np.uint8]
    """The tiles at the centre of the simplex."""
    corners: list[NDArray[np.uint8]]
    """The tiles at each corner, which include spurious ones."""


def simplex_tiles(model: Model, cluster: Cluster, seed: int = 0) -> SimplexTiles:
    rows = states_of(np.arange(model.states ** len(cluster)), model.states, len(cluster))
    scale = max(abs(float(term.coupling)) for term in model.cell_terms)
    # Each term starts whole on its first placement, and a weight moves it to another.
    start, moves = np.zeros(len(rows)), []
    for term in model.cell_terms:
        table = model.table(term) / scale
        first, *others = (table[tuple(rows[:, s].T)] for s in placements(cluster, term.sites))
        start += first
        moves += [other - first for other in others]
    slopes = np.reshape(moves, (len(moves), len(rows))).T
    distinct = np.unique(np.c_[slopes, start], axis=0)
    lifts, limits = distinct[:, :-1], distinct[:, -1]
    gain = np.append(np.zeros(len(moves)), -1.0)
    floor = -linprog(gain, np.c_[-lifts, np.ones(len(limits))], limits, bounds=(None, None)).fun

    def farthest(direction: NDArray[np.float64]) -> NDArray[np.float64]:
        return linprog(-direction, -lifts, limits - floor, bounds=(None, None)).x

    def tiles_at(weights: NDArray[np.float64]) -> NDArray[np.uint8]:
        return rows[start + slopes @ weights < floor + TIE]

    direction = np.random.default_rng(seed).normal(size=len(moves))
    corners = [farthest(direction) if moves else direction]
    flat: list[NDArray[np.float64]] = []
    while len(corners) - 1 + len(flat) < len(moves):
        # A direction in which the set was found flat stays flat, so it is not tried again.
        across = null_space(np.array([corner - corners[0] for corner in corners] + flat))[:, 0]
        ends = (farthest(sign * across) for sign in (1, -1))
        beyond = next((end for end in ends if abs((end - corners[0]) @ across) > TIE), None)
        if beyond is None:
            flat.append(across)
        else:
            corners.append(beyond)
    energy = floor * scale / model.cell_sites
    return SimplexTiles(energy, tiles_at(np.mean(corners, axis=0)), list(map(tiles_at, corners)))
