"""Order of any kind is measured here by the *sharpness* of a peak in the states' fluctuations.

W(q) is the variance of the Fourier component of each state's indicator, summed over the states
and the basis sites, so it needs no order parameter. The sharpness is ln W(q)/W(q + δ), with δ the
*offset* to the torus's next wavevectors. That is ln(1 + (δξ)²) with the second-moment correlation
length: it falls with the size in disorder, grows in order, and is the same at a critical point.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert

from mc.analysis.blocks import Array
from mc.analysis.fourier import held_wavevectors, on_cells, transform, wavevector_numbers
from mc.analysis.noisy import Noisy
from mc.analysis.pool import Pool, Weighed
from mc.thresholds import CANCELLATION, LEAST_FLUCTUATION, TRUE_MEAN_ERRORS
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
        weighed, peak, around = self._powers(temperature)
        top, beside = weighed.weights @ peak, weighed.weights @ around
        return self._noisy(weighed, math.log(top / beside), peak / top - around / beside)

    def slope(self, temperature: float) -> Noisy:
        """Return the derivative of the sharpness by T, from its covariance with the energy."""
        weighed, *powers = self._powers(temperature)
        energies = self._pool.energies[weighed.states] * self._pool.ensemble.samples.unit
        shares = np.array([power / (weighed.weights @ power) for power in powers])
        means = shares @ (weighed.weights * energies)
        peak, around = shares * (energies - means[:, None])
        return self._noisy(weighed, means[0] - means[1], peak - around) / temperature**2

    def log_height(self, temperature: float) -> Noisy:
        """Return ln W at the peaks."""
        weighed, peak, _ = self._powers(temperature)
        top = weighed.weights @ peak
        return self._noisy(weighed, math.log(top), peak / top)

    def observables(self, temperature: float) -> dict[str, Noisy]:
        """Measure the order parameter m, whose square is the peaks' share of perfect order."""
        (weighed, peak, _), torus = self._powers(temperature, denoised=True), self._pool.torus
        m = np.sqrt(peak / torus.cells)
        first, second, fourth = (weighed.weights @ m**power for power in (1, 2, 4))
        ratio, sharpness = fourth / (3 * second**2), self.at(temperature)
        ratios = np.sqrt(np.expm1(sharpness.value + np.array([0, sharpness.error])).clip(0))
        variance = self._pool.average(weighed, (m - first) ** 2)
        return {
            "order_parameter": self._pool.average(weighed, m),
            "susceptibility": variance * torus.sites / temperature,
            "binder": self._noisy(weighed, 1 - ratio, ratio * (m**4 / fourth - 2 * m**2 / second)),
            "length_ratio": Noisy(ratios[0], np.ptp(ratios), sharpness.doubt) / (2 * math.pi),
        }

    def field_share(self, temperature: float) -> float:
        """Return the share of the peaks that is a fluctuation of what a field couples to."""
        weighed, model = self._pool.at(temperature), self._pool.torus.model
        assert weighed
        states, weights = weighed.states, weighed.weights
        mean = weights @ self._uniform[states]
        moments = (self._uniform[states] - mean) @ field_directions(model).T
        whole = weights @ self._peak[states] - mean @ mean + LEAST_FLUCTUATION
        return float(np.sum(weights @ moments**2) / whole)

    def _true_mean(self, weighed: Weighed) -> Array:
        """Return the mean at q = 0 along those principal axes on which it is more than noise.

        Along an order it comes only from uneven visits to the copies, and would pass for a spread
        of the order parameter among them.
        """
        uniform = self._uniform[weighed.states]
        offsets = uniform - weighed.weights @ uniform
        axes = np.linalg.eigh(offsets.T * weighed.weights @ offsets)[1].T
        means = [self._pool.average(weighed, uniform @ axis) for axis in axes]
        kept = [each.value * (abs(each.value) > TRUE_MEAN_ERRORS * each.error) for each in means]
        return np.asarray(kept @ axes)

    def _powers(
        self, temperature: float, *, denoised: bool = False
    ) -> tuple[Weighed, Array, Array]:
        """Weigh the states, and return what each adds to W at the peaks and around them."""
        weighed = self._pool.at(temperature)
        assert weighed
        states = weighed.states
        mean = self._true_mean(weighed) if denoised else weighed.weights @ self._uniform[states]
        peak = self._peak[states] - 2 * self._uniform[states] @ mean + mean @ mean
        return weighed, peak + LEAST_FLUCTUATION, self._around[states] + LEAST_FLUCTUATION

    def _noisy(self, weighed: Weighed, value: float, linearised: Array) -> Noisy:
        """Give a function of averages the error of its first-order expansion in them."""
        return replace(self._pool.average(weighed, linearised), value=float(value))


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
