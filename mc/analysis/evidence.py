"""One torus's samples made ready for estimates, with the reasons there are to doubt them."""

import math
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
from spinmodel.series import cumulants
from spinmodel.torus import Torus

COLD_ENOUGH = 0.99
"""The lowest level's share of the coldest rung. With less, a lower level may lie just beyond."""
FEWEST_TRIPS = 20
"""Replicas that come down from a hot end. Each is one fresh choice among the ground states."""
FORGOTTEN, FEWEST_AGES, BLOCK_AGES = 2.5, 12, 2
"""In the longest age: the start to leave out, all runs together, and one block."""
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
    start: int
    """The first step that counts, thermalization included."""
    drifting: bool
    pilot_lowest: int
    swap_rates: Array | None
    """Between neighbouring physical rungs; None without swaps."""
    arrivals: Array
    """(2, physical rungs): replicas that came from the hot end, and from the detour's."""
    ages: Array
    """By rung, the typical steps since its occupant left a hot end: the longest that the rung can
    remember anything. A few quick replicas can make many trips while most are stuck, and this
    shows it. Zero without swaps."""
    given_ladder: bool
    merged_levels: bool
    needs_detour: bool
    """False if there is none, or if it has turned out to end in other states after all."""

    @classmethod
    def of(cls, model: Model, settings: McSettings, sampling: Sampling) -> Self:
        whole = Samples.of(Torus.of(model, sampling.size), sampling)
        physical = sampling.ladder.physical
        swaps = "swap" in choose_updates(model, settings).updates
        journeys = np.sum([run.arrivals[:, :physical] for run in sampling.runs], axis=0)
        ages = _ages(journeys[2] / whole.counts.sum(), sampling) * swaps
        samples, drifting = _past_the_start(whole, FORGOTTEN * ages.max() - settings.thermalization)
        discarded = int(whole.counts[0].sum() - samples.counts[0].sum())
        blocking = decorrelate(_entropy_series(samples), samples.counts, BLOCK_AGES * ages.max())
        draws = resample(samples.counts.shape, blocking.joined)
        tried, made = np.sum([run.swaps[: physical - 1] for run in sampling.runs], axis=0).T
        return cls(
            samples,
            blocking,
            draws,
            Density.of(samples, draws),
            discarded,
            settings.thermalization + discarded,
            drifting,
            sampling.pilot_lowest,
            made / np.maximum(tried, 1) if swaps else None,
            journeys[:2],
            ages,
            settings.temperatures is not None,
            _merges_levels(samples, sampling),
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
        at_limit = samples.betas[-1] * samples.couplings.slack * RESOLVED > 0.99
        if self.merged_levels or (at_limit and share < COLD_ENOUGH):
            return (
                "the lowest levels are too close to tell apart; type the couplings with fewer "
                'digits, or as fractions such as "1/3"'
            )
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
        cut_off = self.swap_rates is None or np.any(self.swap_rates[:rung] < BLOCKED)
        can_stick = self.samples.temperatures < math.sqrt(cumulants(self.samples.torus.model)[1])
        if len(self.samples.counts) == 1 and can_stick[rung] and (cut_off or can_stick[0]):
            return "one run that never gets hot cannot show that it is not stuck; raise mc.runs"
        if self.swap_rates is None or (cut_off and self.given_ladder and not for_entropy):
            return None
        if (trips := self.arrivals[0, rung]) < FEWEST_TRIPS:
            return (
                f"only {trips} replicas made the trip from the hottest temperature to "
                f"{self.samples.temperatures[rung]:.3g}; raise mc.steps"
            )
        age = self.ages[rung] * (for_entropy or not self.given_ladder)
        if self.start < FORGOTTEN * age or self.samples.counts.sum() < FEWEST_AGES * age:
            return (
                f"replicas stay cold for {age:.0f} steps or more, too long for these runs to "
                "forget how they began; raise mc.thermalization and mc.steps"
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


def _ages(means: Array, sampling: Sampling) -> Array:
    """The rungs' mean ages, stretched to the time scale of the slowest replicas.

    While a rarely entered family is still filling up, its few replicas grow as old as the run
    and the mean stays low. Ages weighted by age are twice the slowest decay time, whatever the
    quick replicas do.
    """
    physical = sampling.ladder.physical
    last = np.array([run.journeys[run.occupants[:physical], 2] for run in sampling.runs], float)
    slowest = np.sum(last**2) / (2 * max(last.sum(), 1))
    return means * max(1.0, slowest / max(means.max(), 1))


def _merges_levels(samples: Samples, sampling: Sampling) -> bool:
    """Whether rounding the couplings has put states of different energies in the lowest level."""
    torus, slack = samples.torus, samples.couplings.slack
    if not (slack and torus.model.rational):
        return False
    return len({torus.exact_energy(state) for state in sampling.lowest_states(slack)}) > 1


def _past_the_start(whole: Samples, steps: float) -> tuple[Samples, bool]:
    """Leave out `steps`, and more while the rest drifts, but never more than half.

    Also returns whether it still drifts.
    """
    blocks = whole.counts.shape[1]
    least = math.ceil(max(steps, 0) / whole.counts[0, 0])
    least = least if least <= blocks // 2 else 0
    for first in sorted({least, max(least, blocks // 4), blocks // 2}):
        samples = whole.without_first(first)
        if not drifts(_entropy_series(samples), samples.counts):
            return samples, False
    return samples, True


def _detour_went_astray(samples: Samples, sampling: Sampling) -> bool:
    ladder, states = sampling.ladder, sampling.lowest_states(samples.couplings.slack)
    if not len(states):
        return False
    boosted = boosted_energies(samples.torus, samples.couplings, states, ladder.boosts[-1])
    return has_rivals(measure_arms(ladder, sampling.runs, samples.unit)[1], boosted.min())


def _entropy_series(samples: Samples) -> Array:
    return series_of(entropy_series(samples), samples.counts)
