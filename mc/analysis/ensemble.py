"""An ensemble is one torus's samples past their start, blocked, resampled and reweighted.

Every estimate and every diagnostic is computed from it.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from mc.analysis.blocks import Blocking, decorrelate, drifts, join, series_of, series_of_rows
from mc.analysis.entropy import entropy_series
from mc.analysis.reweighting import DensityOfStates
from mc.analysis.samples import Array, Samples
from mc.settings import McSettings
from mc.tempering.coupling_ladder import admits_other_states, scaled_energies
from mc.tempering.sampling import Sampling
from mc.tempering.spacing import energy_curves
from mc.thresholds import BLOCK_AGES, DISCARDED_SHARES, FORGOTTEN, LARGE_TORUS_START
from mc.updates.choice import choose_updates
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Torus


@dataclass(frozen=True)
class Ensemble:
    samples: Samples
    blocking: Blocking
    """The blocks are those of the entropy, which feels the slow changes of every rung."""
    density: DensityOfStates
    discarded: int
    """This many measured steps are left out at the start of each run."""
    start: int
    """This is the first step that counts, thermalization included."""
    drifting: bool
    pilot_lowest: int
    swap_rates: Array | None
    """Neighbouring physical rungs swap at these rates. It is None without swaps."""
    trip_counts: Array
    """So many replicas reached each rung from the hot end (row 0), and from the coupling
    ladder's (row 1)."""
    ages: Array
    """The replica on each rung typically left a hot end this many steps before, so the rung
    remembers nothing older. This shows most replicas being stuck while a few quick ones make
    many round trips. It is zero without swaps."""
    given_ladder: bool
    merged_levels: bool
    needs_coupling_ladder: bool
    """This is false if there is none, or if it turned out to end in other states."""
    two_sided: bool
    """This is true of the limit's tori, where one run was heated and the other cooled."""

    @classmethod
    def of(cls, model: Hamiltonian, settings: McSettings, sampling: Sampling) -> Self:
        whole = Samples.of(Torus.of(model, sampling.size), sampling)
        physical = sampling.ladder.physical
        swaps = "swap" in choose_updates(model, settings).updates
        counts = np.sum([run.trip_counts[:, :physical] for run in sampling.runs], axis=0)
        ages = _ages(counts[2] / whole.counts.sum(), sampling) * swaps
        two_sided = sampling.pilot_states is not None
        if two_sided:
            samples = whole.without_share(LARGE_TORUS_START)
            drifting = drifts(_entropy_series(samples), samples.counts)
        else:
            unforgotten = FORGOTTEN * ages.max() - settings.thermalization
            samples, drifting = _past_the_start(whole, unforgotten)
        discarded = int(whole.counts[0].sum() - samples.counts[0].sum())
        blocking = decorrelate(_entropy_series(samples), samples.counts, BLOCK_AGES * ages.max())
        tried, made = np.sum([run.swaps[: physical - 1] for run in sampling.runs], axis=0).T
        return cls(
            samples,
            blocking,
            DensityOfStates.of(samples, blocking.joined),
            discarded,
            settings.thermalization + discarded,
            drifting,
            sampling.pilot_lowest,
            made / np.maximum(tried, 1) if swaps else None,
            counts[:2],
            ages,
            settings.temperatures is not None,
            _merges_levels(samples, sampling),
            sampling.ladder.has_coupling_ladder and not _ends_in_other_states(samples, sampling),
            two_sided,
        )

    def error(self, values: Array) -> float:
        """Return a quantity's error, from its values on the rows of the jackknife."""
        counts = join(self.samples.counts, self.blocking.joined)
        return decorrelate(series_of_rows(values, counts), counts).error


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


def _merges_levels(samples: Samples, sampling: Sampling) -> bool:
    """Tell whether rounding the couplings has put different energies in the lowest level."""
    torus, slack = samples.torus, samples.couplings.slack
    if not (slack and torus.model.rational):
        return False
    return len({torus.exact_energy(state) for state in sampling.lowest_states(slack)}) > 1


def _past_the_start(whole: Samples, steps: float) -> tuple[Samples, bool]:
    """Leave out `steps`, and more while the rest drifts, but never more than half.

    Also return whether it still drifts.
    """
    blocks = whole.counts.shape[1]
    least = math.ceil(max(steps, 0) / whole.counts[0, 0])
    some, most = (int(blocks * share) for share in DISCARDED_SHARES)
    least = least if least <= most else 0
    for first in sorted({least, max(least, some), most}):
        samples = whole.without_first(first)
        if not drifts(_entropy_series(samples), samples.counts):
            return samples, False
    return samples, True


def _ends_in_other_states(samples: Samples, sampling: Sampling) -> bool:
    ladder, states = sampling.ladder, sampling.lowest_states(samples.couplings.slack)
    if not len(states):
        return False
    scaled = scaled_energies(samples.torus, samples.couplings, states, ladder.soft_factors[-1])
    return admits_other_states(energy_curves(ladder, sampling.runs, samples.unit)[1], scaled.min())


def _entropy_series(samples: Samples) -> Array:
    return series_of(entropy_series(samples), samples.counts)
