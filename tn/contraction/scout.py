"""A first look at a network: a few cheap contractions from random boundaries."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tn.contraction.boundary import measure
from tn.contraction.ctmrg import Corners, Ctmrg, corner_ln_z
from tn.contraction.effort import Effort
from tn.contraction.linalg import Array, Breakdown
from tn.contraction.methods import VumpsEnvironment
from tn.contraction.network import Network
from tn.contraction.support import Support

SCOUT_CHI = 8
SCOUT = Ctmrg(SCOUT_CHI, tolerance=1e-6, max_sweeps=48)

SETTLED = 3e-4
"""In ln Z per tile. Most pure sectors are far calmer; mixtures of sectors, and patterns too large
for the unit cell, are mostly far wilder."""

FIRST_SIGHT_ERROR = 1e-3
"""In ln Z per tile: how far a settled first look usually lies below the limit. It is also the least
entropy that one can tell from zero: about one free spin in 700 cells."""

HOPELESS = 1e-2
"""More than growing chi has been seen to add to a settled first look."""

METHODS_DIFFER = 10
"""Truncating differently, the two algorithms may differ by this many times `SETTLED`."""

CONTRASTS = (0.2, 0.7, 2.0)
"""Of successive starts: nearly free boundaries first, then ones that pick a sector."""


@dataclass(frozen=True)
class Sighting:
    corners: Corners
    ln_z: float
    """Per tile."""
    unrest: float
    """Its drift, or the gap between what the corners and the edges alone say, if larger."""
    probabilities: Array
    """[place, tile]"""

    @property
    def settled(self) -> bool:
        return self.unrest <= SETTLED


def look(network: Network, start: Corners, effort: Effort) -> Sighting | None:
    """None if the boundary admits no tiling."""
    try:
        corners, drift = SCOUT.converge(network.cell, start, effort)
        measured = measure(network.cell, corners.boundaries, effort, tolerance=1e-9)
        unrest = max(drift, abs(corner_ln_z(network.cell, corners, effort) - measured.ln_z))
    except Breakdown:
        return None
    area, probabilities = network.tiles_per_site, network.tile_probabilities(measured.probabilities)
    return Sighting(corners, measured.ln_z / area, unrest / area, probabilities)


def second_look(network: Network, first: Sighting, effort: Effort) -> Sighting | None:
    """Where VUMPS goes from a settled CTMRG. Corners can hold a mixture of sectors at rest, with
    a wrong ln Z; a single boundary state slides into one of them."""
    cell, area = network.cell, network.tiles_per_site
    try:
        start = VumpsEnvironment.around(cell, first.corners, effort)
        environment, _ = start.converged(cell, SCOUT_CHI, SETTLED / 100, effort)
        measured = measure(cell, environment.boundaries, effort, tolerance=1e-9)
    except Breakdown:
        return None
    unrest = abs(measured.ln_z / area - first.ln_z) / METHODS_DIFFER
    probabilities = network.tile_probabilities(measured.probabilities)
    return Sighting(first.corners, first.ln_z, unrest, probabilities)


def scout(
    network: Network, core: Support, rng: np.random.Generator, effort: Effort
) -> Iterator[Sighting]:
    """Sightings from ever more uneven boundaries, which offer only the labels of `core`."""
    for contrast in CONTRASTS:
        start = Corners.random(network.within(core), rng, contrast)
        if sighting := look(network, start, effort):
            yield sighting


def calmest(sightings: Iterator[Sighting]) -> Sighting | None:
    """The first that settles, or else the one that came nearest."""
    seen = []
    for sighting in sightings:
        if sighting.settled:
            return sighting
        seen.append(sighting)
    return min(seen, key=lambda sighting: sighting.unrest, default=None)
