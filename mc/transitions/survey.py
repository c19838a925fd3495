"""Two tori on whole ladders show where a transition may be: the *candidates*.

One is where order sets in, and another where a peak of the heat capacity grows with the size,
which catches what breaks no symmetry of the states and the translations.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import label

from mc import thresholds
from mc.analysis.blocks import Array
from mc.analysis.diagnostics import few_trips
from mc.analysis.fourier import held_wavevectors, wavevector_numbers
from mc.analysis.pool import Pool
from mc.doubts import Kind
from mc.transitions.heat import heat_capacity
from mc.transitions.order import fluctuations, held_by, sharpness
from spinmodel.doubt import Doubt


class TransitionCandidate(NamedTuple):
    temperature: float
    wavevectors: Array
    """The order has its peaks at these, the strongest first, or none if only c shows it."""
    doubt: Doubt | None = None


class Survey:
    """This compares two tori at the larger one's temperatures, from the hottest down."""

    def __init__(
        self, small: Pool, large: Pool, offsets: tuple[Array, Array], window: tuple[float, float]
    ) -> None:
        self.candidates: list[TransitionCandidate] = []
        self.doubts: list[Doubt] = []
        self._small, self._large = small, large
        self._ordered = thresholds.ORDERED_SHARPNESS[large.torus.model.dimension]
        self._clear = thresholds.CLEAR_GROWTH[large.torus.model.dimension]
        self._temperatures = temperatures = large.ensemble.samples.temperatures
        self._rungs = np.arange(len(temperatures))
        self._ends = np.interp(-np.array(window[::-1]), -temperatures, self._rungs)

        everywhere = held_wavevectors(large.torus)
        shared = held_by(small.torus, everywhere)
        self._wavevectors = everywhere[shared]
        found = fluctuations(large, temperatures)
        self._heights = found[:, wavevector_numbers(large.torus, self._wavevectors)]
        self._misfits = ~shared[found.argmax(axis=1)] & (
            found.max(axis=1) > thresholds.MISFIT_ORDER * large.torus.sites
        )
        self._sharpness = sharpness(large, found, self._wavevectors, offsets[1])
        smaller = sharpness(small, fluctuations(small, temperatures), self._wavevectors, offsets[0])
        # In perfect order the sharpness grows by the logarithm of the ratio of the sites.
        self._growth = (self._sharpness - smaller) / math.log(large.torus.sites / small.torus.sites)

        self._find_order()
        self._find_heat_peaks()
        self._find_gaps()

    def _find_order(self) -> None:
        """Add a candidate at each end of the range of temperatures in which a wavevector orders.

        The strongest wavevector comes first, so that its harmonics add no candidates of their own.
        """
        clear = (self._sharpness > self._ordered) & (self._growth > self._clear)
        stretches = []
        for q in np.flatnonzero(clear.any(axis=0)):
            labels = label(self._growth[:, q] > 0)[0]
            for number in np.unique(labels[clear[:, q]]):
                rungs = np.flatnonzero(labels == number)
                stretches.append((-self._heights[rungs, q].max(), q, rungs[0], rungs[-1]))
        self._explained = np.zeros(len(self._rungs), bool)
        for _, q, first, last in sorted(stretches):
            seeds = first + np.flatnonzero(clear[first : last + 1, q])
            for inside, outside, seed in (
                (first, first - 1, seeds[0]),
                (last, last + 1, seeds[-1]),
            ):
                if outside in self._rungs and not self._explained[inside]:
                    ours, other = self._growth[[inside, outside], q]
                    place = inside + (outside - inside) * ours / (ours - other)
                    equal = self._heights[seed] > thresholds.EQUAL_ORDER * self._heights[seed, q]
                    equal &= self._sharpness[seed] > self._ordered
                    strongest = np.argsort(-self._heights[seed, equal], kind="stable")
                    self._add(place, self._wavevectors[equal][strongest])
            self._explained[
                max(0, first - thresholds.NEARBY_RUNGS) : last + thresholds.NEARBY_RUNGS + 1
            ] = True

    def _find_heat_peaks(self) -> None:
        """Add a candidate where the larger torus's c has a peak above any of the smaller's nearby.

        The two peaks lie at different temperatures, so they cannot be compared rung by rung.
        """
        places = np.arange(2 * len(self._rungs) - 1) / 2
        grid = np.interp(places, self._rungs, self._temperatures)
        small, large = (
            [pool.ensemble.noisy(heat_capacity(pool.ensemble, each)) for each in grid]
            for pool in (self._small, self._large)
        )
        for number in range(1, len(grid) - 1):
            near = slice(
                max(0, number - 2 * thresholds.NEARBY_RUNGS),
                number + 2 * thresholds.NEARBY_RUNGS + 1,
            )
            rival, top = (max(each[near], key=lambda c: c.value) for each in (small, large))
            gain = large[number] - rival
            grows = (
                gain.above(0, thresholds.WINDOW_ERRORS)
                and gain.value > thresholds.GROWING_PEAK * rival.value
            )
            known = any(grid[near][-1] <= c.temperature <= grid[near][0] for c in self.candidates)
            if grows and not known and large[number] == top:
                self._add(places[number], self._wavevectors[:0])

    def _find_gaps(self) -> None:
        """Give the reasons why a transition may have been missed."""
        inside = (self._rungs >= math.floor(self._ends[0])) & (
            self._rungs <= math.ceil(self._ends[1])
        )
        critical = (self._sharpness > self._ordered) & (self._growth > -self._clear / 2)
        if (found := inside & critical.any(axis=1) & ~self._explained).any():
            self.doubts.append(Doubt(Kind.UNCLEAR_ORDER, (self._temperatures[found][0],)))
        if (found := inside & self._misfits).any():
            self.doubts.append(Doubt(Kind.OTHER_PERIOD, (self._temperatures[found][0],)))
        # Replicas cross a transition slowly, and the smaller torus then vouches for what is below.
        pool = self._small if self.candidates else self._large
        samples = pool.ensemble.samples
        rung = samples.colder_rung(samples.unit / self._temperatures[inside][-1])
        if doubt := few_trips(pool.ensemble, rung):
            self.doubts.append(Doubt(Kind.ON_SITES, (pool.torus.sites, doubt)))

    def _add(self, place: float, wavevectors: Array) -> None:
        if (
            self._ends[0] - thresholds.NEARBY_RUNGS
            <= place
            <= self._ends[1] + thresholds.NEARBY_RUNGS
        ):
            temperature = float(np.interp(place, self._rungs, self._temperatures))
            misfit = self._misfits[np.abs(self._rungs - place) <= thresholds.NEARBY_RUNGS].any()
            doubt = Doubt(Kind.OTHER_PERIOD, (temperature,)) if misfit else None
            self.candidates.append(TransitionCandidate(temperature, wavevectors, doubt))
