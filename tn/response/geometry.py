"""Wavevectors, distances and the map's torus, between the job's cell and the contracted one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinmodel.geometry.distances import Pairs, pairs_by_distance
from spinmodel.geometry.lattice import Lattice
from spinmodel.geometry.symmetry import Symmetry
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Wavevector
from spinmodel.thresholds import SAME_PLACE
from spinmodel.torus import Size, Torus, normal_form
from tn.arrays import Array
from tn.response.krylov import Complex
from tn.tiles.simplest_cell import IDENTITY, Rewritten, inverse_of, located
from tn.tiles.symmetry import lattice_symmetries

SITES_IN_REACH, MOST_DISTANCES = 500, 64
"""Correlations are listed by distance within a disc of so many sites, and for no more distances."""

MAP_SIDES = ((3, 24), (8, 12), (math.inf, 6))
"""Up to so many sites in a cell, the map's torus is so many cells long."""

NEAREST_ZONES = 3
"""Bragg peaks are listed for so many Brillouin zones each way, unless they repeat sooner."""


@dataclass(frozen=True)
class Geometry:
    """A sector's copy under a symmetry g has at r the spin that the sector itself has at g(r)."""

    typed: Hamiltonian
    contracted: Hamiltonian

    @cached_property
    def steps(self) -> NDArray[Any]:
        """These are the contracted cell's vectors, in fractions of the typed ones."""
        steps = self.contracted.steps if isinstance(self.contracted, Rewritten) else IDENTITY
        return np.array([list(map(Fraction, step)) for step in steps])

    @property
    def symmetries(self) -> tuple[Symmetry, ...]:
        return lattice_symmetries(self.contracted)

    def image(self, wavevectors: Any, symmetry: Symmetry) -> NDArray[Any]:
        """Return where the sector itself has the S(q) that its copy has at typed wavevectors."""
        turn = inverse_of(symmetry.matrix) @ self.steps
        return np.asarray(np.reshape(wavevectors, (-1, 2)) @ turn.T)

    def intensities(self, matrices: Complex, wavevectors: NDArray[Any]) -> Array:
        """Sum [q, a, b] over the sites of the contracted cell, each with its exact phase."""
        turns = wavevectors @ np.array(self.contracted.lattice.basis).T % 1
        waves = np.exp(2j * np.pi * turns.astype(float))
        summed = np.einsum("qa,qab,qb->q", waves.conj(), matrices, waves)
        return np.asarray(summed.real / self.contracted.cell_sites)

    def in_all_zones(self, peaks: Iterable[Wavevector], symmetry: Symmetry) -> set[Wavevector]:
        """Return the typed wavevectors at which a copy may show these peaks of the sector."""
        turn = inverse_of(self.steps) @ np.array(symmetry.matrix)
        first = {tuple(turn @ np.array(q) % 1) for q in peaks}
        return {(x + i, y + j) for x, y in first for i, j in _zones(self.typed.lattice, (x, y))}

    @cached_property
    def pairs(self) -> Pairs:
        lattice = self.contracted.lattice
        radius = math.sqrt(SITES_IN_REACH * lattice.site_area / math.pi)
        return pairs_by_distance(lattice, radius, MOST_DISTANCES)

    @cached_property
    def map_side(self) -> int:
        """The map's torus is so many contracted cells long. It also holds whole typed cells."""
        side = next(side for sites, side in MAP_SIDES if self.contracted.cell_sites <= sites)
        whole = math.lcm(*(step.denominator for step in self.steps.flat))
        return whole * math.ceil(side / whole)

    @property
    def map_size(self) -> Size:
        (a, b), (c, d) = (self.steps * self.map_side).astype(int).tolist()
        width, height, shift = normal_form(((a, b), (c, d)))
        if shift:
            return (width, 0), (shift, height)
        return width if width == height else (width, height)

    @property
    def map_wavevectors(self) -> Array:
        """These are half of those that the torus holds, in the contracted cell."""
        side = self.map_side
        return np.asarray(np.mgrid[: side // 2 + 1, :side].reshape(2, -1).T / side)

    def typed_pairs(self, matrices: Complex, symmetries: Iterable[Symmetry]) -> Array:
        """Turn [q, a, b] at the `map_wavevectors` into [cell, a, b], averaged over the copies."""
        side, count = self.map_side, self.typed.cell_sites
        halves = matrices.reshape(-1, side, *matrices.shape[1:]).conj()
        periodic = np.fft.irfftn(halves, (side, side), axes=(1, 0))
        typed = Torus.of(self.typed, self.map_size).coordinates
        positions = typed[:, :2] + np.array(self.typed.lattice.basis, float)[typed[:, 2]]
        sites = located(self.contracted, positions @ inverse_of(self.steps).astype(float))
        copies = []
        for symmetry in symmetries:
            moved = np.array(symmetry.basis)[sites[:, 2]]
            moved[:, :2] += sites[:, :2] @ symmetry.matrix
            first, second = moved[:count, None], moved.reshape(-1, 1, count, 3)
            x, y = np.moveaxis((second - first)[..., :2] % side, -1, 0)
            copies.append(periodic[x, y, first[..., 2], second[..., 2]])
        return np.asarray(np.mean(copies, axis=0))


@lru_cache(maxsize=1024)
def _zones(lattice: Lattice, peak: Wavevector) -> list[tuple[int, int]]:
    """List the nearest zones, and each other one that gives the sites of a cell new phases.

    The others reach to a wavelength of half the mean spacing of the sites. That disc holds a dozen
    zones for each site of the cell, so every pattern shows in it, however skewed the cell is.
    """
    offsets = np.array(lattice.basis, float) - np.array(lattice.basis[0], float)
    zones = list(product(range(_repeat(offsets[:, 0])), range(_repeat(offsets[:, 1]))))
    radius = 2 / math.sqrt(lattice.site_area)
    nx, ny = np.ceil(radius * np.linalg.norm(lattice.cell, axis=1)).astype(int) + 1
    steps = np.mgrid[-nx : nx + 1, -ny : ny + 1].reshape(2, -1).T
    lengths = np.linalg.norm(
        (steps + np.array(peak, float)) @ np.linalg.inv(lattice.cell).T, axis=1
    )
    order = np.lexsort((lengths.round(9), (steps < 0).any(axis=1)))
    steps = np.vstack([zones, steps[order][lengths[order] <= radius]])
    phases = np.rint(steps @ offsets.T / SAME_PLACE) % round(1 / SAME_PLACE)
    new = np.unique(phases, axis=0, return_index=True)[1]
    return zones + [(i, j) for i, j in steps[new[new >= len(zones)]].tolist()]


def _repeat(offsets: Array) -> int:
    """Return after how many zones the phases of sites at these offsets repeat."""
    whole = (n for n in range(1, NEAREST_ZONES) if np.allclose(n * offsets, np.rint(n * offsets)))
    return next(whole, NEAREST_ZONES)
