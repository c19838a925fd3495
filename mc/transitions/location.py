"""A candidate's temperature and kind are found here, from short ladders on tori of growing size.

Each pair of neighbouring tori gives a temperature. The largest pair's is the result, and its
error includes the drift from the pair before, continued as 1/L. The true drift is faster.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from mc.analysis.diagnostics import not_stationary
from mc.analysis.pool import Pool
from mc.analysis.samples import Array
from mc.result import Transition
from mc.thresholds import (
    CONTINUOUS_GROWTH,
    FEWEST_TRIPS,
    FIELD_SHARE,
    FIRST_ORDER_GROWTH,
    GROWING_PEAK,
    KIND_ERRORS,
    LATENT_HEAT_SHARE,
    LEAST_BARRIER,
    LEAST_STEEPENING,
    LEVELLING,
    SIGNIFICANT,
    TRANSITION_SHARE,
)
from mc.transitions.heat import Noisy, Peak, heat_peak
from mc.transitions.order import Order
from mc.transitions.survey import Candidate
from spinmodel.estimate import Estimate
from spinmodel.structure import TransitionKind

POINTS = 15
"""A crossing is looked for between so many temperatures."""
SLOPE_STEP = 0.02
"""A slope is taken over this share of the ladder either side."""


class Finding(NamedTuple):
    transition: Transition | None = None
    reason: str | None = None
    """This says why the list of transitions may be incomplete here."""


class Refined:
    """This is one torus, sampled on a short ladder round a candidate."""

    def __init__(self, pool: Pool, candidate: Candidate, steps: Array) -> None:
        self._pool, self._wavevectors, self._steps = pool, candidate.wavevectors, steps
        self.length = math.sqrt(pool.torus.sites)
        self.coldest, self.hottest = pool.ensemble.samples.temperatures[[-1, 0]].tolist()
        self.doubt = "too few samples; raise mc.steps" if pool.empty else None
        if (trips := pool.ensemble.trip_counts[0, -1]) < FEWEST_TRIPS:
            self.doubt = f"only {trips} replicas crossed the ladder; raise mc.steps"
        self.doubt = self.doubt or not_stationary(pool.ensemble)
        self.mixed = not self.doubt

    @cached_property
    def peak(self) -> Peak:
        return heat_peak(self._pool.ensemble)

    @cached_property
    def order(self) -> Order:
        return Order(self._pool, self._wavevectors, self._steps)

    def slope(self, temperature: float) -> float:
        step = SLOPE_STEP * (self.hottest - self.coldest)
        above, below = (self.order.sharpness(temperature + each).value for each in (step, -step))
        return (above - below) / (2 * step)


def is_first_order(tori: Sequence[Refined]) -> bool:
    """The two largest tori must show a growing barrier, and c growing nearly as the sites do."""
    if len(tori) < 2:
        return False
    small, large = tori[-2].peak, tori[-1].peak
    rise, growth = large.barrier.minus(small.barrier), _heat_growth(*tori[-2:])
    return (
        small.inside
        and large.inside
        and large.barrier.value > LEAST_BARRIER
        and rise.value > KIND_ERRORS * rise.error
        and growth.value - KIND_ERRORS * growth.error > FIRST_ORDER_GROWTH
    )


def locate(candidate: Candidate, sampled: Sequence[Refined]) -> Finding:
    """Judge a candidate by the largest three tori that reached equilibrium."""
    tori = [torus for torus in sampled if torus.mixed][-3:]
    near = f"near T = {candidate.temperature:.3g}"
    remedy = "list three large mc.sizes that hold its order"
    if len(tori) < len(sampled):
        remedy = "the larger did not reach equilibrium; raise mc.steps"
    if len(tori) < 2:
        return Finding(reason=f"a transition {near} could not be followed on two tori; {remedy}")
    doubt = candidate.doubt or (f"it rests on two tori only; {remedy}" if len(tori) < 3 else None)
    if is_first_order(tori):
        temperatures = [_peak_limit(*pair, 2) for pair in pairwise(tori)]
        found = _estimate(tori, temperatures, doubt)
        return Finding(
            Transition(T=found, kind="first-order", latent_heat=_latent_heat(tori, doubt))
        )
    if len(candidate.wavevectors):
        return _from_crossings(candidate, tori, doubt)
    if not sampled[-1].mixed:
        return Finding(reason=f"the peak of c {near} grows with the tori, and {remedy}")
    return _from_heat_peaks(tori, near, doubt)


def _from_crossings(candidate: Candidate, tori: Sequence[Refined], doubt: str | None) -> Finding:
    near = f"near T = {candidate.temperature:.3g}"
    crossings = [_crossing(*pair, candidate.temperature) for pair in pairwise(tori)]
    if not (last := crossings[-1]):
        return Finding(
            reason=f"the tori order {near}, but ξ/L of the largest two does not cross there; "
            "raise mc.steps, or list larger mc.sizes"
        )
    if not all(crossings):
        doubt = doubt or "ξ/L of the smaller tori does not cross here; list larger mc.sizes"
    slopes = [torus.slope(last.value) for torus in (tori[0], tori[-1])]
    reason = None
    if not slopes[1] / slopes[0] > (tori[-1].length / tori[0].length) ** LEAST_STEEPENING:
        doubt = "ξ/L of the tori merges more than it crosses, as where a critical phase begins"
        reason = f"a critical phase may begin {near}, and its other end cannot be located"
    elif tori[-1].order.field_share(last.value) > FIELD_SHARE:
        doubt = "the field couples to this order, and may round the transition on larger tori"
    found = _estimate(tori, [each for each in crossings if each], doubt)
    return Finding(Transition(T=found, kind=_kind(tori) if found.ok else "unknown"), reason)


def _from_heat_peaks(tori: Sequence[Refined], near: str, doubt: str | None) -> Finding:
    """At a transition with α ≥ 0 each doubling adds as much to the peak as the one before."""
    gains = []
    for small, large in pairwise(tori):
        gain, apart = (
            large.peak.height.minus(small.peak.height),
            math.log(large.length / small.length),
        )
        gains.append(Noisy(gain.value / apart, gain.error / apart))
    steady = max(LEVELLING * gains[0].value, GROWING_PEAK * tori[-1].peak.height.value)
    seen = all(torus.peak.inside for torus in tori[-2:])
    if seen and gains[-1].value + SIGNIFICANT * gains[-1].error < steady:
        return Finding()
    grows = gains[-1].value > max(steady, SIGNIFICANT * gains[-1].error)
    if not (seen and grows):
        return Finding(reason=f"the peak of c {near} may or may not go on growing; raise mc.steps")
    exponent = 1 + max(0.0, _heat_growth(*tori[-2:]).value) / 2
    temperatures = [_peak_limit(*pair, exponent) for pair in pairwise(tori)]
    shift = abs(temperatures[-1].value - tori[-1].peak.temperature.value)
    doubt = doubt or "only the peak of c shows it, which may level off on larger tori"
    found = _estimate(tori, temperatures, doubt, shift / 2)
    return Finding(Transition(T=found, kind="unknown"))


def _kind(tori: Sequence[Refined]) -> TransitionKind:
    growth = _heat_growth(*tori[-2:])
    slow = growth.value + KIND_ERRORS * growth.error < CONTINUOUS_GROWTH
    return "continuous" if slow and tori[-1].peak.barrier.value < LEAST_BARRIER else "unknown"


def _heat_growth(small: Refined, large: Refined) -> Noisy:
    """Return the power of L by which the peak grows: α/ν, or 2 at a first-order transition."""
    low, high = small.peak.height, large.peak.height
    apart = math.log(large.length / small.length)
    error = math.hypot(low.error / low.value, high.error / high.value)
    return Noisy(math.log(high.value / low.value) / apart, error / apart)


def _limit(small: Noisy, large: Noisy, ratio: float) -> Noisy:
    """Extrapolate a quantity whose distance from its limit fell by `ratio`."""
    value = (ratio * large.value - small.value) / (ratio - 1)
    return Noisy(value, math.hypot(ratio * large.error, small.error) / (ratio - 1))


def _peak_limit(small: Refined, large: Refined, exponent: float) -> Noisy:
    ratio = (large.length / small.length) ** exponent
    return _limit(small.peak.temperature, large.peak.temperature, ratio)


def _latent_heat(tori: Sequence[Refined], doubt: str | None) -> Estimate:
    """The peaks close in as 1/L until L passes the correlation length, and faster after that."""
    small, large = tori[-2].peak.latent_heat, tori[-1].peak.latent_heat
    if not small.value:
        return Estimate.of(large.value, None, "only one torus has two peaks; list larger mc.sizes")
    limit = _limit(small, large, tori[-1].length / tori[-2].length)
    error = math.hypot(limit.error, (limit.value - large.value) / 2)
    found = Estimate.of(limit.value, error, doubt)
    return found.within(LATENT_HEAT_SHARE * limit.value, "list larger mc.sizes")


def _crossing(small: Refined, large: Refined, near: float) -> Noisy | None:
    """Find where the larger torus, whose curve is the steeper, is as sharp as the smaller."""

    def gap(temperature: float) -> Noisy:
        return large.order.sharpness(temperature).minus(small.order.sharpness(temperature))

    ends = max(small.coldest, large.coldest), min(small.hottest, large.hottest)
    grid = np.linspace(*ends, POINTS)
    signs = np.sign([gap(temperature).value for temperature in grid])
    changes = np.flatnonzero(np.diff(signs))
    if ends[0] >= ends[1] or signs[0] == signs[-1]:
        return None
    roots = [
        brentq(lambda each: gap(each).value, *grid[n : n + 2], xtol=1e-7 * near) for n in changes
    ]
    root = float(np.median(roots))
    slope = abs(large.slope(root) - small.slope(root))
    return Noisy(root, math.hypot(gap(root).error / slope, np.ptp(roots) / 2))


def _estimate(
    tori: Sequence[Refined], found: Sequence[Noisy], doubt: str | None, bias: float = 0.0
) -> Estimate:
    """Take the last of the temperatures `found`, which each pair of tori has given."""
    last = found[-1]
    if len(found) < 2:
        drift = abs(last.value - tori[-1].peak.temperature.value)
    else:
        ratio = math.sqrt(tori[-1].length / tori[0].length)
        drift = math.hypot(last.value - found[0].value, found[0].error) / (ratio - 1)
    estimate = Estimate.of(last.value, math.hypot(last.error, drift, bias), doubt)
    return estimate.within(TRANSITION_SHARE * last.value, "raise mc.steps, or list larger mc.sizes")
