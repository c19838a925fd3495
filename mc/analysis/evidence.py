"""One torus's samples made ready for estimates, with the reasons there are to doubt them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mc.analysis.blocks import Blocking, decorrelate, drifts, resample, series_of
from mc.analysis.entropy import entropy_series
from mc.analysis.histogram import Density
from mc.analysis.samples import Array, Samples
from mc.energy import RESOLVED, boosted_energies
from mc.run import GROUND
from mc.sampling import Sampling
from mc.settings import McSettings
from mc.tuning import has_rivals, measure_arms
from mc.updates.choice import choose_updates
from spinmodel.model import Model
from spinmodel.torus import Torus

COLD_ENOUGH = 0.99
"""The lowest level's share of the coldest rung. With less, a lower level may lie just beyond."""
FEWEST_TRIPS = 20
"""Replicas that come down from a hot end. Each is one fresh choice among the ground states."""
FEWEST_SHARED = 30
"""Samples common to both sides of a gap in the ladder, for reweighting to bridge it."""
BLOCKED = 0.01
"""A swap rate below this cuts a ladder of given temperatures in two."""


@dataclass(frozen=True)
class Evidence:
    samples: Samples
    blocking: Blocking
    """For the entropy, which feels the slow changes of every rung."""
    draws: Array
    density: Density
    discarded: int
    """Steps at the start of each run."""
    drifting: bool
    pilot_lowest: int
    swap_rates: Array | None
    """Between neighbouring physical rungs; None without swaps."""
    arrivals: Array
    """(2, physical rungs): replicas that came from the hot end, and from the detour's."""
    given_ladder: bool
    needs_detour: bool
    """False if there is none, or if it has turned out to end in other states after all."""

    @classmethod
    def of(cls, model: Model, settings: McSettings, sampling: Sampling) -> Self:
        samples = whole = Samples.of(Torus.of(model, sampling.size), sampling)
        for quarters in (1, 2):
            if not (drifting := drifts(_entropy_series(samples), samples.counts)):
                break
            samples = whole.without_first(whole.counts.shape[1] * quarters // 4)
        else:
            drifting = drifts(_entropy_series(samples), samples.counts)
        blocking = decorrelate(_entropy_series(samples), samples.counts)
        draws = resample(samples.counts.shape, blocking.joined)
        physical = sampling.ladder.physical
        tried, made = np.sum([run.swaps[: physical - 1] for run in sampling.runs], axis=0).T
        swaps = "swap" in choose_updates(model, settings).updates
        return cls(
            samples,
            blocking,
            draws,
            Density.of(samples, draws),
            int(whole.counts[0].sum() - samples.counts[0].sum()),
            drifting,
            sampling.pilot_lowest,
            made / np.maximum(tried, 1) if swaps else None,
            np.sum([run.arrivals[:, :physical] for run in sampling.runs], axis=0),
            settings.temperatures is not None,
            sampling.ladder.has_detour and not _detour_went_astray(samples, sampling),
        )

    def error(self, values: Array) -> float:
        """From a quantity's values on the sample and its resamples."""
        return float(np.std(values[1:])) * self.blocking.widening

    @property
    def too_warm(self) -> str | None:
        samples = self.samples
        share = samples.means[-1, GROUND]
        if self.pilot_lowest < samples.lowest - samples.couplings.slack:
            return "tuning found a lower energy than the runs did; raise mc.thermalization"
        if samples.betas[-1] * samples.couplings.slack * RESOLVED > 0.99 and share < COLD_ENOUGH:
            return "the lowest levels are too close to tell apart; type the couplings more simply"
        if share >= COLD_ENOUGH:
            return None
        remedy = "add colder mc.temperatures" if self.given_ladder else "raise mc.thermalization"
        return (
            f"the coldest temperature, {samples.temperatures[-1]:.3g}, is too warm: only "
            f"{share:.1%} of its samples have the lowest energy; {remedy}"
        )

    @property
    def broken(self) -> str | None:
        """Why reweighting cannot join the rungs up."""
        gaps = np.flatnonzero(self.density.shared < FEWEST_SHARED)
        if not len(gaps):
            return None
        hot, cold = self.samples.temperatures[gaps[0] : gaps[0] + 2]
        remedy = "add mc.temperatures between" if self.given_ladder else "raise mc.steps"
        return f"the energies at T = {cold:.3g} and {hot:.3g} hardly overlap; {remedy}"

    def unreached(self, rung: int, *, for_entropy: bool = False) -> str | None:
        """Why too few replicas came down to `rung` for it to have forgotten how it began.

        Where given temperatures are too far apart to swap, each answers for itself.
        """
        if self.swap_rates is None:
            return None
        if self.given_ladder and not for_entropy and np.any(self.swap_rates[:rung] < BLOCKED):
            return None
        if (trips := self.arrivals[0, rung]) < FEWEST_TRIPS:
            return (
                f"only {trips} replicas made the trip from the hottest temperature to "
                f"{self.samples.temperatures[rung]:.3g}; raise mc.steps"
            )
        has_ground_states = self.samples.means[rung, GROUND] > 1 - COLD_ENOUGH
        trips = self.arrivals[1, -1]
        if self.needs_detour and has_ground_states and trips < FEWEST_TRIPS:
            return (
                f"only {trips} replicas came down the detour, so families of ground states may "
                "be missing; raise mc.steps"
            )
        return None

    @property
    def unsteady(self) -> str | None:
        if self.drifting:
            return "the averages were still drifting; raise mc.thermalization"
        return self.blocking.doubt


def _detour_went_astray(samples: Samples, sampling: Sampling) -> bool:
    ladder, states = sampling.ladder, sampling.lowest_states(samples.couplings.slack)
    if not len(states):
        return False
    boosted = boosted_energies(samples.torus, samples.couplings, states, ladder.boosts[-1])
    return has_rivals(measure_arms(ladder, sampling.runs, samples.unit)[1], boosted.min())


def _entropy_series(samples: Samples) -> Array:
    return series_of(entropy_series(samples), samples.counts)
