"""The slow and obvious twin of the sampler: every state of a small torus, weighed."""

import math
from functools import cache

import numpy as np
import pytest

from mc.engine import solve
from mc.settings import McSettings
from spinmodel.input.model import Model
from spinmodel.torus import Torus

PAPER = Model(lattice="kagome", J=[-1, 10, 10])
TRIANGULAR = Model(lattice="triangular", J=[1])
FALSE_ALARM = 4.5
"""Errors. The seeds are fixed, and a change of stream would trip one check in 100,000."""


def slow_except(cases, *quick):
    """The cases of a test, of which only those named run in `make test`."""
    assert all(case in cases for case in quick)
    return [pytest.param(case, marks=() if case in quick else pytest.mark.slow) for case in cases]


class Enumerated:
    def __init__(self, model, size):
        self.torus = torus = Torus.of(model, size)
        self.states = np.indices((model.states,) * torus.sites, np.uint8).reshape(torus.sites, -1).T
        self.energies = torus.energy(self.states)
        self.lowest = self.energies.min()
        self.is_ground = self.energies - self.lowest < 1e-11 * np.ptp(self.energies)
        self.entropy = math.log(self.is_ground.sum()) / torus.sites
        self.levels, self.level_of = np.unique(self.energies, return_inverse=True)
        self.degeneracies = np.bincount(self.level_of)

    def _weights(self, temperature):
        weights = self.degeneracies * np.exp((self.lowest - self.levels) / temperature)
        return weights / weights.sum()

    def thermal(self, temperature):
        """Energy and heat capacity per site."""
        weights = self._weights(temperature)
        mean = weights @ self.levels
        variance = weights @ (self.levels - mean) ** 2
        return mean / self.torus.sites, variance / temperature**2 / self.torus.sites

    def cumulants(self, beta):
        """κ1 … κ4 of the total energy over the lowest, and ln Z on that scale."""
        levels = self.levels - self.lowest
        weights = self.degeneracies * np.exp(-beta * levels)
        mean = np.average(levels, weights=weights)
        m2, m3, m4 = (np.average((levels - mean) ** n, weights=weights) for n in (2, 3, 4))
        return np.array([mean, m2, m3, m4 - 3 * m2**2]), math.log(weights.sum())

    def observables(self, temperature):
        """Magnetisation, its size, and the correlations of three shells."""
        if not hasattr(self, "_by_level"):
            model, states = self.torus.model, self.states
            moment = model.shape(1)[states].mean(axis=1)
            phases = np.exp(2j * np.pi * states / model.states)
            values = [moment, np.abs(moment if model.spin_values else phases.mean(axis=1))]
            for shell in model.correlation_shells:
                i, j = np.concatenate([self.torus.placements(bond) for bond in shell]).T
                values.append(model.shape(2)[states[:, i], states[:, j]].mean(axis=1))
            self._by_level = [np.bincount(self.level_of, v) / self.degeneracies for v in values]
        return self._by_level @ self._weights(temperature)


@cache
def enumerated(model, size):
    return Enumerated(model, size)


def score(estimate, truth):
    """How many errors a trusted estimate is off."""
    assert estimate.ok, estimate.reason
    return (estimate.value - truth) / estimate.error


def assert_thermal(points, exact):
    """Every e and c is trusted and right, and so are nine in ten of the other averages."""
    others = [
        e for p in points for e in (p.magnetisation, p.absolute_magnetisation, *p.correlations)
    ]
    assert np.mean([estimate.ok for estimate in others]) >= 0.9
    for point in points:
        estimates = [point.energy, point.heat_capacity]
        estimates += [point.magnetisation, point.absolute_magnetisation, *point.correlations]
        truths = [*exact.thermal(point.T), *exact.observables(point.T)]
        for number, (estimate, truth) in enumerate(zip(estimates, truths, strict=True)):
            if number < 2 or estimate.ok:
                assert abs(score(estimate, truth)) < FALSE_ALARM, (point.T, number, estimate, truth)


def entropies(result):
    return list(dict(result.entropy).values())


def sample(model, size, folder=None, **settings):
    """The sampler's result from a short job on one torus."""
    settings = {"steps": 2000, "thermalization": 200} | settings
    return solve(model, McSettings(sizes=[size], **settings), folder=folder).sizes[0]
