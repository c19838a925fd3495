"""The magnetic averages of a small torus, from the enumeration of every configuration."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from compare.enumeration import MAX_CONFIGURATIONS, Spectrum, half_states, level_numbers, spectrum
from spinmodel.measure import Wavevector
from spinmodel.structure import holds, spin_components, waves
from spinmodel.torus import Torus

MOST_WAVEVECTORS = 32
"""S(q) is summed at the first wavevectors only, and for at most twice the work of the levels."""

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Moments:
    levels: Spectrum
    powers: Array
    """These are the means of M, M², |M|, |M|² and |M|⁴ over each level, for the total moment."""
    waves: dict[Wavevector, Array]
    """This is the mean of S(q) over each level."""

    def at(self, temperature: float) -> tuple[dict[str, float], dict[Wavevector, float]]:
        """Return the averages by their fields' names, and S(q). The temperature may be 0."""
        levels, sites = self.levels, self.levels.sites
        boltzmann = np.exp(-levels.gaps / temperature) if temperature else levels.gaps == 0
        weights = levels.counts * boltzmann / (levels.counts @ boltzmann.astype(float))
        moment, square, order, order2, order4 = (weights @ self.powers).tolist()
        found = {"magnetisation": moment / sites, "absolute_magnetisation": order / sites}
        if temperature:
            thermal = levels.thermal(temperature)
            found["entropy"] = thermal["ln_z"] + thermal["energy"] / temperature
            found["susceptibility"] = (square - moment**2) / sites / temperature
        if order2**2 > 0:
            found["binder"] = 1 - order4 / (3 * order2**2)
        return found, {q: float(weights @ means) for q, means in self.waves.items()}


@lru_cache(maxsize=16)
def moments(torus: Torus, wavevectors: tuple[Wavevector, ...] = ()) -> Moments | None:
    """Return None if the torus cannot be enumerated, or has too many levels for its states."""
    if not (levels := spectrum(torus)):
        return None
    model, count = torus.model, len(levels.gaps)
    halves = half_states(torus)
    (firsts, first_kind), (rests, rest_kind) = (_compositions(h, model.states) for h in halves)
    if count * len(firsts) * len(rests) > MAX_CONFIGURATIONS:  # each bin costs as a configuration
        return None
    most = min(MOST_WAVEVECTORS, 2 * MAX_CONFIGURATIONS // model.states**torus.sites)
    held = [q for q in dict.fromkeys(wavevectors) if holds(torus.periods, q)][:most]
    factors = [_wave_factors(torus, halves, q) for q in held]
    powers, totals = np.zeros((count, 5)), np.zeros((len(held), count))
    for kind, composition in enumerate(firsts):
        histogram = np.zeros(count * len(rests))
        for rows, numbers in level_numbers(torus, np.flatnonzero(first_kind == kind)):
            for total, (outer, inner) in zip(totals, factors, strict=True):
                total += np.bincount(numbers.ravel(), (outer[rows] @ inner).ravel(), count)
            numbers += rest_kind * count
            histogram += np.bincount(numbers.ravel(), minlength=len(histogram))
        powers += histogram.reshape(len(rests), count).T @ _powers(torus, composition + rests)
    by_wave = dict(zip(held, totals / levels.counts / torus.sites, strict=True))
    return Moments(levels, powers / levels.counts[:, None], by_wave)


def _compositions(states: NDArray[np.intp], q: int) -> tuple[Array, NDArray[np.intp]]:
    """List how many spins can be in each state, and number the configurations by that list."""
    counts = np.stack([(states == state).sum(axis=0) for state in range(q)], axis=1)
    kinds, numbers = np.unique(counts, axis=0, return_inverse=True)
    return kinds.astype(float), numbers.ravel()


def _powers(torus: Torus, compositions: Array) -> Array:
    components = spin_components(torus.model)
    moment = compositions @ torus.model.shape(1)
    order = np.linalg.norm(compositions @ components.T, axis=1)
    order[order < torus.sites * 2.0**-50 * np.abs(components).max()] = 0  # the cosines' rounding
    return np.column_stack([moment, moment**2, order, order**2, order**4])


def _wave_factors(
    torus: Torus, halves: Sequence[NDArray[np.intp]], wavevector: Wavevector
) -> tuple[Array, Array]:
    """The product of these is |A + B|², where A and B are the amplitudes of the two halves."""
    rows = np.split(waves(torus, [wavevector])[..., 0], [len(halves[0])], axis=1)
    first, rest = (
        np.vstack([wave @ component[states] for component in spin_components(torus.model)])
        for wave, states in zip(rows, halves, strict=True)
    )
    outer = np.vstack([(first**2).sum(axis=0), np.ones(first.shape[1]), 2 * first])
    return outer.T, np.vstack([np.ones(rest.shape[1]), (rest**2).sum(axis=0), rest])
