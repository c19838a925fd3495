"""Each diagnostic returns a doubt of an ensemble, or else None.

A doubt makes the estimates that it touches inconclusive. The limits are in `mc.thresholds`.
"""

import math

import numpy as np

from mc import thresholds
from mc.allowed import hottest_allowed
from mc.analysis.blocks import Array
from mc.analysis.ensemble import Ensemble
from mc.couplings import soft_temperature
from mc.doubts import Kind, Remedy
from mc.kernel.run import GROUND
from mc.updates.choice import obstacles
from spinmodel.doubt import Doubt
from spinmodel.series import cumulants


def too_warm(ensemble: Ensemble) -> Doubt | None:
    """The coldest rung must lie in the lowest level, and that level must be the true one."""
    samples = ensemble.samples
    share = samples.means[-1, GROUND]
    if ensemble.sampling.pilot_lowest < samples.lowest - samples.couplings.slack:
        return Doubt(Kind.LOWER_IN_TUNING)
    at_limit = (
        samples.betas[-1] * samples.couplings.slack * thresholds.RESOLVED > thresholds.AT_COLDEST
    )
    if ensemble.merged_levels or (at_limit and share < thresholds.COLD_ENOUGH):
        return Doubt(Kind.MERGED_LEVELS)
    if share >= thresholds.COLD_ENOUGH:
        return None
    remedy = Remedy.COLDER if ensemble.given_ladder else Remedy.THERMALIZATION
    return Doubt(Kind.TOO_WARM, (samples.temperatures[-1], share, remedy))


def no_overlap(ensemble: Ensemble, rung: int | None = None) -> Doubt | None:
    """Reweighting can join the rungs, as far as `rung`, only if their energies overlap."""
    gaps = np.flatnonzero(ensemble.density.shared[:rung] < thresholds.FEWEST_SHARED)
    if not len(gaps):
        return None
    hot, cold = ensemble.samples.temperatures[gaps[0] : gaps[0] + 2]
    remedy = Remedy.BETWEEN if ensemble.given_ladder else Remedy.STEPS
    return Doubt(Kind.NO_OVERLAP, (cold, hot, remedy))


def few_trips(ensemble: Ensemble, rung: int) -> Doubt | None:
    """Each replica that comes down to `rung` makes one fresh choice among the sectors there."""
    if (trips := ensemble.trips[rung]) >= thresholds.FEWEST_TRIPS:
        return None
    return Doubt(Kind.FEW_TRIPS, (trips, ensemble.samples.temperatures[rung]))


def not_mixed(ensemble: Ensemble, rung: int, *, for_entropy: bool = False) -> Doubt | None:
    """Enough replicas must come down to `rung` for it to forget how it began.

    Where given temperatures are too far apart to swap, each answers for itself, unless a constraint
    may hold it in one sector. So does a rung above the ground states that was both heated and
    cooled: its runs show if it is stuck.
    """
    samples = ensemble.samples
    if ensemble.two_sided and not (samples.means[rung, GROUND] or for_entropy):
        return None
    if ensemble.two_sided and "detour" not in obstacles(samples.torus.model):
        return Doubt(Kind.NO_COUPLING_LADDER)
    cut_off = ensemble.swap_rates is None or np.any(ensemble.swap_rates[:rung] < thresholds.BLOCKED)
    can_stick = samples.temperatures < math.sqrt(cumulants(samples.torus.model)[1])
    if len(samples.counts) == 1 and can_stick[rung] and (cut_off or can_stick[0]):
        return Doubt(Kind.LONE_RUN)
    stands_alone = cut_off and ensemble.given_ladder and not samples.torus.model.constraint
    if ensemble.swap_rates is None or (stands_alone and not for_entropy):
        return None
    if doubt := few_trips(ensemble, rung):
        return doubt
    age = ensemble.ages[rung] * (for_entropy or not ensemble.given_ladder)
    if (
        ensemble.start < thresholds.FORGOTTEN * age
        or samples.counts.sum() < thresholds.FEWEST_AGES * age
    ):
        return Doubt(Kind.OLD_REPLICAS, (age,))
    has_ground_states = samples.means[rung, GROUND] > 1 - thresholds.COLD_ENOUGH
    is_cold = has_ground_states or samples.temperatures[rung] < soft_temperature(
        samples.torus.model
    )
    trips = ensemble.coupling_trips
    if ensemble.needs_coupling_ladder and is_cold and trips < thresholds.FEWEST_TRIPS:
        return Doubt(Kind.FEW_COUPLING_TRIPS, (trips,))
    return None


def not_stationary(ensemble: Ensemble) -> Doubt | None:
    """The runs must not drift, disagree, or stay correlated for long."""
    return Doubt(Kind.DRIFTING) if ensemble.drifting else ensemble.blocking.doubt


def not_ground_states(ensemble: Ensemble) -> Doubt | None:
    """An average over the lowest level needs the true one, and each family with its weight."""
    coldest = len(ensemble.samples.betas) - 1
    unmixed = not_mixed(ensemble, coldest, for_entropy=True)
    return too_warm(ensemble) or unmixed or not_stationary(ensemble)


def not_covered(ensemble: Ensemble, beta: float, weights: Array) -> Doubt | None:
    """Reweighting to `beta` needs many samples at the energies that matter there."""
    samples, density = ensemble.samples, ensemble.density
    if samples.unit / beta > (hottest := hottest_allowed(samples.torus.model)):
        return Doubt(Kind.TOO_HOT, (hottest,))
    offsets = density.energies - weights @ density.energies
    if beta > samples.betas[-1] * (1 + thresholds.CANCELLATION):
        if too_warm(ensemble):
            return Doubt(Kind.OUT_OF_REACH)
        # The weight of the first excited level may underflow; its share of the variance does not.
        weights = density.weights(min(beta, thresholds.DEEPEST_REWEIGHTING * samples.betas[-1]))[0][
            0
        ]
    carried = weights * offsets**2
    if not carried.sum() > thresholds.UNDERFLOW:
        return None if _sees_a_gap(ensemble) else Doubt(Kind.FROZEN)
    for part in (weights, carried / carried.sum()):
        if (
            np.sum(part**2 / np.maximum(density.counts, thresholds.EMPTY_COUNT))
            > 1 / thresholds.FEWEST_EVENTS
        ):
            return Doubt(Kind.FEW_EVENTS)
    beyond = max(beta - samples.betas[-1], 0)
    if carried @ (beyond * density.spreads) ** 2 > thresholds.FINE_BINS * carried.sum():
        return Doubt(Kind.COARSE_BINS)
    return None


def _sees_a_gap(ensemble: Ensemble) -> bool:
    """Tell whether warmer rungs saw the excited levels that are empty at a frozen temperature."""
    joined = not (too_warm(ensemble) or no_overlap(ensemble))
    return joined and ensemble.density.counts[1:].sum() > 0
