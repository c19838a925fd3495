"""The listed phases and transitions are held against the order at the job's temperatures.

Only *spontaneous* order counts, which a symmetry of the model would forbid. So a field's uniform
moment and a lattice gas's density are none. It is read from the infinite lattice alone, since a
torus cannot tell order from correlations that are longer than itself.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from compare.checks.order import order_at
from compare.checks.transitions import Search, span
from compare.comparison import Comparison, PendingCheck, bounded, exact, truth
from compare.evidence import Evidence
from compare.measurements import when
from compare.reciprocal import written
from compare.thresholds import ROUNDING
from spinmodel import resolution
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Wavevector
from spinmodel.structure import BraggPeak, holds, spin_components
from tn.result import Phase, ThermalPoint
from tn.tiles.symmetry import orbits, spin_symmetries


def against_order(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "phases",
        "At the job's temperatures, the infinite lattice has the spontaneous order of the listed "
        "phase and no other, and a transition is listed wherever an order appears or vanishes.",
        if_below="A search missed or misplaced a transition, or a contraction rests in the wrong "
        "phase. Narrow [measure] transitions, and raise [tn] chi and [mc] steps.",
        further=True,
    )
    if not (tn := evidence.tn):
        return pending
    model, points = evidence.model, sorted(tn.thermal, key=lambda point: point.T)
    spans = [span(each) for each in tn.transitions]
    clear = [p for p in points if not any(low <= p.T <= high for low, high in spans)]
    for phase in tn.phases:
        for point in (point for point in clear if phase.low <= point.T <= phase.high):
            pending.comparisons += _in_phase(model, phase, point)
    for search in (Search.of(tn), Search.of(evidence.mc)):
        if search and not search.doubt:
            pending.comparisons += _at_changes(model, search, points)
    return pending


def spontaneous(model: Hamiltonian, peaks: Iterable[BraggPeak]) -> list[BraggPeak]:
    """Keep the trusted peaks that break a translation, or a symmetry that forbids any mean spin."""
    orbit = orbits(np.array([range(model.states), *spin_symmetries(model)]))
    components = spin_components(model)
    means = np.abs([np.bincount(orbit, component) for component in components])
    forbidden = means.max() <= ROUNDING * np.abs(components).max()
    return [
        peak
        for peak in peaks
        if peak.order_parameter.ok and (forbidden or any(x % 1 for x in peak.wavevector))
    ]


def _in_phase(model: Hamiltonian, phase: Phase, point: ThermalPoint) -> Iterator[Comparison]:
    """A phase of one copy allows no spontaneous order, and any other only what fits its cell."""
    for peak in spontaneous(model, _peaks(model, point)):
        if phase.copies == 1 or not holds(phase.cell, peak.wavevector):
            label = f"order that its phase forbids, at {written(peak.wavevector)} {when(point.T)}"
            found = bounded(peak.order_parameter)
            yield Comparison(label, found, exact(0), "≤", resolution.magnetisation(model))
            break
    for q in _leading(model, phase.bragg_peaks):
        if (ordered := _has_order(model, point, q)) is not None:
            label = f"the order of its phase is found at {written(q)} {when(point.T)}"
            yield Comparison(label, truth(ordered), truth(True))


def _at_changes(
    model: Hamiltonian, search: Search, points: Sequence[ThermalPoint]
) -> Iterator[Comparison]:
    """An order parameter is analytic within a phase, so it cannot vanish in only a part of one."""
    inside = [point for point in points if search.covers(point.T)]
    spans = [span(each) for each in search.found]
    for q in dict.fromkeys(q for point in inside for q in _leading(model, _peaks(model, point))):
        read = ((point.T, _has_order(model, point, q)) for point in inside)
        for (cold, before), (hot, after) in pairwise(each for each in read if each[1] is not None):
            if before != after:
                label = (
                    f"{search.name} lists a transition from T = {cold:.4g} to {hot:.4g}, where the "
                    f"order at {written(q)} {'vanishes' if before else 'appears'}"
                )
                listed = any(low <= hot and cold <= high for low, high in spans)
                yield Comparison(label, truth(listed), truth(True))


def _peaks(model: Hamiltonian, point: ThermalPoint) -> list[BraggPeak]:
    """List the Bragg peaks, and then |m|, which is the order parameter at q = 0."""
    peaks = list(point.structure.bragg_peaks if point.structure else ())
    if moment := point.absolute_magnetisation:
        uniform = {"wavevector": [0] * model.dimension, "order_parameter": moment}
        peaks.append(BraggPeak.model_validate(uniform))
    return peaks


def _leading(model: Hamiltonian, peaks: Iterable[BraggPeak]) -> list[Wavevector]:
    """List the first spontaneous peak if it is strong. A weak one may fade away in the cold."""
    first = spontaneous(model, peaks)[:1]
    return [peak.wavevector for peak in first if _is_strong(model, peak.order_parameter)]


def _has_order(model: Hamiltonian, point: ThermalPoint, q: Wavevector) -> bool | None:
    """Say whether the order is strong or zero. It is None if it is neither, or is not known."""
    order = order_at(model, point.structure, q) if point.structure else None
    order = order or (None if any(q) or model.moments else point.absolute_magnetisation)
    if not (order and order.ok):
        return None
    if _is_strong(model, order):
        return True
    largest = ROUNDING * float(np.abs(spin_components(model)).max()) + (order.error or 0.0)
    return False if (order.value or 0.0) <= largest else None


def _is_strong(model: Hamiltonian, order: Estimate) -> bool:
    return (order.value or 0.0) - (order.error or 0.0) > resolution.magnetisation(model)
