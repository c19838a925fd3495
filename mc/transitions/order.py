"""Order of any kind is measured here by the *sharpness* of a peak in the states' fluctuations.

W(q) is the variance of the Fourier component of each state's indicator, summed over the states
and the basis sites, so it needs no order parameter. The sharpness is ln W(q)/W(q + δ), with δ the
*offset* to the torus's next wavevectors. That is ln(1 + (δξ)²) with the second-moment correlation
length: it falls with the size in disorder, grows in order, and is the same at a critical point.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert

from mc.analysis.blocks import Array
from mc.analysis.fourier import held_wavevectors, on_cells, transform, wavevector_numbers
from mc.analysis.noisy import Noisy
from mc.analysis.pool import Pool
from mc.thresholds import CANCELLATION, LEAST_FLUCTUATION
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Torus


def fluctuations(pool: Pool, temperatures: Array) -> Array:
    """Return W as (temperatures, wavevectors)."""
    weights = np.zeros((len(temperatures), len(pool.energies)), np.float32)
    for row, temperature in zip(weights, temperatures, strict=True):
        weighed = pool.at(temperature)
        assert weighed
        row[weighed.states] = weighed.weights
    powers, uniform = map(np.concatenate, zip(*_waves(pool), strict=True))
    found = (weights @ powers).astype(float)
    found[:, 0] = [row @ ((uniform - row @ uniform) ** 2).sum(axis=1) for row in weights]
    return found + LEAST_FLUCTUATION


def sharpness(pool: Pool, found: Array, wavevectors: Array, offsets: Array) -> Array:
    """Turn `fluctuations` into the sharpness at each of `wavevectors`."""
    peaks = wavevector_numbers(pool.torus, wavevectors)
    around = wavevector_numbers(pool.torus, wavevectors[:, None] + offsets)
    return np.log(found[:, peaks] / found[:, around].mean(axis=-1))


def held_by(torus: Torus, wavevectors: Array) -> NDArray[np.bool_]:
    apart = held_wavevectors(torus)[wavevector_numbers(torus, wavevectors)] - wavevectors
    return np.asarray(np.isclose(apart, np.rint(apart)).all(axis=-1))


class Sharpness:
    """This follows the sharpness of a set of equal peaks through the temperatures."""

    def __init__(self, pool: Pool, wavevectors: Array, offsets: Array) -> None:
        self._pool = pool
        peaks = wavevector_numbers(pool.torus, wavevectors)
        around = wavevector_numbers(pool.torus, wavevectors[:, None] + offsets).ravel()
        parts = [
            (power[:, peaks].sum(axis=1), power[:, around].sum(axis=1) / len(offsets), uniform)
            for power, uniform in _waves(pool)
        ]
        self._peak, self._around, uniform = (
            np.concatenate(part, dtype=float) for part in zip(*parts, strict=True)
        )
        self._uniform = uniform * (0 in peaks)

    def at(self, temperature: float) -> Noisy:
        weighed = self._pool.at(temperature)
        assert weighed
        states, weights = weighed.states, weighed.weights
        mean = weights @ self._uniform[states]
        peak = self._peak[states] - 2 * self._uniform[states] @ mean + mean @ mean
        peak, around = peak + LEAST_FLUCTUATION, self._around[states] + LEAST_FLUCTUATION
        top, beside = weights @ peak, weights @ around
        error = self._pool.average(weighed, peak / top - around / beside).error
        return Noisy(math.log(top / beside), error)

    def field_share(self, temperature: float) -> float:
        """Return the share of the peaks that is a fluctuation of what a field couples to."""
        weighed, model = self._pool.at(temperature), self._pool.torus.model
        assert weighed
        states, weights = weighed.states, weighed.weights
        mean = weights @ self._uniform[states]
        moments = (self._uniform[states] - mean) @ field_directions(model).T
        whole = weights @ self._peak[states] - mean @ mean + LEAST_FLUCTUATION
        return float(np.sum(weights @ moments**2) / whole)


def field_directions(model: Hamiltonian) -> Array:
    """Return the fields that the terms' tables hold, as unit rows over (contrast, basis site).

    A spin's field is its mean energy by state, with all the others at random. The part along the
    magnetisation has a row of its own, so that a strong crystal field cannot hide a weak h.
    """
    contrasts, field = helmert(model.states), np.zeros((model.states, model.cell_sites))
    for term in model.cell_terms:
        for axis, (*_, basis) in enumerate(term.sites):
            by_state = np.moveaxis(model.table(term), axis, 0).reshape(model.states, -1)
            field[:, basis] += by_state.mean(axis=1)
    field, moment = contrasts @ field, contrasts @ model.shape(1)
    along = np.outer(moment, moment @ field) / (moment @ moment)
    parts = np.array([along.ravel(), (field - along).ravel()])
    strengths = np.linalg.norm(parts, axis=1)
    present = strengths > CANCELLATION * float(max(abs(t.coupling) for t in model.cell_terms))
    return np.asarray(parts[present] / strengths[present, None])


def _contrasts(model: Hamiltonian) -> NDArray[np.float32]:
    """Put the states at the corners of a regular simplex, on the unit sphere."""
    return np.asarray(helmert(model.states) / math.sqrt(1 - 1 / model.states), np.float32)


def _waves(pool: Pool) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """Yield for some states at a time their power at each wavevector, and their modes at q = 0."""
    torus = pool.torus
    contrasts = _contrasts(torus.model) / np.float32(math.sqrt(torus.sites))
    for spins in pool.spins(np.arange(len(pool.energies))):
        power, uniform = np.zeros((len(spins), torus.cells), np.float32), []
        for contrast in contrasts:
            (waves,) = transform(torus, on_cells(torus, contrast[None], spins))
            power += (waves.real**2 + waves.imag**2).sum(axis=1)
            uniform.append(waves[..., 0].real)
        yield power, np.hstack(uniform)
