"""Wavevectors that a symmetry relates, and a map's S(q) at many of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from compare.thresholds import WHOLE_TURN
from mc.analysis.fourier import transform, wavevector_numbers
from spinmodel.geometry.periods import hermite_form
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Wavevector
from spinmodel.structure import StructureMap, seen
from spinmodel.torus import Torus
from tn.tiles.symmetry import lattice_symmetries


def written(wavevector: Wavevector) -> str:
    return f"({', '.join(map(str, wavevector))})"


def rotations(model: Hamiltonian) -> NDArray[np.int64]:
    """Return the matrices that take a wavevector to those with the same mean S(q), −q included."""
    matrices = np.array([symmetry.matrix for symmetry in lattice_symmetries(model)])
    return np.unique(np.vstack([matrices, -matrices]), axis=0)


def is_symmetric(torus: Torus) -> bool:
    """Say whether the torus has every symmetry of its model."""
    turns = rotations(torus.model)
    return all(hermite_form(torus.periods @ turn) == torus.periods for turn in turns)


def held(torus: Torus, wavevectors: Any) -> NDArray[np.bool_]:
    """Say for an array (..., d) which wavevectors the torus holds."""
    return whole(np.asarray(wavevectors, float) @ np.transpose(torus.periods))


def in_four_zones(wavevectors: NDArray[np.float64]) -> NDArray[np.float64]:
    """Repeat an array (n, 2) in four neighbouring zones, which tell the sites of a cell apart."""
    return np.vstack([wavevectors + zone for zone in np.ndindex(2, 2)])


def same_intensity(model: Hamiltonian, steps: Any) -> NDArray[np.bool_]:
    """Say for an array (..., d) which steps of the wavevector leave every S(q) as it is."""
    basis = np.array(model.lattice.basis, float)
    return whole(
        np.asarray(steps, float) @ np.vstack([np.eye(model.dimension), basis - basis[0]]).T
    )


def same_but_for_zone(first: Wavevector, second: Wavevector) -> bool:
    return all((a - b).denominator == 1 for a, b in zip(first, second, strict=True))


def map_values(model: Hamiltonian, found: StructureMap, wavevectors: Any) -> NDArray[np.float64]:
    """Do as `StructureMap.at` does, by one fast Fourier transform, for an array (..., d)."""
    torus, sites, q = Torus.of(model, found.size), model.cell_sites, np.asarray(wavevectors, float)
    pairs = np.reshape(found.pairs, (torus.cells, sites, sites)).transpose(1, 2, 0)
    power, numbers = transform(torus, pairs).conj(), wavevector_numbers(torus, q)
    basis = np.exp(2j * np.pi * q @ np.array(model.lattice.basis, float).T) * seen(model, q)
    rows = (
        waves[a].conj() * (power[a][:, numbers] * waves).sum(axis=0)
        for waves in np.moveaxis(basis, -1, 1)
        for a in range(sites)
    )
    return np.asarray(np.real(sum(rows)) / sites)


def stars(model: Hamiltonian, wavevectors: Any) -> NDArray[np.float64]:
    """Return the images of an array (n, d) under the symmetries, as (n, image, d)."""
    return np.asarray(np.einsum("gij,nj->ngi", rotations(model), np.asarray(wavevectors, float)))


def whole(turns: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Say for an array (..., n) of phases, in turns, where all n are whole."""
    return np.asarray(np.all(np.abs(turns - np.rint(turns)) < WHOLE_TURN, axis=-1))
