"""Geometric series of a linear map, and its dominant eigenvector, in complex arithmetic."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tn.boundary.linalg import KRYLOV_SIZE, RITZ_CHECKS, LinearMap, arnoldi
from tn.execution.errors import Breakdown
from tn.thresholds import LARGEST_BASIS, LOOSEST_PRODUCT

Complex = NDArray[Any]
"""Such an array stays real for as long as every phase is ±1, which makes it four times cheaper."""

RESTARTS = 30


@dataclass
class Accuracy:
    """Sums are taken to the relative `tolerance`. `missed` is the worst that fell short of it."""

    tolerance: float
    missed: float = 0.0


class Series(NamedTuple):
    """The sum for each factor is its row of `coefficients`, times the `basis`."""

    coefficients: Complex
    basis: Complex


def geometric_series(
    apply: Callable[[Complex, float], Complex],
    start: Complex,
    factors: Complex,
    tolerance: float,
    accuracy: Accuracy,
) -> Series:
    """Sum (z · apply)ⁿ start over n ≥ 0, for every z of `factors` from one Krylov space.

    `apply` is also told how accurate it must be. That loosens as the residual falls, since later
    vectors enter the sum with ever smaller weights.
    """
    if (norm := float(np.linalg.norm(start))) < 1e-100:
        return Series(np.zeros((len(factors), 1)), start.reshape(1, -1))
    # These rows annihilate the columns of 1 − z H. The last entry is one over the residual.
    null = np.ones((len(factors), LARGEST_BASIS + 1), np.result_type(start, factors))
    residual = 1.0

    def done(hessenberg: Complex) -> bool:
        nonlocal residual
        k = hessenberg.shape[1]
        rest = null[:, k - 1] / factors - null[:, :k] @ hessenberg[:k, -1]
        null[:, k] = rest / hessenberg[k, -1]
        residual = 1 / max(float(np.abs(null[:, k]).min()), 1e-100)
        return residual <= tolerance

    def image(vector: Complex) -> Complex:
        return apply(vector, min(tolerance / min(residual, 1.0), LOOSEST_PRODUCT))

    basis, hessenberg = arnoldi(image, start, LARGEST_BASIS, done, careful=False)
    if hessenberg[-1, -1] != 0 and residual > tolerance:
        accuracy.missed = max(accuracy.missed, residual)
    identity = np.eye(len(basis))
    try:
        matrices = identity - factors[:, None, None] * hessenberg[:-1]
        solved = np.linalg.solve(matrices, identity[None, :, :1])[:, :, 0]
    except np.linalg.LinAlgError as error:
        raise Breakdown("a correlation does not decay") from error
    return Series(norm * solved, basis)


def dominant_eigenvector(
    apply: LinearMap, start: Complex, tolerance: float
) -> tuple[complex, Complex]:
    """Return the eigenvalue of largest modulus, and its unit vector."""

    def ritz_pair(hessenberg: Complex) -> tuple[complex, Complex, bool]:
        values, vectors = np.linalg.eig(hessenberg[:-1])
        best = np.argmax(np.abs(values))
        solved = abs(hessenberg[-1, -1] * vectors[-1, best]) <= tolerance * abs(values[best])
        vector = vectors[:, best]
        return complex(values[best]), vector if vector.imag.any() else vector.real, solved

    def done(hessenberg: Complex) -> bool:
        return hessenberg.shape[1] in RITZ_CHECKS and ritz_pair(hessenberg)[2]

    for _ in range(RESTARTS):
        basis, hessenberg = arnoldi(apply, start, KRYLOV_SIZE, done)
        value, coefficients, solved = ritz_pair(hessenberg)
        start = (coefficients @ basis).reshape(start.shape)
        if solved:
            return value, start
    raise Breakdown("the slowest mode of a row was not found")


def phase_factors(turns: Any) -> Complex:
    """Return exp(2πi turns), as real numbers if all are."""
    return np.real_if_close(np.exp(2j * np.pi * (np.asarray(turns, float) % 1)))
