"""The Bragg peaks that either engine finds are looked for in the other's results.

S(q)/N tends to m². Its mean over the wavevectors that a symmetry relates is the same in every copy
of the order, so it does not matter how evenly a torus visits those.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from compare import reciprocal
from compare.checks.observables import further
from compare.comparison import Comparison, Operand, PendingCheck, bounded, sampled
from compare.evidence import Evidence, Sampled
from compare.finite_size import PlaneState, allowing, by_size, size_shift
from compare.measurements import Measurement, row, when
from compare.plane import described
from compare.quantities import SQUARED_ORDER, spin_square
from compare.reciprocal import written
from compare.thresholds import PEAKS_COMPARED
from mc.analysis.fourier import exactly, held_wavevectors
from spinmodel import resolution
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Wavevector
from spinmodel.structure import MOST_LISTED_PEAKS, Structure


def bragg_peaks(evidence: Evidence) -> PendingCheck:
    rule = (
        "At the Bragg peaks of either engine, and at the maximum of the sampled S(q), the largest "
        "torus has S(q)/N equal to the infinite lattice's m², allowing for size. Where one engine "
        "trusts a strong peak, the other has at least half of it, even on small tori."
    )
    rows = [each for state in described(evidence) for each in _peaks(evidence, *state)]
    return further(evidence, "order", rule, rows)


def _peaks(
    evidence: Evidence, T: float, state: PlaneState, plane: Structure, sizes: list[Sampled]
) -> Iterator[Comparison]:
    model, sizes = evidence.model, sorted(sizes, key=lambda size: size.mc.sites)
    seen = [(size, own) for size in sizes if (own := evidence.sampled_structure(size.mc, T))]
    listed = {p.wavevector: (s, p) for s, own in seen for p in own.bragg_peaks[:PEAKS_COMPARED]}
    candidates = [peak.wavevector for peak in plane.bragg_peaks[:PEAKS_COMPARED]]
    candidates += [*listed, *(q for size, own in seen[-1:] for q in _highest(size, own))]

    def values(size: Sampled) -> Iterator[tuple[Wavevector, Operand]]:
        if not (own := evidence.sampled_structure(size.mc, T)) or not own.map:
            return
        # S(q)/N is a mean of the correlations, and so no less certain than the worst of them.
        error = max(pair.correlation.error or 0.0 for pair in own.by_distance)
        for q in dict.fromkeys(candidates):
            star = reciprocal.stars(model, [q])[0]
            if reciprocal.held(size.torus, star).all():
                square = float(reciprocal.map_values(model, own.map, star).mean()) / size.mc.sites
                yield q, sampled(Estimate.of(square, error, own.map.reason))

    for q, tori in by_size(sizes, values).items():
        truth, on_torus = order_at(model, plane, q), tori[0].found
        # Whatever a list of peaks leaves out is no stronger than its first.
        at_most = truth or next((peak.order_parameter for peak in plane.bragg_peaks), None)
        claims = [(bounded(_squared(truth)), on_torus, "plane")] if truth else []
        if at_most and q in listed and listed[q][1].order_parameter.ok:
            claims.append((on_torus, bounded(_squared(at_most)), "sampled"))
        without_walls = size_shift(state, tori, spin_square(model), reach=0)
        for peak, other, whose in claims:
            if not peak.doubt and (peak.value or 0) > resolution.correlation(model):
                label = f"the other's m² and half the {whose} peak at {written(q)} {when(T)}"
                yield allowing(_at_least_half(label, other, peak), without_walls)
        if not truth:
            continue
        square = Measurement("tn", None, T, SQUARED_ORDER, q, _squared(truth))
        pair = row(evidence, f"{tori[0].size.label} S(q)/N and plane", on_torus, square)
        # A wall can undo the order, or a stripe of another sector bring some.
        pair = allowing(pair, size_shift(state, tori, spin_square(model), reach=1))
        yield pair
        if q in listed and reciprocal.is_symmetric(listed[q][0].torus):
            found = sampled(_squared(listed[q][1].order_parameter))
            yield replace(pair, label=f"sampled and plane {square}", found=found)


def _at_least_half(label: str, other: Operand, peak: Operand) -> Comparison:
    """Walls weaken a peak, but can neither remove it nor make one that grows as N."""
    half = float(peak.value or 0) / 2
    reference = Operand(half, f"{half:.4g}", peak.sigma / 2, peak.bound / 2)
    return Comparison(label, other, reference, "≥", resolution=half, weight="optional")


def order_at(model: Hamiltonian, plane: Structure, q: Wavevector) -> Estimate | None:
    """Return the contraction's order parameter, or None if its list of peaks does not tell."""
    for peak in plane.bragg_peaks:
        steps = reciprocal.stars(model, [q])[0] - np.array(peak.wavevector, float)
        if reciprocal.same_intensity(model, steps).any():
            return peak.order_parameter
    elsewhere = any(reciprocal.same_but_for_zone(q, p.wavevector) for p in plane.bragg_peaks)
    if elsewhere or len(plane.bragg_peaks) >= MOST_LISTED_PEAKS or not plane.by_distance:
        return None
    doubts = (pair.correlation.reason for pair in plane.by_distance)
    return Estimate.of(0.0, 0.0, next(filter(None, doubts), None))


def _highest(size: Sampled, own: Structure) -> Iterator[Wavevector]:
    """Yield the highest point of a map within four zones, where a missed peak would be."""
    if own.map:
        every = reciprocal.in_four_zones(held_wavevectors(size.torus) % 1)
        values = reciprocal.map_values(size.torus.model, own.map, every)
        yield exactly(size.torus, every[np.argmax(values.round(9))])


def _squared(order: Estimate) -> Estimate:
    if order.value is None or order.error is None:
        return order
    error = order.error * (2 * abs(order.value) + order.error)
    return Estimate.of(order.value**2, error, order.reason)
