"""An ensemble is one torus's samples past their start, blocked, resampled and reweighted.

Every estimate and every diagnostic is computed from it.
"""

import math
from typing import Self

import numpy as np

from mc.analysis.blocks import Array, decorrelate, drifts, join, series_of, series_of_rows
from mc.analysis.noisy import Noisy
from mc.analysis.reweighting import DensityOfStates
from mc.analysis.samples import Samples
from mc.settings import McSettings
from mc.tempering.coupling_ladder import admits_other_states, scaled_energies
from mc.tempering.sampling import Sampling
from mc.tempering.simulation import Simulation
from mc.tempering.spacing import energy_curves
from mc.thresholds import BLOCK_AGES, DISCARDED_SHARES, FORGOTTEN, LARGE_TORUS_START
from mc.updates.choice import choose_updates
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Torus


class Ensemble:
    def __init__(self, model: Hamiltonian, settings: McSettings, sampling: Sampling) -> None:
        whole = Samples.of(Torus.of(model, sampling.size), sampling)
        physical, runs = sampling.ladder.physical, sampling.runs
        swaps = "swap" in choose_updates(model, settings).updates
        self.sampling = sampling
        self.given_ladder = settings.temperatures is not None
        self.two_sided = sampling.pilot_states is not None
        """This is true of a large torus, where one run was heated and the others cooled."""

        tried, made = np.sum([run.swaps[: physical - 1] for run in runs], axis=0).T
        self.swap_rates = made / np.maximum(tried, 1) if swaps else None
        """Neighbouring physical rungs swap at these rates."""
        counts = np.sum([run.trip_counts[:, :physical] for run in runs], axis=0)
        self.trips, self.coupling_trips = counts[0], int(counts[1, -1])
        """So many replicas reached each rung from the hot end, and so many the coldest rung from
        the hot end of the coupling ladder."""
        self.ages = _ages(counts[2] / whole.counts.sum(), sampling) * swaps
        """The replica on each rung typically left a hot end this many steps before, so the rung
        remembers nothing older. This shows most replicas being stuck while a few quick ones make
        many round trips. It is zero without swaps."""

        if self.two_sided:
            samples = whole.without_share(LARGE_TORUS_START)
        else:
            samples = _past_the_start(whole, FORGOTTEN * self.ages.max() - settings.thermalization)
        self.samples, self.drifting = samples, _drifts(samples)
        self.discarded = int(whole.counts[0].sum() - samples.counts[0].sum())
        """This many measured steps are left out at the start of each run."""
        self.start = settings.thermalization + self.discarded
        """This is the first step that counts, thermalization included."""

        series = series_of(samples.entropy_sums(), samples.counts)
        self.blocking = decorrelate(series, samples.counts, BLOCK_AGES * self.ages.max())
        """The blocks are those of the entropy, which feels the slow changes of every rung."""
        self.density = DensityOfStates.of(samples, self.blocking.joined)

        lowest_states = sampling.lowest_states(samples.couplings.slack)
        self.obeys_masks = not model.constraint or bool(samples.torus.allows(lowest_states).all())
        """This is false if even the lowest states meet an entry that a table forbids."""
        self.merged_levels = bool(samples.couplings.slack and model.rational) and (
            len({samples.torus.exact_energy(state) for state in lowest_states}) > 1
        )
        """This is true if rounding the couplings has put different energies in the lowest level."""
        self.needs_coupling_ladder = sampling.ladder.has_coupling_ladder
        """This is false if there is none, or if it turned out to end in other states."""
        if self.needs_coupling_ladder and len(lowest_states):
            factor = sampling.ladder.soft_factors[-1]
            scaled = scaled_energies(samples.torus, samples.couplings, lowest_states, factor)
            curve = energy_curves(sampling.ladder, runs, samples.unit)[1]
            self.needs_coupling_ladder = not admits_other_states(curve, scaled.min())

    @classmethod
    def of(cls, simulation: Simulation) -> Self:
        return cls(simulation.tuner.torus.model, simulation.settings, simulation.sampling)

    def noisy(self, rows: Array) -> Noisy:
        """Give a quantity its error, from its values on the sample and on each resample."""
        counts = join(self.samples.counts, self.blocking.joined)
        return Noisy(float(rows[0]), decorrelate(series_of_rows(rows, counts), counts).error)


def _ages(means: Array, sampling: Sampling) -> Array:
    """Stretch the rungs' mean ages to the time scale of the slowest replicas.

    While a rarely entered family is still filling up, its few replicas grow as old as the run
    and the mean stays low. Ages weighted by age are twice the slowest decay time, whatever the
    quick replicas do.
    """
    physical = sampling.ladder.physical
    last = np.array([run.trips[run.permutation[:physical], 2] for run in sampling.runs], float)
    slowest = np.sum(last**2) / (2 * max(last.sum(), 1))
    return means * max(1.0, slowest / max(means.max(), 1))


def _past_the_start(whole: Samples, steps: float) -> Samples:
    """Leave out `steps`, and more while the rest drifts, but never more than half."""
    least = math.ceil(max(steps, 0) / whole.counts[0, 0])
    some, most = (int(whole.counts.shape[1] * share) for share in DISCARDED_SHARES)
    least = least if least <= most else 0
    for first in (least, max(least, some)):
        if not _drifts(samples := whole.without_first(first)):
            return samples
    return whole.without_first(most)


def _drifts(samples: Samples) -> bool:
    return drifts(series_of(samples.entropy_sums(), samples.counts), samples.counts)
