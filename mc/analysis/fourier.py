"""Fields on the cells of a torus are Fourier transformed here, whatever its shift.

A torus that repeats by (W, 0) and (S, H) holds the wavevectors (k/W, (l − kS/W)/H), which are
numbered l·W + k, as its cells are.
"""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mc.analysis.blocks import Array
from spinmodel.measure import Wavevector
from spinmodel.torus import Torus


def held_wavevectors(torus: Torus) -> Array:
    """List the torus's wavevectors in one zone, as (cells, 2)."""
    row, column = np.divmod(np.arange(torus.cells), torus.width)
    first = column / torus.width
    return np.column_stack([first, (row - first * torus.shift) / torus.height])


def wavevector_numbers(torus: Torus, wavevectors: Array) -> NDArray[np.int64]:
    """Number an array (..., 2) of wavevectors that the torus holds, from any zone."""
    column = np.rint(wavevectors @ [torus.width, 0]).astype(np.int64)
    row = np.rint(wavevectors @ [torus.shift, torus.height]).astype(np.int64)
    zones, column = np.divmod(column, torus.width)
    return np.asarray((row - zones * torus.shift) % torus.height * torus.width + column)


def exactly(torus: Torus, wavevector: Array) -> Wavevector:
    """Write a wavevector that the torus holds in fractions."""
    first, second = (Fraction(round(x * torus.cells), torus.cells) for x in wavevector)
    return first, second


def nearest_steps(periods: Any) -> Array:
    """Return the four steps from a wavevector to its neighbours, on a torus of these periods."""
    steps = np.linalg.inv(np.array(periods, float)).T
    return np.vstack([steps, -steps])


def transform(torus: Torus, fields: NDArray[Any]) -> NDArray[Any]:
    """Return Σ f exp(−2πi q·cell) for fields (..., cells), as (..., wavevectors)."""
    grid = fields.reshape(*fields.shape[:-1], torus.height, torus.width)
    if not torus.shift:
        return np.reshape(fft.fft2(grid), fields.shape)
    return np.reshape(fft.fft(fft.fft(grid) * _twist(torus), axis=-2), fields.shape)


def transform_back(torus: Torus, waves: NDArray[Any]) -> Array:
    """Undo `transform`, for fields that are real."""
    grid = waves.reshape(*waves.shape[:-1], torus.height, torus.width)
    return np.reshape(fft.ifft(fft.ifft(grid, axis=-2) / _twist(torus)).real, waves.shape)


def on_cells(torus: Torus, components: NDArray[Any], spins: NDArray[np.uint8]) -> NDArray[Any]:
    """Look up (component, state) for spins (n, sites), into (component, n, basis site, cell)."""
    by_basis = spins.reshape(len(spins), torus.cells, -1).transpose(0, 2, 1)
    return np.take(components, np.ascontiguousarray(by_basis), axis=1)


def _twist(torus: Torus) -> NDArray[np.complex128]:
    return np.exp(
        2j * np.pi * torus.shift / torus.cells * np.c_[: torus.height] * np.r_[: torus.width]
    )
