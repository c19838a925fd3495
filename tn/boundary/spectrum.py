"""Decay rates along a row: those of a boundary's own transfer map, and those of the spins.

The two differ once a symmetry is divided out. A boundary of domain walls knows no correlation that
is odd under the symmetry, and in an ordered phase it has a mode for a single wall, which no
function of the spins can create.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tn.arrays import Array
from tn.boundary.linalg import LinearMap, composed, cyclic_eigenvectors, modes, moduli
from tn.boundary.measurement import FINE_TOLERANCE, RESTARTS, Boundaries
from tn.boundary.mps import transfer_map
from tn.execution.budget import Work
from tn.network.cell import UnitCell
from tn.network.reduced import Network
from tn.thresholds import EXTINCT, SPECTRUM_KRYLOV_SIZE, STATES_PER_LAP


class Modes(NamedTuple):
    """A correlation at distance r is the sum over its modes of ± weight · exp(−rate · r)."""

    rates: Array
    """These are per tensor along a row, slowest first."""
    weights: Array


def boundary_gap(cell: UnitCell, boundaries: Boundaries, work: Work) -> float:
    """Return the slowest decay per tensor in the boundaries themselves, which χ keeps from zero."""
    above = below = row_gap([boundaries.top[s] for s in cell.rows[0]], work)
    if boundaries.bottom is not boundaries.top:
        below = row_gap([boundaries.bottom[s] for s in cell.views[2].rows[0]], work)
    return float(np.sqrt(abs(above * below))) if above and below else 0.0


def row_gap(tensors: list[Array], work: Work) -> float:
    """Return the slowest decay per tensor in the state that repeats these."""
    steps = [transfer_map(tensor.transpose(0, 2, 1), tensor, work) for tensor in tensors]
    return float(_rates(steps, np.eye(tensors[0].shape[1]))[0])


def overlap_rates(cell: UnitCell, boundaries: Boundaries, work: Work) -> Array:
    """Return the decay rates per tensor between the two boundaries, whatever they couple to."""
    top, bottom = boundaries.top, boundaries.bottom
    steps = [transfer_map(bottom[cell.up[s]], top[s], work) for s in cell.rows[0]]
    return _rates(
        steps, np.random.default_rng(0).random((bottom[cell.up[0]].shape[2], top[0].shape[1]))
    )


def gap_with_row(cell: UnitCell, boundaries: Boundaries, work: Work) -> float:
    """Return the slowest decay per tensor along a row of the network, whatever it couples to."""
    row = cell.rows[0]
    guess = np.random.default_rng(0).random(boundaries.left_shape(cell, row[0]))
    return float(_rates(boundaries.rightwards(cell, row, work), guess)[0])


def _rates(steps: list[LinearMap], guess: Array) -> Array:
    """Return the rates per step, slowest first and infinity last, given a rough fixed point."""
    start = np.random.default_rng(0).standard_normal(guess.shape)
    scale = cyclic_eigenvectors(steps, guess, 1e-3)[0]

    def rates(laps: int) -> Array:
        leading, *others = moduli(_lapping(steps, scale, laps), start, SPECTRUM_KRYLOV_SIZE)
        alive = np.array([value for value in others if value > EXTINCT * leading])
        return np.append(np.log(leading / alive) / laps, np.inf)

    rough = rates(1)
    return (rates(laps) if (laps := _laps(guess.shape[-2], rough[0])) > 1 else rough) / len(steps)


def spin_modes(network: Network, boundaries: Boundaries, gap: float, work: Work) -> Modes:
    """Return the modes of the correlation of a random function of the spins, in all rows.

    The row between the divided boundaries keeps its undivided horizontal labels, and so knows its
    spins. Modes of rate zero are the mean and any long-range order. `gap` is the boundaries' own.
    """
    cell = network.cell.holding(
        replace(
            whole,
            labels=np.where([True, False] * 2, whole.labels, divided.labels),
            shape=(whole.shape[0], divided.shape[1], whole.shape[2], divided.shape[3]),
        )
        for whole, divided in zip(network.undivided.tensors, network.cell.tensors, strict=True)
    )
    rng = np.random.default_rng(0)
    probed = cell.holding(t.scaled(rng.uniform(0.5, 1.5, len(t.weights))) for t in cell.tensors)

    def fixed_point(steps: list[LinearMap], shape: tuple[int, ...]) -> tuple[float, Array]:
        start = np.broadcast_to(rng.random(shape[1:]), shape)  # favours no image of the symmetry
        value, vectors = cyclic_eigenvectors(steps, start, FINE_TOLERANCE, RESTARTS)
        return value, vectors[0]

    rates, weights = [], []
    for row in cell.rows:
        steps = boundaries.rightwards(cell, row, work)
        scale, left = fixed_point(steps, boundaries.left_shape(cell, row[0]))
        _, right = fixed_point(
            boundaries.leftwards(cell, row, work), boundaries.right_shape(cell, row[-1])
        )
        source = composed(boundaries.rightwards(probed, row, work))(left)
        sink = composed(boundaries.leftwards(probed, row, work))(right).transpose(0, 2, 1)
        laps = _laps(boundaries.chi, gap * len(row))
        values, residues = modes(_lapping(steps, scale, laps), source, sink, SPECTRUM_KRYLOV_SIZE)
        alive = np.abs(values) > EXTINCT
        rates.append(-np.log(np.abs(values[alive])) / (laps * len(row)))
        weights.append(residues[alive] / residues.sum())
    order = np.argsort(np.concatenate(rates))
    return Modes(np.concatenate(rates)[order], np.concatenate(weights)[order])


def _laps(chi: int, gap: float) -> int:
    """Choose the laps so that the slowest mode decays by about a half over them."""
    return 1 + int(min(chi // STATES_PER_LAP, 0.5 / max(gap, 1e-9)))


def _lapping(steps: list[LinearMap], scale: float, laps: int) -> LinearMap:
    return composed([*steps, lambda vector: vector / scale] * laps)
