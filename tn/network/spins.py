"""The spins, in a form that no symmetry of the spins can change.

A contraction holds one of the phases that a symmetry relates, or a mean over some of them. What is
measured with these functions is the mean over all, as it is on a torus.
"""

import numpy as np

from spinmodel.hamiltonian import Hamiltonian
from spinmodel.structure import spin_components
from tn.arrays import Array
from tn.tiles.symmetry import orbits, spin_symmetries

ROUNDING = 1e-12


def spin_size(model: Hamiltonian) -> float:
    """Return the largest length of a spin, which is the scale of all that is measured."""
    return float(np.linalg.norm(spin_components(model), axis=0).max())


def symmetric_moment(model: Hamiltonian) -> Array:
    """Return what the field couples to, by state, as a mean over the symmetries."""
    orbit = orbits(np.array([range(model.states), *spin_symmetries(model)]))
    moment = model.shape(1)
    means = (np.bincount(orbit, moment) / np.bincount(orbit))[orbit]
    return np.where(np.abs(means) > ROUNDING * np.abs(moment).max(), means, 0.0)


def symmetric_products(model: Hamiltonian, components: Array) -> Array:
    """Return [state, state]: the scalar product of two spins, as a mean over the symmetries."""
    pairs = np.arange(model.states**2).reshape(model.states, -1)
    images = [pairs[np.ix_(p, p)].ravel() for p in spin_symmetries(model)]
    orbit = orbits(np.array([pairs.ravel(), *images]))
    products = (components.T @ components).ravel()
    return (np.bincount(orbit, products) / np.bincount(orbit))[orbit].reshape(pairs.shape)


def symmetric_components(model: Hamiltonian, components: Array) -> Array:
    """Return [component, state]: a vector whose scalar products are the `symmetric_products`."""
    squares, vectors = np.linalg.eigh(symmetric_products(model, components))
    kept = squares > ROUNDING * squares[-1]
    return np.asarray((vectors[:, kept] * squares[kept] ** 0.5).T)
