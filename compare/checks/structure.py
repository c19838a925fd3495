"""The spins' two-point function: S(q), its map, and the correlations by distance.

On a torus S(q) holds N m² at a Bragg peak, which the contraction leaves out. Those wavevectors are
left to the check of the order.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from compare import reciprocal
from compare.checks.sides import (
    PlaneState,
    against_enumeration,
    against_plane,
    pending,
    standing_for,
)
from compare.comparison import Comparison, Operand, PendingCheck, bounded, sampled
from compare.evidence import Evidence, Sampled
from compare.finite_size import OnTorus, allowing, by_size, ground_shift, thermal_shift
from compare.observables import Observable, spin_square, temperature, when
from compare.thresholds import FLUCTUATION_RESOLUTION, LONGEST_PEAK_LIST, ROUNDING
from mc.analysis.fourier import held_wavevectors
from spinmodel import resolution
from spinmodel.geometry.symmetry import SAME_PLACE
from spinmodel.structure import Structure, holds
from spinmodel.torus import Torus
from tn.result import ThermalPoint

ZONES = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
"""Maps are compared in these zones, which tell the sites of a cell apart."""
FEWEST_WAVEVECTORS = 16
"""The median over fewer would be that of the few singular points of a small torus."""


def factors(evidence: Evidence) -> PendingCheck:
    rows = against_enumeration(evidence, "structure_factor")
    for point in evidence.tn.thermal if evidence.tn else ():
        rows += _factors(evidence, point)
    rule = (
        "The sampled S(q) equals that of all configurations, and away from Bragg peaks, on the "
        "largest torus that holds q, that of the infinite lattice, allowing for size."
    )
    return pending(evidence, "structure-factor", rule, rows)


def ground_factors(evidence: Evidence) -> PendingCheck:
    rows = against_enumeration(evidence, "structure_factor", ground=True)
    rule = (
        "The sampled ground states have the S(q) of all configurations, and away from Bragg peaks "
        "that of the infinite lattice, allowing for size, walls and poorer sectors."
    )
    rows += _factors(evidence, evidence.tn) if evidence.tn else []
    return pending(evidence, "ground-structure-factor", rule, rows)


def by_distance(evidence: Evidence) -> PendingCheck:
    rule = (
        "On the largest torus, ⟨s s⟩ at each distance equals that of the infinite lattice, "
        "allowing for size. It is a mean over all pairs, which all symmetric sectors share."
    )
    rows = [row for state in described(evidence) for row in _by_distance(evidence, *state)]
    return pending(evidence, "correlations-by-distance", rule, rows)


def maps(evidence: Evidence) -> PendingCheck:
    rule = (
        "The engines' maps of S(q), averaged over the symmetries, differ by no more than their "
        "errors and the size allow at half of the wavevectors that they share, Bragg peaks aside."
    )
    rows = [row for state in described(evidence) for row in _map(evidence, *state)]
    return pending(evidence, "structure-map", rule, rows)


def described(evidence: Evidence) -> list[tuple[PlaneState, Structure]]:
    """List the states of the infinite lattice that have a two-point function."""
    states: list[PlaneState] = [evidence.tn, *evidence.tn.thermal] if evidence.tn else []
    return [(state, state.structure) for state in states if state.structure]


def holding_order(evidence: Evidence, state: PlaneState, found: Structure) -> list[Sampled]:
    """A torus that does not hold the order of every copy has walls, or only some of the copies."""
    peaks = [peak.wavevector for peak in found.bragg_peaks if peak.order_parameter.ok]
    sizes = standing_for(evidence, state)
    return [size for size in sizes if all(holds(size.mc.size, q) for q in peaks)]


def shift(
    evidence: Evidence,
    state: PlaneState,
    tori: list[OnTorus],
    scale: float,
    reach: float | None = None,
) -> float:
    """A correlation has a `reach` in cells. S(q), which is summed over the plane, has none."""
    if isinstance(state, ThermalPoint):
        return thermal_shift(tori, state.correlation_length, scale, summed=reach is None)
    return ground_shift(evidence, tori, scale, 1 if reach is None else reach)


def _factors(evidence: Evidence, state: PlaneState) -> list[Comparison]:
    """A torus's shape weighs the sectors of a critical state unequally, unless it is symmetric."""
    if not (found := state.structure):
        return []
    peaks, sizes = found.bragg_peaks, holding_order(evidence, state, found)
    if not temperature(state):
        sizes = [size for size in sizes if reciprocal.is_symmetric(size.torus)]
    unlisted = peaks[-1].order_parameter.value or 0.0 if len(peaks) >= LONGEST_PEAK_LIST else 0.0

    def allowed(key: Observable, tori: list[OnTorus], scale: float) -> float:
        assert key.wavevector
        if any(reciprocal.same_but_for_zone(key.wavevector, peak.wavevector) for peak in peaks):
            return math.inf
        return shift(evidence, state, tori, scale) + tori[0].size.mc.sites * unlisted**2

    return against_plane(evidence, "structure_factor", state, sizes, allowed)


def _by_distance(evidence: Evidence, state: PlaneState, found: Structure) -> Iterator[Comparison]:
    T, model, truths = temperature(state), evidence.model, found.by_distance
    distances = np.array([pair.distance for pair in truths])

    def values(size: Sampled) -> Iterator[tuple[int, Operand]]:
        own = evidence.sampled_structure(size.mc, T)
        pairs = own.by_distance if own else ()
        # An engine that splits or joins distances that nearly coincide averages over other pairs.
        near = np.abs(distances[:, None] - [pair.distance for pair in pairs]) < 2 * SAME_PLACE
        alone = near & (near.sum(axis=0) == 1) & (near.sum(axis=1, keepdims=True) == 1)
        yield from ((n, sampled(pairs[k].correlation)) for n, k in np.argwhere(alone).tolist())

    for number, tori in sorted(by_size(holding_order(evidence, state, found), values).items()):
        distance, truth = truths[number].distance, truths[number].correlation
        pair = Comparison(
            f"{tori[0].size.label} and plane ⟨s s⟩ at r = {distance:.4g} {when(T)}",
            tori[0].found,
            bounded(truth),
            slack=ROUNDING * spin_square(model),
            resolution=resolution.correlation(model),
            weight="optional",
        )
        # A wall between two spins undoes at most the correlation that reaches so far.
        left = max(abs(further.correlation.value or 0.0) for further in truths[number:])
        reach = max(1.0, distance / math.sqrt(model.cell_sites))
        yield allowing(pair, shift(evidence, state, tori, spin_square(model) if T else left, reach))


def _map(evidence: Evidence, state: PlaneState, found: Structure) -> Iterator[Comparison]:
    """The median is blind to the few wavevectors at which S(q) is singular."""
    T, model = temperature(state), evidence.model
    if not (plane := found.map) or plane.reason or plane.error is None:
        return
    grid = Torus.of(model, plane.size)
    every = (held_wavevectors(grid) + ZONES[:, None]).reshape(-1, 2)
    for peak in found.bragg_peaks:
        steps = every - np.array(peak.wavevector, float)
        every = every[np.abs(steps - np.rint(steps)).max(axis=1) > reciprocal.WHOLE]
    stars = reciprocal.stars(model, every)
    stars = stars[reciprocal.held(grid, stars).all(axis=1)]

    def values(size: Sampled) -> Iterator[tuple[str, Operand]]:
        own = evidence.sampled_structure(size.mc, T)
        shared = stars[reciprocal.held(size.torus, stars).all(axis=1)]
        if own and own.map and len(shared) >= FEWEST_WAVEVECTORS * len(ZONES):
            at = partial(reciprocal.map_values, model, wavevectors=shared)
            median = float(np.median(np.abs((at(own.map) - at(plane)).mean(axis=1))))
            doubt = own.map.reason or ("it has no error" if own.map.error is None else None)
            # Noise alone gives a median of 2/3 of a standard error.
            yield "", Operand(median, f"{median:.3g}", bound=2 * (own.map.error or 0), doubt=doubt)

    scale = (resolution.shape_range(model, 1) / 2) ** 2
    for tori in by_size(holding_order(evidence, state, found), values).values():
        pair = Comparison(
            f"{tori[0].size.label} and plane median |ΔS(q)| {when(T)}",
            tori[0].found,
            Operand(0.0, "0", bound=plane.error),
            resolution=FLUCTUATION_RESOLUTION * scale,
            weight="optional",
        )
        yield allowing(pair, shift(evidence, state, tori, scale))
