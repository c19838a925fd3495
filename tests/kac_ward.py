"""The Pfaffian solution of an Ising model on a planar lattice, in the form of Kac and Ward.

Z = 2^N Π cosh K × √det(1 − W), where W steps from a directed edge to the next without turning
back, with the weight tanh K and the phase of half the angle turned.
"""

from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.optimize import minimize_scalar


def determinants(model, temperature, waves):
    """det(1 − W) at each of `waves`, (n, 2), in radians a cell."""
    weights = np.repeat([np.tanh(-float(t.coupling) / temperature) for t in model.cell_terms], 2)
    return np.linalg.det(np.eye(len(weights)) - weights[:, None] * _steps(model, waves)).real


def _steps(model, waves):
    """W without its weights. Edges 2k and 2k + 1 are the two directions of term k."""
    edges = [ends for term in model.cell_terms for ends in (term.sites, term.sites[::-1])]
    directions = [np.diff(model.lattice.positions(edge[:2]) @ (1, 1j))[0] for edge in edges]
    steps = np.zeros((len(waves), len(edges), len(edges)), complex)
    for i, (start, end) in enumerate(edges):
        phases = np.exp(1j * np.asarray(waves) @ np.subtract(end[:2], start[:2]))
        for j, (onward, _) in enumerate(edges):
            if onward[2] == end[2] and j != i ^ 1:
                turn = np.angle(directions[j] / directions[i])
                steps[:, i, j] = phases * np.exp(0.5j * turn)
    return steps


def ln_z(model, temperature, points=48):
    """Per site of the infinite lattice. The error falls exponentially, away from a transition."""
    waves = 2 * np.pi * (np.indices((points, points)).reshape(2, -1).T + 0.5) / points
    bonds = sum(np.log(np.cosh(float(term.coupling) / temperature)) for term in model.cell_terms)
    loops = np.log(determinants(model, temperature, waves)).mean() / 2
    return np.log(2) + (bonds + loops) / model.cell_sites


def residual_entropy(model, points=11):
    """Per site, for whole couplings of a small cell, and the error of its quadrature.

    With x = exp(−2/T) and its denominators cleared, the determinant is a polynomial in x and the
    two Bloch phases. Its lowest order in x counts the ground states.
    """
    couplings = np.repeat([int(term.coupling) for term in model.cell_terms], 2)
    orders = np.abs(couplings).sum() + 1
    steps = _steps(model, 2 * np.pi * np.indices((points, points)).reshape(2, -1).T / points)
    values = []
    for x in np.exp(2j * np.pi * np.arange(orders) / orders):
        power = x ** np.abs(couplings)
        weights = np.sign(couplings) * (power - 1)
        values.append(np.linalg.det(np.diag(1 + power) - weights[:, None] * steps))
    terms = np.fft.fftn(np.reshape(values, (orders, points, points)), norm="forward").real
    terms *= 4.0 ** (model.cell_sites - len(model.cell_terms))
    assert np.abs(terms - terms.round()).max() < 1e-3
    lowest = np.fft.fftshift(next(order for order in terms.round() if order.any()))
    assert not (lowest[0].any() or lowest[:, 0].any())

    on_the_circle = []  # multiple roots there are found less precisely

    def mean_logarithm(angle):  # over the other phase, by Jensen's formula
        row = np.exp(1j * angle * np.arange(points)) @ lowest
        row = np.trim_zeros(row)
        sizes = np.abs(np.roots(row))
        on_the_circle.append(np.isclose(sizes, 1, rtol=0, atol=1e-3).sum() > 1)
        return np.log(abs(row[0])) + np.log(sizes.clip(1)).sum()

    cuts = pairwise(np.linspace(0, np.pi, 7))
    parts = [
        quad(mean_logarithm, *ends, epsabs=1e-11, limit=25, full_output=1)[:2] for ends in cuts
    ]
    value, error = np.sum(parts, axis=0) / (2 * np.pi * model.cell_sites)
    return value, error + 1e-8 * any(on_the_circle)


def transitions(model, window):
    """The temperatures at which the determinant vanishes, which it can only at a zone's corner.

    It is the square of a Pfaffian there, so its root touches zero in a cusp.
    """
    found, grid = [], np.geomspace(*window, 400)
    for wave in np.pi * np.indices((2, 2)).reshape(2, -1).T:
        steps = _steps(model, wave[None])[0]
        couplings = np.repeat([-float(term.coupling) for term in model.hamiltonian], 2)

        def size(T, steps=steps, couplings=couplings):
            matrix = np.eye(len(steps)) - np.tanh(couplings / T)[:, None] * steps
            return abs(np.linalg.det(matrix)) ** 0.5

        sizes = np.array(list(map(size, grid)))
        for k in 1 + np.flatnonzero((sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] < sizes[2:])):
            least = minimize_scalar(size, bracket=grid[k - 1 : k + 2], method="golden", tol=1e-12)
            if least.fun < 1e-4 * max(sizes[k - 1], sizes[k + 1]) and sizes[k - 1] > 1e-9:
                found.append(least.x)
    return sorted(found)
