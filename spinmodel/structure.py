"""The spins' two-point function and their transitions, in the form that both engines report.

S(q) = ⟨|Σ s exp(2πi q·r)|²⟩/N, with r = cell + basis in fractions of the lattice vectors. A Potts
or clock spin in state a counts as the unit vector at the angle 2πa/q. With `moments`, s
is multiplied by the part of its site's moment that lies across q, which is what neutrons see.
"""

import math
from collections.abc import Sequence
from operator import mul
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Wavevector
from spinmodel.record import Record
from spinmodel.torus import Torus, TypedSize, periods

TransitionKind = Literal["continuous", "first-order", "unknown"]
MOST_LISTED_PEAKS = 48
"""The tensor network cuts its list of Bragg peaks at this length, so weaker ones may be missing."""


class PairCorrelation(Record):
    """This is ⟨s s⟩, order included, as a mean over all pairs of sites at one distance."""

    distance: float
    """It is in units of the shortest distance between two sites."""
    correlation: Estimate


class BraggPeak(Record):
    """Long-range order makes S(q) grow as N times the square of the order parameter."""

    wavevector: Wavevector
    order_parameter: Estimate


class StructureMap(Record):
    """This gives S(q) in every Brillouin zone, at the wavevectors that one torus holds."""

    size: TypedSize
    pairs: tuple[float, ...]
    """This is ⟨s(0, a) s(cell, b)⟩ on that torus, by (cell, a, b). The tensor network sums the
    connected correlation of the plane over the torus's images, and so leaves out Bragg peaks."""
    error: float | None = Field(default=None, ge=0)
    """The typical S(q) has this error."""
    reason: str | None = None
    """This says why the map is not trusted."""

    def at(self, model: Hamiltonian, wavevectors: Any) -> NDArray[np.float64]:
        """Return S(q) for an array (n, d) of wavevectors that the torus holds."""
        torus, q, sites = (
            Torus.of(model, self.size),
            np.asarray(wavevectors, float),
            model.cell_sites,
        )
        cells = np.exp(2j * np.pi * q @ torus.coordinates[::sites, :-1].T)
        basis = np.exp(2j * np.pi * q @ np.array(model.lattice.basis, float).T) * seen(model, q)
        matrices = (cells @ np.reshape(self.pairs, (torus.cells, -1))).reshape(-1, sites, sites)
        return np.asarray(np.einsum("kqa,qab,kqb->q", basis.conj(), matrices, basis).real / sites)


class Structure(Record):
    """This shows what a state looks like, beyond S(q) at the job's wavevectors."""

    by_distance: tuple[PairCorrelation, ...] = ()
    bragg_peaks: tuple[BraggPeak, ...] = ()
    """The strongest comes first."""
    map: StructureMap | None = None


def spin_components(model: Hamiltonian) -> NDArray[np.float64]:
    """Return the spin of S(q) as an array (component, state)."""
    if model.spin_values:
        return np.array([model.spin_values], float)
    angles = 2 * np.pi * np.arange(model.states) / model.states
    return np.array([np.cos(angles), np.sin(angles)][: 1 if model.states == 2 else 2])


def seen(model: Hamiltonian, wavevectors: Any) -> NDArray[np.float64]:
    """Return what multiplies s in S(q), as (component, ..., basis site) for wavevectors (..., d).

    Without moments that is 1. At q = 0, S(q) is the mean over the directions of approach.
    """
    q = np.asarray(wavevectors, float) @ np.linalg.inv(model.lattice.cell).T
    if not model.moments:
        return np.ones((1, *q.shape[:-1], model.cell_sites))
    moments, length = np.array(model.moments, float), np.linalg.norm(q, axis=-1, keepdims=True)
    along = np.divide(q, length, out=np.zeros_like(q), where=length > 0)
    across = moments - (along @ moments.T)[..., None] * along[..., None, :]
    return np.moveaxis(across * np.where(length > 0, 1, math.sqrt(2 / 3))[..., None], -1, 0)


def waves(torus: Torus, wavevectors: Sequence[Wavevector]) -> NDArray[np.float64]:
    """Return rows over the sites, as (row, site, wavevector), such that N S(q) = Σ (row · s)²."""
    model, sites = torus.model, torus.coordinates
    angles = phases(model, wavevectors, sites)
    q = np.array(wavevectors, float).reshape(-1, model.dimension)
    factors = seen(model, q)[..., sites[:, -1]]
    return np.vstack([part(angles) * factors.swapaxes(1, 2) for part in (np.cos, np.sin)])


def phases(
    model: Hamiltonian, wavevectors: Sequence[Wavevector], sites: Any
) -> NDArray[np.float64]:
    """Return 2π q·r for an array (n, d + 1) of sites, as (site, wavevector), up to whole turns.

    The whole turns are taken out in fractions, since a float of a large q·r has lost its phase.
    """
    *cell, b = np.asarray(sites, np.int64).reshape(-1, model.dimension + 1).T
    steps = [*np.eye(model.dimension, dtype=int).tolist(), *model.lattice.basis]
    turns = np.array([[sum(map(mul, q, step)) % 1 for q in wavevectors] for step in steps], float)
    return np.asarray(2 * np.pi * (sum(map(np.outer, cell, turns)) + turns[model.dimension + b]))


def holds(size: Any, wavevector: Wavevector) -> bool:
    """Say whether a wave of this wavevector closes on the torus of this size."""
    return all(sum(map(mul, wavevector, row)) % 1 == 0 for row in periods(size, len(wavevector)))
