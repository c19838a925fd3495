"""The infinite lattice's measurements are held against the largest torus that can stand for it.

A torus averages over the copies of an ordered phase, where the contraction gives one of them. What
that does to each quantity is allowed for here, on top of the drift with the size.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from compare import quantities, reciprocal, window
from compare.comparison import Comparison, Operand
from compare.evidence import Evidence, Sampled
from compare.finite_size import OnTorus, PlaneState, allowing, by_size, size_shift
from compare.lowest_states import at_bound, does_not_fit, lowest
from compare.measurements import Measurement, join, measured, row, sampled_like, states
from compare.quantities import Quantity
from compare.thresholds import ROUNDING, SECTOR_ENTROPY
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.structure import MOST_LISTED_PEAKS, Structure, holds, spin_components
from tn.result import ThermalPoint


def against_plane(
    evidence: Evidence, wanted: Sequence[Quantity], ground: bool = False, suffix: str = ""
) -> dict[float, list[Comparison]]:
    """Make the rows of the ground state, or of each temperature, labelled by torus and `suffix`."""
    if not (tn := evidence.tn):
        return {}
    rows: dict[float, list[Comparison]] = {T: [] for T in states(tn) if ground == (T == 0)}
    fitting = standing_for(evidence, ground) if rows else []
    for T, made in rows.items():
        state = states(tn)[T]
        for quantity in wanted:
            references = measured("tn", None, {T: state}, [quantity], tn.measure.wavevectors)
            sizes = _suited(fitting, state, quantity) if references else []
            for reference, tori in by_size(sizes, partial(_sampled, evidence, references)).items():
                pair = row(evidence, f"{tori[0].size.label}{suffix}", tori[0].found, reference)
                made.append(allowing(pair, _shift(evidence.model, state, reference, tori)))
    return rows


def standing_for(evidence: Evidence, ground: bool) -> list[Sampled]:
    """List the tori that can stand for the infinite lattice, in its ground state or above.

    A large torus has no count and trusts few entropies, so only its energy can say that it fits.
    In the ground state a family that the sampler misses changes every average, and only the
    entropy can show that, so it must be trusted: the limit's, or the torus's own.
    """
    limit = window.sampled_limit(evidence)

    def fits(size: Sampled) -> bool:
        if ground:
            trusted = bool(limit and limit.ok) if size.of_limit else not lowest(size.mc).doubt
            return trusted and at_bound(evidence, size)
        if size.of_limit:
            return evidence.reaches_bound(size.mc)
        return not does_not_fit(evidence, size)

    return list(filter(fits, evidence.all_sizes()))


def described(evidence: Evidence) -> Iterator[tuple[float, PlaneState, Structure, list[Sampled]]]:
    """List the plane's states that have a two-point function, with the tori that can show it."""
    for T, state in states(evidence.tn).items() if evidence.tn else ():
        if found := state.structure:
            yield T, state, found, _holding_order(standing_for(evidence, T == 0), found)


def _holding_order(sizes: Sequence[Sampled], found: Structure) -> list[Sampled]:
    """A torus that does not hold the order of every copy has walls, or only some of the copies."""
    peaks = [peak.wavevector for peak in found.bragg_peaks if peak.order_parameter.ok]
    return [size for size in sizes if all(holds(size.mc.size, peak) for peak in peaks)]


def _suited(sizes: list[Sampled], state: PlaneState, quantity: Quantity) -> list[Sampled]:
    """A torus's shape weighs the sectors of a critical state unequally, unless it is symmetric."""
    if quantity is quantities.FACTOR and not isinstance(state, ThermalPoint):
        sizes = [size for size in sizes if reciprocal.is_symmetric(size.torus)]
    if quantity in (quantities.FACTOR, quantities.BY_DISTANCE):
        return _holding_order(sizes, state.structure) if state.structure else []
    return sizes


def _sampled(
    evidence: Evidence, references: list[Measurement], size: Sampled
) -> Iterator[tuple[Measurement, Operand]]:
    for found, reference in join(sampled_like(evidence, size, references), references):
        yield reference, found.operand


def _shift(
    model: Hamiltonian, state: PlaneState, reference: Measurement, tori: list[OnTorus]
) -> float:
    """Bound how far the largest torus may lie from this measurement of the plane."""
    quantity, sites = reference.quantity, tori[0].size.mc.sites
    scale = quantity.scale(model, reference.estimate.value or 0.0, reference.T)
    reach, own = 1.0, 0.0
    match quantity, state:
        case quantities.ENTROPY, _:  # the g copies of a phase add ln(g)/N, which a drift can hide
            own = SECTOR_ENTROPY / sites
        case quantities.MAGNETISATION | quantities.SUSCEPTIBILITY, ThermalPoint() as point:
            own = math.inf if _copies_may_differ(model, point) else 0.0
        case quantities.SPONTANEOUS, ThermalPoint() as point:
            own = _spread_of_m(model, point, sites)
        case quantities.FACTOR, _ if state.structure:
            own = sites * _bragg_intensity(state.structure, reference)
        case quantities.BY_DISTANCE, _ if state.structure and not reference.T:
            # A wall between two spins undoes at most the correlation that reaches so far.
            (distance,) = reference.arguments
            further = (pair for pair in state.structure.by_distance if pair.distance >= distance)
            scale = max(abs(pair.correlation.value or 0.0) for pair in further)
            reach = max(1.0, distance / model.cell_sites ** (1 / model.dimension))
    return size_shift(state, tori, scale, reach, quantity.summed) + own


def _copies_may_differ(model: Hamiltonian, point: ThermalPoint) -> bool:
    """They may differ in m if it has its value of infinite T, and the spontaneous one has not.

    A large torus may then stay in one copy, or else has N/T times their variance in its dm/dh.
    """

    def may_equal(estimate: Estimate | None, value: float) -> bool:
        if not (estimate and estimate.ok):
            return True
        rounding = ROUNDING * float(np.abs(model.shape(1)).max())
        return abs((estimate.value or 0.0) - value) <= (estimate.error or 0.0) + rounding

    order = point.absolute_magnetisation
    free = float(np.linalg.norm(spin_components(model).mean(axis=1)))
    unordered = order is not None and order.ok and may_equal(order, free)
    return may_equal(point.magnetisation, float(model.shape(1).mean())) and not unordered


def _spread_of_m(model: Hamiltonian, point: ThermalPoint, sites: int) -> float:
    """Within one phase, ⟨|m|⟩ is within the standard deviation of m of the spontaneous value."""
    if not (point.susceptibility and point.susceptibility.ok):
        return math.inf
    # The field of a Potts or clock spin couples to a part of m that is at least 1/q of it.
    share = 1 if model.spin_values else model.states**2
    largest = (point.susceptibility.value or 0.0) + (point.susceptibility.error or 0.0)
    return math.sqrt(share * point.T * max(largest, 0.0) / sites)


def _bragg_intensity(plane: Structure, factor: Measurement) -> float:
    """Bound m² at a wavevector. A torus has N m² in its S(q), which the contraction leaves out."""
    peaks = plane.bragg_peaks
    if any(reciprocal.same_but_for_zone(factor.arguments, peak.wavevector) for peak in peaks):
        return math.inf
    return (peaks[-1].order_parameter.value or 0.0) ** 2 if len(peaks) >= MOST_LISTED_PEAKS else 0.0
