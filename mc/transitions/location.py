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

from mc import thresholds
from mc.analysis.blocks import Array
from mc.analysis.diagnostics import few_trips, not_stationary
from mc.analysis.fourier import exactly
from mc.analysis.noisy import Noisy
from mc.analysis.pool import Pool
from mc.doubts import Kind, Remedy
from mc.result import ScalingPoint, ScalingTorus, Transition
from mc.transitions.heat import Peak, heat_capacity, heat_peak, histogram
from mc.transitions.order import Sharpness
from mc.transitions.survey import TransitionCandidate
from spinmodel.doubt import Doubt
from spinmodel.estimate import Estimate
from spinmodel.torus import Size


class Finding(NamedTuple):
    transition: Transition | None = None
    doubt: Doubt | None = None
    """This says why the list of transitions may be incomplete here."""


class Refined:
    """This is one torus, sampled on a short ladder round a candidate."""

    def __init__(
        self, size: Size, pool: Pool, candidate: TransitionCandidate, offsets: Array
    ) -> None:
        self.size, self.torus = size, pool.torus
        self._pool, self._wavevectors, self._offsets = pool, candidate.wavevectors, offsets
        self.sites, self.dimension = pool.torus.sites, pool.torus.model.dimension
        self.length = math.pow(self.sites, 1 / self.dimension)
        self.coldest, self.hottest = pool.ensemble.samples.temperatures[[-1, 0]].tolist()
        empty = Doubt(Kind.FEW_SAMPLES) if pool.empty else None
        self.doubt = few_trips(pool.ensemble, -1) or empty or not_stationary(pool.ensemble)

    @cached_property
    def peak(self) -> Peak:
        return heat_peak(self._pool.ensemble)

    @cached_property
    def sharpness(self) -> Sharpness:
        return Sharpness(self._pool, self._wavevectors, self._offsets)

    def stored(self, smaller: "Refined | None", near: float, grid: Array) -> ScalingTorus:
        """Trace the curves on `grid` within the ladder, and cross ξ/L with that of `smaller`."""
        ensemble, ordered, points = self._pool.ensemble, len(self._wavevectors) > 0, []
        for T in grid[(self.coldest <= grid) & (grid <= self.hottest)].tolist():
            found = self.sharpness.observables(T) if ordered else {}
            found["heat_capacity"] = ensemble.noisy(heat_capacity(ensemble, T))
            points.append(ScalingPoint(T=T, **{k: v.estimate(math.inf) for k, v in found.items()}))
        crossing = _crossing(smaller, self, near) if smaller and ordered else None
        return ScalingTorus(
            size=self.size,
            sites=self.sites,
            points=tuple(points),
            histogram=histogram(ensemble, self.peak.temperature.value),
            crossing=crossing.estimate(math.inf) if crossing else None,
        )


def is_first_order(tori: Sequence[Refined]) -> bool:
    """The two largest tori must show a growing barrier, and c growing nearly as the sites do."""
    if len(tori) < 2:
        return False
    small, large = tori[-2].peak, tori[-1].peak
    rise, growth = large.barrier - small.barrier, _heat_growth(*tori[-2:])
    return (
        small.inside
        and large.inside
        and large.barrier.value > thresholds.LEAST_BARRIER
        and rise.above(0, thresholds.KIND_ERRORS)
        and growth.above(thresholds.FIRST_ORDER_GROWTH, thresholds.KIND_ERRORS)
    )


def locate(candidate: TransitionCandidate, sampled: Sequence[Refined]) -> Finding:
    """Judge a candidate, and keep the curves of the tori with any transition that it holds."""
    transition, doubt = _judged(candidate, sampled)
    if not transition:
        return Finding(doubt=doubt)
    tori, peaks = [torus for torus in sampled if not torus.doubt], candidate.wavevectors
    # All tori share the temperatures, which lie closest where the largest one was sampled.
    wide, fine = (np.linspace(t.coldest, t.hottest, thresholds.CROSSING_POINTS) for t in tori[-2:])
    grid = np.union1d(fine, wide[(wide < fine[0]) | (wide > fine[-1])])
    shown = [
        b.stored(a, candidate.temperature, grid) for a, b in zip([None, *tori], tori, strict=False)
    ]
    equal = [exactly(tori[-1].torus, sign * q) for q in peaks[:1] for sign in (1, -1)]
    wavevector = min((tuple(x % 1 for x in q) for q in equal), default=None)
    return Finding(transition.model_copy(update={"tori": shown, "wavevector": wavevector}), doubt)


def _judged(candidate: TransitionCandidate, sampled: Sequence[Refined]) -> Finding:
    """Judge a candidate by the largest three tori that reached equilibrium."""
    tori, near = [torus for torus in sampled if not torus.doubt][-3:], candidate.temperature
    remedy = Remedy.STEPS_ON_LARGER if len(tori) < len(sampled) else Remedy.FITTING_TORI
    if len(tori) < 2:
        return Finding(doubt=Doubt(Kind.NOT_FOLLOWED, (near, remedy)))
    doubt = candidate.doubt or (Doubt(Kind.TWO_TORI, (remedy,)) if len(tori) < 3 else None)
    if is_first_order(tori):
        found = _estimate(tori, _first_order_limits(tori), doubt)
        latent_heat = _latent_heat(tori[-2], tori[-1], doubt)
        return Finding(Transition(T=found, kind="first-order", latent_heat=latent_heat))
    if len(candidate.wavevectors):
        return _from_crossings(tori, near, doubt)
    if sampled[-1].doubt:
        return Finding(doubt=Doubt(Kind.PEAK_NOT_FOLLOWED, (near, remedy)))
    return _from_heat_peaks(tori, near, doubt)


def _from_crossings(tori: Sequence[Refined], near: float, doubt: Doubt | None) -> Finding:
    crossings = [_crossing(*pair, near) for pair in pairwise(tori)]
    if not (last := crossings[-1]):
        return Finding(doubt=Doubt(Kind.NO_CROSSING, (near,)))
    if not all(crossings):
        doubt = doubt or Doubt(Kind.ONE_CROSSING)
    small, large, incomplete = tori[0], tori[-1], None
    steepening = large.sharpness.slope(last.value).value / small.sharpness.slope(last.value).value
    least = thresholds.LEAST_STEEPENING[large.dimension]
    if not steepening > (large.length / small.length) ** least:
        doubt, incomplete = Doubt(Kind.MERGING), Doubt(Kind.CRITICAL_PHASE, (near,))
    elif large.sharpness.field_share(last.value) > thresholds.FIELD_SHARE:
        doubt = Doubt(Kind.FIELD)
    found = _estimate(tori, [each for each in crossings if each], doubt)
    slow = found.ok and _heat_growth(*tori[-2:]).below(
        thresholds.CONTINUOUS_GROWTH[large.dimension], thresholds.KIND_ERRORS
    )
    if not (slow and large.peak.barrier.value < thresholds.LEAST_BARRIER):
        return Finding(Transition(T=found, kind="unknown"), incomplete)
    nu, eta = _exponents(tori, [each for each in crossings if each])
    return Finding(Transition(T=found, kind="continuous", nu=nu, eta=eta))


def _exponents(tori: Sequence[Refined], crossings: Sequence[Noisy]) -> list[Estimate]:
    """Return ν and η, which drift from one pair of tori to the next as the crossings do."""
    by_pair = map(_quotients, tori, tori[1:], crossings)
    inverse, eta = (_drifting(tori, each) for each in zip(*by_pair, strict=True))
    nu = Noisy(1 / inverse.value, inverse.error / inverse.value**2, inverse.doubt)
    return [each.estimate(thresholds.EXPONENT_ERROR, Remedy.STEPS_OR_TORI) for each in (nu, eta)]


def _quotients(small: Refined, large: Refined, crossing: Noisy) -> tuple[Noisy, Noisy]:
    """Return 1/ν and η, from the quotients of two tori where their ξ/L cross.

    There the slope of ξ/L grows as L^(1/ν), and the peak of W as L^(2 − η): Ballesteros and others,
    Phys. Lett. B 378, 207 (1996). The errors include what that of the crossing does to them.
    """

    def at(T: float) -> tuple[Noisy, Noisy]:
        slopes = [torus.sharpness.slope(T) for torus in (small, large)]
        low, high = (Noisy(math.log(abs(s.value)), abs(s.error / s.value), s.doubt) for s in slopes)
        rise = large.sharpness.log_height(T) - small.sharpness.log_height(T)
        scale = math.log(large.length / small.length)
        return (high - low) / scale, (rise / -scale).shifted(2)

    found = zip(at(crossing.value), at(crossing.value + crossing.error), strict=True)
    inverse, eta = (here.widened(moved.value - here.value) for here, moved in found)
    return inverse, eta


def _from_heat_peaks(tori: Sequence[Refined], near: float, doubt: Doubt | None) -> Finding:
    """At a transition with α ≥ 0 each doubling adds as much to the peak as the one before."""
    gains = [
        (large.peak.height - small.peak.height) / math.log(large.length / small.length)
        for small, large in pairwise(tori)
    ]
    steady = max(
        thresholds.LEVELLING * gains[0].value, thresholds.GROWING_PEAK * tori[-1].peak.height.value
    )
    seen = all(torus.peak.inside for torus in tori[-2:])
    if seen and gains[-1].below(steady, thresholds.WINDOW_ERRORS):
        return Finding()
    if not (seen and gains[-1].value > steady and gains[-1].above(0, thresholds.WINDOW_ERRORS)):
        return Finding(doubt=Doubt(Kind.PEAK_UNDECIDED, (near,)))
    growth = max(0.0, _heat_growth(*tori[-2:]).value)
    temperatures = [_peak_limit(*pair, growth) for pair in pairwise(tori)]
    shift = abs(temperatures[-1].value - tori[-1].peak.temperature.value)
    found = _estimate(tori, temperatures, doubt or Doubt(Kind.PEAK_ONLY), shift / 2)
    return Finding(Transition(T=found, kind="unknown"))


def _heat_growth(small: Refined, large: Refined) -> Noisy:
    """Return the power of N by which the peak grows: α/dν, or 1 at a first-order transition."""
    low, high = small.peak.height, large.peak.height
    error = math.hypot(low.error / low.value, high.error / high.value)
    return Noisy(math.log(high.value / low.value), error) / math.log(large.sites / small.sites)


def _limit(small: Noisy, large: Noisy, ratio: float) -> Noisy:
    """Extrapolate a quantity whose distance from its limit fell by `ratio`."""
    return (large * ratio - small) / (ratio - 1)


def _peak_limit(small: Refined, large: Refined, growth: float) -> Noisy:
    """A peak that grows as N^g nears its limit as N^(−(1 + g)/2), by hyperscaling."""
    ratio = (large.sites / small.sites) ** ((1 + growth) / 2)
    return _limit(small.peak.temperature, large.peak.temperature, ratio)


def _first_order_limits(tori: Sequence[Refined]) -> list[Noisy]:
    """The peak is shifted by ln(copies)/N, which is L/N if the planes of a solid flip freely.

    The law is taken under which the pairs of tori agree better. See Mueller, Janke and Johnston,
    Phys. Rev. Lett. 112, 200601 (2014).
    """
    growths = (1,) if tori[0].dimension == 2 else (1, 1 / 3)
    laws = ([_peak_limit(*pair, growth) for pair in pairwise(tori)] for growth in growths)
    return min(laws, key=lambda limits: abs(limits[-1].value - limits[0].value))


def _latent_heat(small: Refined, large: Refined, doubt: Doubt | None) -> Estimate:
    """The peaks close in as 1/L until L passes the correlation length, and faster after that."""
    first, last = small.peak.latent_heat, large.peak.latent_heat
    if not first.value:
        return Noisy(last.value, math.nan, Doubt(Kind.ONE_DOUBLE_PEAK)).estimate(math.inf)
    limit = _limit(first, last, large.length / small.length)
    limit = limit.widened((limit.value - last.value) / 2).doubted(doubt)
    return limit.estimate(thresholds.LATENT_HEAT_SHARE * limit.value, Remedy.LARGER_TORI)


def _crossing(small: Refined, large: Refined, near: float) -> Noisy | None:
    """Find where the larger torus, whose curve is the steeper, is as sharp as the smaller."""

    def gap(temperature: float) -> Noisy:
        return large.sharpness.at(temperature) - small.sharpness.at(temperature)

    ends = max(small.coldest, large.coldest), min(small.hottest, large.hottest)
    grid = np.linspace(*ends, thresholds.CROSSING_POINTS)
    signs = np.sign([gap(temperature).value for temperature in grid])
    changes = np.flatnonzero(np.diff(signs))
    if ends[0] >= ends[1] or signs[0] == signs[-1]:
        return None
    roots = [
        brentq(lambda each: gap(each).value, *grid[n : n + 2], xtol=1e-7 * near) for n in changes
    ]
    root = float(np.median(roots))
    slope = abs((large.sharpness.slope(root) - small.sharpness.slope(root)).value)
    return Noisy(root, gap(root).error / slope).widened(np.ptp(roots) / 2)


def _estimate(
    tori: Sequence[Refined], found: Sequence[Noisy], doubt: Doubt | None, bias: float = 0.0
) -> Estimate:
    """Take the last of the temperatures `found`, which each pair of tori has given."""
    if len(found) < 2:
        last = found[0].widened(found[0].value - tori[-1].peak.temperature.value)
    else:
        last = _drifting(tori, found)
    last = last.widened(bias).doubted(doubt)
    return last.estimate(thresholds.TRANSITION_SHARE * last.value, Remedy.STEPS_OR_TORI)


def _drifting(tori: Sequence[Refined], found: Sequence[Noisy]) -> Noisy:
    """Widen what the last pair of tori gave by its drift from the first pair, continued as 1/L."""
    first, last = found
    ratio = math.sqrt(tori[-1].length / tori[0].length)
    return last.widened(math.hypot(last.value - first.value, first.error) / (ratio - 1))
