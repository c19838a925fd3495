"""The phases along one axis, and their magnetisations.

Every point inside a phase has the same ground states, and each end has these and more. So bounds
on the magnetisation from any of those points hold for the whole phase.
"""

from contextlib import suppress
from fractions import Fraction
from typing import Any

from spinmodel.record import parse_exact
from tileworm.scan.boundaries import GroundEnergy, Segment
from tileworm.scan.grid import Phase, Point, Scan
from tileworm.scan.linearity import field_per_unit
from tileworm.scan.magnetisation import UNCERTIFIED, bounded

Bounds = tuple[Fraction, Fraction]


def wanted_inside(scan: Scan, energy: GroundEnergy) -> list[Fraction]:
    """List the middle of each phase that needs a point inside it for its magnetisation."""
    middles = []
    for phase in _within_range(energy):
        bounds = _bounds(scan, energy, phase)
        visited = any(phase.low < x < phase.high for x in energy.solved)
        if not visited and not (bounds and bounds[0] == bounds[1]):
            with suppress(ValueError):  # no coupling may have so many digits
                middles.append(parse_exact((phase.low + phase.high) / 2))
    return middles


def with_phases(scan: Scan, energy: GroundEnergy) -> Scan:
    """Add the boundaries and phases to a scan, and narrow its points' magnetisations by them."""
    known = {s: _bounds(scan, energy, s) for s in energy.segments() if s.line}
    phases = [
        Phase(
            low=str(max(phase.low, energy.low)),
            high=str(min(phase.high, energy.high)),
            intercept=str(phase.line.intercept),
            slope=str(phase.line.slope),
            **_fields(scan, known[phase]),
        )
        for phase in _within_range(energy)
        if phase.line
    ]
    return scan.model_copy(
        update={
            "points": tuple(_narrowed(scan, point, known) for point in scan.points),
            "boundaries": tuple(map(str, energy.boundaries)),
            "phases": tuple(phases),
            "unresolved": tuple(energy.unresolved()),
        }
    )


def _within_range(energy: GroundEnergy) -> list[Segment]:
    return [s for s in energy.segments() if s.line and s.low < energy.high and energy.low < s.high]


def _bounds(scan: Scan, energy: GroundEnergy, phase: Segment) -> Bounds | None:
    if phase.line and (field := field_per_unit(scan)):
        return -phase.line.slope / field, -phase.line.slope / field
    found = [
        point.magnetisation_bounds
        for x, point in energy.solved.items()
        if phase.low <= x <= phase.high and point.magnetisation_bounds
    ]
    if not found:
        return None
    return max(Fraction(low) for low, _ in found), min(Fraction(high) for _, high in found)


def _narrowed(scan: Scan, point: Point, known: dict[Segment, Bounds | None]) -> Point:
    """A point takes the bounds of its phase. Along a field, a boundary spans its two plateaus."""
    x = point.couplings[0]
    beside = {s: bounds for s, bounds in known.items() if bounds and s.low <= x <= s.high}
    on_a_step = len(beside) == 2 and field_per_unit(scan)
    if point.has_free_spins or not (on_a_step or any(s.low < x < s.high for s in beside)):
        return point
    ends = [end for bounds in beside.values() for end in bounds]
    return point.model_copy(update=_fields(scan, (min(ends), max(ends))))


def _fields(scan: Scan, bounds: Bounds | None) -> dict[str, Any]:
    return bounded(scan.model.compiled, *bounds) if bounds else {"magnetisation": UNCERTIFIED}
