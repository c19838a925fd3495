"""The snapshots of all runs and rungs of a torus are pooled here, and weighed for any temperature.

The weights are those of Shirts and Chodera, J. Chem. Phys. 129, 124105 (2008), with the free
energies that the histogram of all steps gives.
"""

import math
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from mc import thresholds
from mc.analysis.blocks import Array, decorrelate, without_rounding
from mc.analysis.diagnostics import few_trips, not_ground_states
from mc.analysis.ensemble import Ensemble
from mc.analysis.noisy import Noisy, no_value
from mc.doubts import Kind
from mc.kernel.run import BLOCKS
from mc.tempering.snapshots import unpacked
from spinmodel.doubt import Doubt
from spinmodel.estimate import Estimate


class Weighed(NamedTuple):
    """These states of a pool make up a Boltzmann distribution."""

    states: NDArray[np.intp]
    weights: Array
    rung: int
    """The distribution is no colder than this rung."""
    energy_error: float
    """The free energies leave its mean energy so uncertain."""
    doubt: Doubt | None

    @property
    def effective(self) -> float:
        """Return the number of equally weighted states that would be worth as much."""
        return 1 / float(self.weights @ self.weights)


class Pool:
    """A pool's states are numbered by (run, snapshot, rung), and lie past the runs' start."""

    def __init__(self, ensemble: Ensemble) -> None:
        self.ensemble, samples = ensemble, ensemble.samples
        self.torus, rungs = samples.torus, len(samples.betas)
        runs = [kept for _, kept in sorted(ensemble.sampling.snapshots.items()) if len(kept.steps)]
        steps = reduce(np.intersect1d, [kept.steps for kept in runs] or [np.zeros(0, np.int64)])
        self.steps = steps = steps[steps > ensemble.discarded]
        self.empty = not len(steps)
        if self.empty:
            return
        shared = [np.isin(kept.steps, steps) for kept in runs]
        self._packed = np.vstack(
            [np.concatenate(k.states[s]) for k, s in zip(runs, shared, strict=True)]
        )
        energies = [kept.energies[s] for kept, s in zip(runs, shared, strict=True)]
        self.energies = np.ravel(energies) - samples.lowest
        levels, level_of = np.unique(self.energies, return_inverse=True)
        free = ensemble.density.free_energies
        self._log_weights = -np.concatenate(
            [
                logsumexp(free - np.outer(part, samples.betas), axis=1)
                for part in np.array_split(
                    levels, 1 + len(levels) * rungs // thresholds.CHUNK_SITES
                )
            ]
        )[level_of]
        blocks = min(max(math.ceil(BLOCKS / len(runs)), thresholds.FEWEST_BLOCKS_A_RUN), len(steps))
        by_run = np.arange(len(steps)) * blocks // len(steps) + blocks * np.c_[: len(runs)]
        self.blocks = np.repeat(by_run, rungs)
        self._counts = np.bincount(by_run.ravel()).reshape(len(runs), blocks).astype(float)
        self._stride = int(np.diff(steps, prepend=0).min())

    @property
    def notes(self) -> tuple[str, ...]:
        """Say what the snapshots rest on, if some steps were made without them."""
        steps = 0 if self.empty else self._stride * int(self._counts.sum())
        if not steps or steps >= self.ensemble.samples.counts.sum() - 2 * self._stride * len(
            self._counts
        ):
            return ()
        return (f"S(q) rests on the {steps} steps of all runs that were made with [measure]",)

    def spins(self, states: NDArray[np.intp]) -> Iterator[NDArray[np.uint8]]:
        """Yield the spins of these states in order, as arrays (some states, sites)."""
        for part in np.array_split(
            states, 1 + len(states) * self.torus.sites // thresholds.CHUNK_SITES
        ):
            if len(part):
                yield unpacked(self._packed[part], self.torus)

    def at(self, temperature: float) -> Weighed | None:
        """Weigh the states for a temperature, which may be 0. There may be none to weigh."""
        ensemble, samples = self.ensemble, self.ensemble.samples
        if self.empty:
            return None
        if not temperature:
            states = np.flatnonzero(self.energies <= samples.couplings.slack)
            return self._evenly(states, len(samples.betas) - 1, not_ground_states(ensemble))
        beta = samples.unit / temperature
        weights = softmax(self._log_weights - beta * self.energies)
        states = np.flatnonzero(weights > thresholds.CANCELLATION * weights.max())
        error = ensemble.noisy(ensemble.density.weights(beta)[0] @ ensemble.density.energies).error
        rung = samples.colder_rung(beta)
        return self._judged(Weighed(states, weights[states], rung, error, None))

    def evenly_at(self, temperature: float) -> Weighed | None:
        """Draw states at equal steps of their cumulative weight, as many as they are worth."""
        if (weighed := self.at(temperature)) is None:
            return None
        count, total = (
            min(math.ceil(weighed.effective), thresholds.MOST_STATES),
            np.cumsum(weighed.weights),
        )
        drawn = np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])
        return weighed._replace(states=weighed.states[drawn], weights=np.full(count, 1 / count))

    def on_rung(self, rung: int) -> Weighed | None:
        """Take a rung's own states, which are fewer than `at` weighs and so quicker to measure."""
        if self.empty:
            return None
        rungs = len(self.ensemble.samples.betas)
        return self._evenly(np.arange(rung, len(self.energies), rungs), rung, None)

    def average(self, weighed: Weighed, values: Array) -> Noisy:
        """Average `values`, which has a number for each weighed state."""
        mean = float(weighed.weights @ values)
        excess = without_rounding(values - mean, mean) * weighed.weights
        series = np.bincount(self.blocks[weighed.states], excess, self._counts.size)
        energies = self.energies[weighed.states]
        offsets = energies - weighed.weights @ energies
        variance = max(
            float(weighed.weights @ offsets**2), weighed.energy_error**2, thresholds.UNDERFLOW
        )
        found = self.noisy(weighed, mean, np.asarray(series, float))
        return found.widened(float(excess @ offsets) / variance * weighed.energy_error)

    def noisy(self, weighed: Weighed, mean: float, series: Array) -> Noisy:
        """Give an average its error, from what each block adds to it beyond its share."""
        memory = thresholds.BLOCK_AGES * self.ensemble.ages[weighed.rung] / self._stride
        blocking = decorrelate(series.reshape(self._counts.shape), self._counts, memory)
        return Noisy(mean, blocking.error, weighed.doubt or blocking.doubt)

    @property
    def missing(self) -> Estimate:
        """This stands for any average where there were no states to weigh."""
        return no_value(Doubt(Kind.UNMEASURED if self.empty else Kind.NO_GROUND_SNAPSHOT))

    def _evenly(self, states: NDArray[np.intp], rung: int, doubt: Doubt | None) -> Weighed | None:
        if not len(states):
            return None
        return self._judged(Weighed(states, np.full(len(states), 1 / len(states)), rung, 0, doubt))

    def _judged(self, weighed: Weighed) -> Weighed:
        """Doubt too few states, or a large torus whose runs may all be stuck in the same sector."""
        doubt = weighed.doubt
        if not doubt and weighed.effective < thresholds.FEWEST_EVENTS:
            doubt = Doubt(Kind.FEW_SNAPSHOTS)
        if not doubt and self.ensemble.two_sided:
            doubt = few_trips(self.ensemble, weighed.rung)
        return weighed._replace(doubt=doubt)
