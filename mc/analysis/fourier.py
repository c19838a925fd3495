"""Fields on the cells of a torus are Fourier transformed here, in any dimension.

A torus with the periods P holds the wavevectors q for which k = P·q is whole. In one zone k fills
the same box as the cells do, and is numbered as they are, with the first axis running fastest.
"""

from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg import solve_triangular

from mc.analysis.blocks import Array
from spinmodel.measure import Wavevector
from spinmodel.torus import Torus


def held_wavevectors(torus: Torus) -> Array:
    """List the torus's wavevectors in one zone, as (cells, axes)."""
    return np.asarray(solve_triangular(torus.periods, _box(torus), lower=True).T)


def wavevector_numbers(torus: Torus, wavevectors: Array) -> NDArray[np.int64]:
    """Number an array (..., axes) of wavevectors that the torus holds, from any zone."""
    zones = np.transpose(torus.periods)  # by which k changes from one zone to the next
    whole = np.rint(wavevectors @ zones).astype(np.int64)
    for axis, length in enumerate(torus.lengths):
        whole -= whole[..., axis, None] // length * zones[axis]
    return np.asarray(whole @ np.cumprod([1, *torus.lengths[:-1]]))


def exactly(torus: Torus, wavevector: Array) -> Wavevector:
    """Write a wavevector that the torus holds in fractions."""
    return tuple(Fraction(round(x * torus.cells), torus.cells) for x in wavevector)


def nearest_offsets(periods: Any) -> Array:
    """Return the offsets from a wavevector to its neighbours, on a torus of these periods."""
    offsets = np.linalg.inv(np.array(periods, float)).T
    return np.vstack([offsets, -offsets])


def transform(torus: Torus, fields: NDArray[Any]) -> NDArray[Any]:
    """Return Σ f exp(−2πi q·cell) for fields (..., cells), as (..., wavevectors)."""
    grid = fields.reshape(*fields.shape[:-1], *reversed(torus.lengths))
    for axis, twist in enumerate(_twists(torus)):
        grid = fft.fft(grid if twist is None else grid * twist, axis=-1 - axis)
    return grid.reshape(fields.shape)


def transform_back(torus: Torus, waves: NDArray[Any]) -> Array:
    """Undo `transform`, for fields that are real."""
    grid = waves.reshape(*waves.shape[:-1], *reversed(torus.lengths))
    for axis, twist in reversed(list(enumerate(_twists(torus)))):
        grid = fft.ifft(grid, axis=-1 - axis) / (1 if twist is None else twist)
    return grid.real.reshape(waves.shape)


def on_cells(torus: Torus, components: NDArray[Any], spins: NDArray[np.uint8]) -> NDArray[Any]:
    """Look up (component, state) for spins (n, sites), into (component, n, basis site, cell)."""
    by_basis = spins.reshape(len(spins), torus.cells, -1).transpose(0, 2, 1)
    return np.take(components, np.ascontiguousarray(by_basis), axis=1)


def _box(torus: Torus) -> NDArray[np.int64]:
    """List the cells, or the k of one zone, as (axes, cells)."""
    return np.array(np.unravel_index(np.arange(torus.cells), torus.lengths, order="F"))


@cache
def _twists(torus: Torus) -> list[NDArray[np.complex128] | None]:
    """Return for each axis the phases by which a slanted period shifts its waves, if it does."""
    box, lengths = _box(torus), np.array(torus.lengths)
    phases = np.exp(2j * np.pi * box * (box / lengths[:, None] - held_wavevectors(torus).T))
    slanted = [any(period[:axis]) for axis, period in enumerate(torus.periods)]
    return [
        each.reshape(lengths[::-1]) if shifts else None
        for each, shifts in zip(phases, slanted, strict=True)
    ]
