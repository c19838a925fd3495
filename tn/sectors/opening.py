"""Opening a sector: a contraction of every tile, from a boundary that favours the sector's.

A boundary that offers only the sector's tiles frames a hole of any size, so it shows what the
largest affordable hole cannot.

Lines that cross the whole plane enter no hole. If one gains more entropy by wandering than it
takes from its surroundings, the sector is still a fixed point of both algorithms, but an unstable
one. A boundary that faintly offers the other tiles seeds such lines, and they multiply.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tn.arrays import Array
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.network.reduced import MAX_LABELS, Network
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.sectors.families import Family
from tn.sectors.trial import Trial, best_converged, repeated_by_vumps, trials
from tn.thresholds import ABSENT, LARGEST_GAIN, PROMISING_TRIAL, RARE, SEEDED, TRIAL_ERROR


def opened(family: Family, tensor: SparseTensor, rng: np.random.Generator, work: Work) -> Family:
    """Return the family as complete, if the other tiles stay out or settle at a small density."""
    with suppress(Breakdown):
        network = Network.of(tensor, Support.everything(tensor, family.support.period), work)
        attempts = trials(network, family.support, rng, work)
        trial = best_converged(attempts) if network.labels <= MAX_LABELS else None
        if trial is None or trial.residual > PROMISING_TRIAL:
            return family
        probabilities = np.abs(trial.probabilities)
        if family.holds(Support(network.period, probabilities > ABSENT)):
            return without_rare_tiles(family, probabilities)
        if trial.converged and -TRIAL_ERROR < trial.ln_z - family.trial_entropy < LARGEST_GAIN:
            return replace(family, trial_entropy=trial.ln_z, complete=True, leaks=True)
    return family


def invader(
    family: Family, tensor: SparseTensor, rng: np.random.Generator, work: Work
) -> Support | None:
    """Return the tiles that seeded lines bring in, if they stay in both algorithms."""
    if family.contracted.allowed.all():
        return None
    with suppress(Breakdown):
        network = Network.of(tensor, Support.everything(tensor, family.support.period), work)

        def keeps_to_family(trial: Trial) -> bool:
            return family.holds(Support(network.period, np.abs(trial.probabilities) > RARE))

        attempts = trials(network, family.support, rng, work, SEEDED)
        for trial in attempts if network.labels <= MAX_LABELS else ():
            if not trial.converged:
                continue
            if trial.ln_z < family.trial_entropy - TRIAL_ERROR or keeps_to_family(trial):
                return None
            if (second := repeated_by_vumps(network, trial, work)) and second.converged:
                used = Support(network.period, np.abs(second.probabilities) > ABSENT)
                return None if keeps_to_family(second) else used
    return None


def without_rare_tiles(family: Family, probabilities: Array) -> Family:
    """Declare the family complete, and allow for the tiles that are too rare to tell from noise.

    Tiles of total probability p can carry an entropy of p (1 + ln(tiles / p)) at most.
    """
    rare = max(float(probabilities[probabilities <= ABSENT].sum()), np.finfo(float).eps)
    left_out = rare * (1 + math.log(probabilities.shape[1] / rare))
    return replace(family, complete=True, left_out=left_out)
