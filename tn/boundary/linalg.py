"""The dense factorisations and the Krylov solver shared by the contractions."""

import math
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
import scipy.linalg

from tn.arrays import Array
from tn.execution.errors import Breakdown

LinearMap = Callable[[Array], Array]

KRYLOV_SIZE = 28
RITZ_CHECKS = frozenset({3, 8, 14, 21, KRYLOV_SIZE})
"""The small eigenproblem costs as much as several products, so it is solved only at these sizes."""

SLIGHT_CANCELLATION, CAREFUL_BELOW = 0.1, 1e-9
"""One pass of Gram-Schmidt is enough if it leaves this share of a vector, at looser tolerances."""


def normalised(array: Array) -> Array:
    flat = array.ravel()
    norm = np.sqrt((flat @ flat.conj()).real)
    if not 1e-150 < norm < np.inf:
        raise Breakdown("the boundary has no weight left")
    return np.asarray(array / norm)


def embedded(array: Array, whole: Array) -> Array:
    """Return `whole`, with its leading corner overwritten by `array`."""
    whole[tuple(map(slice, array.shape))] = array
    return whole


def svd(matrix: Array) -> tuple[Array, Array, Array]:
    """Return the thin SVD. LAPACK's fast driver fails now and then, and the slow one takes over."""
    if not np.isfinite(matrix).all():
        raise Breakdown("a tensor is not finite")
    try:
        u, s, vt = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        u, s, vt = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return u, s, vt


def isometry(matrix: Array) -> Array:
    """Return Q of the QR factorisation whose R has no negative diagonal entry."""
    packed, reflectors, _, _ = scipy.linalg.lapack.dgeqrf(matrix, lwork=64 * matrix.shape[1])
    signs = np.where(packed.diagonal() < 0, -1.0, 1.0)
    kept = packed[:, : len(signs)]
    q, _, _ = scipy.linalg.lapack.dorgqr(kept, reflectors, lwork=64 * len(signs), overwrite_a=True)
    return np.asarray(q * signs)


def product_svd(factors: Sequence[Array], rank: int) -> tuple[Array, Array, Array]:
    """Return the leading `rank` singular triplets of a product of matrices, by subspace iteration.

    Corner spectra fall so fast that twice the rank and one extra pass are enough. The probe
    vectors are fixed, so the result is a smooth function of the factors.
    """

    def times(block: Array) -> Array:
        for factor in reversed(factors):
            block = factor @ block
        return block

    def transpose_times(block: Array) -> Array:
        for factor in factors:
            block = factor.T @ block
        return block

    columns, probes = factors[-1].shape[1], 2 * rank + 4
    if min(columns, factors[0].shape[0]) <= probes:
        u, s, vt = svd(times(np.eye(columns)))
        return u[:, :rank], s[:rank], vt[:rank]
    probe = np.random.default_rng(0).standard_normal((columns, probes))
    basis = isometry(times(isometry(transpose_times(isometry(times(probe))))))
    v, s, ut = svd(transpose_times(basis))
    return basis @ ut[:rank].T, s[:rank], v[:, :rank].T


def arnoldi(
    apply: LinearMap, start: Array, size: int, done: Callable[[Array], bool], careful: bool = True
) -> tuple[Array, Array]:
    """Grow a Krylov basis, as rows, and its (k + 1) × k Hessenberg matrix until `done`.

    Both are complex if `start` is.
    """
    basis = np.empty((size + 1, start.size), start.dtype)
    hessenberg = np.zeros((size + 1, size), start.dtype)
    basis[0] = normalised(start).ravel()
    for k in range(1, size + 1):
        image = apply(basis[k - 1].reshape(start.shape)).ravel()
        known, scale = basis[:k], math.sqrt((image @ image.conj()).real)
        for _ in range(2):  # The second pass restores the orthogonality that rounding lost.
            overlaps = (known @ image.conj()).conj()
            image = image - overlaps @ known
            hessenberg[:k, k - 1] += overlaps
            rest = math.sqrt((image @ image.conj()).real)
            if not careful and rest > SLIGHT_CANCELLATION * scale:
                break
        if not math.isfinite(rest):
            raise Breakdown("a tensor is not finite")
        if rest <= 1e-14 * scale:
            break
        hessenberg[k, k - 1] = rest
        basis[k] = image / rest
        if done(hessenberg[: k + 1, :k]):
            break
    return basis[:k], hessenberg[: k + 1, :k]


def leading_eigenvector(
    apply: LinearMap, start: Array, tolerance: float, restarts: int = 8
) -> tuple[float, Array]:
    """Return the eigenvalue of largest real part, and its unit vector on the side of `start`.

    Weights are never negative, so the physical eigenvalue is real and positive, while those of
    equal modulus that a periodic pattern brings are not.
    """
    value, coefficients, residual = 0.0, np.ones(1), np.inf

    def solve(hessenberg: Array) -> None:
        nonlocal value, coefficients, residual
        values, vectors = np.linalg.eig(hessenberg[:-1])
        best = np.argmax(values.real)
        value, coefficients = float(values[best].real), vectors[:, best].real
        residual = abs(hessenberg[-1, -1] * vectors[-1, best]) / max(abs(value), 1e-300)

    def done(hessenberg: Array) -> bool:
        if hessenberg.shape[1] not in RITZ_CHECKS:
            return False
        solve(hessenberg)
        return residual <= tolerance

    vector = start
    for _ in range(restarts):
        basis, hessenberg = arnoldi(apply, vector, KRYLOV_SIZE, done, tolerance < CAREFUL_BELOW)
        if len(basis) != len(coefficients) or hessenberg[-1, -1] == 0:
            solve(hessenberg)
        vector = normalised(coefficients @ basis).reshape(start.shape)
        if residual <= tolerance:
            break
    return value, vector if np.vdot(vector, start) >= 0 else -vector


def moduli(apply: LinearMap, start: Array, size: int) -> Array:
    """Return the moduli of the eigenvalues that one Krylov space shows, largest first."""
    _, hessenberg = arnoldi(apply, start, size, lambda _: False)
    return np.sort(np.abs(np.linalg.eigvals(hessenberg[:-1])))[::-1]


def modes(apply: LinearMap, source: Array, sink: Array, size: int) -> tuple[Array, Array]:
    """Return the λ and the sizes |w| of sink · applyⁿ source = Σ w λⁿ, from one Krylov space."""
    basis, hessenberg = arnoldi(apply, source, size, lambda _: False)
    values, vectors = np.linalg.eig(hessenberg[:-1])
    return values, np.abs(basis @ sink.ravel() @ vectors * np.linalg.pinv(vectors)[:, 0])


def composed(steps: Sequence[LinearMap]) -> LinearMap:
    """Return the map that applies the steps in turn."""
    return lambda vector: reduce(lambda image, step: step(image), steps, vector)


def cyclic_eigenvectors(
    steps: Sequence[LinearMap], start: Array, tolerance: float, restarts: int = 8
) -> tuple[float, list[Array]]:
    """Return the leading eigenvalue of steps applied in turn, and the unit vector entering each."""
    value, vector = leading_eigenvector(composed(steps), start, tolerance, restarts)
    vectors = [vector]
    for step in steps[:-1]:
        vectors.append(normalised(step(vectors[-1])))
    return value, vectors
