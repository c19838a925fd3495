"""A finished scan as CSV tables."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from compare.measurements import measured
from compare.quantities import CURVES
from compare.report.text import csv_bytes
from spinmodel.estimate import Estimate
from spinmodel.store import FORMAT, write_bytes
from tileworm.scan.grid import Phase, Point, Scan, Unresolved
from tileworm.scan.thermal import OPEN, bands

POINT_COLUMNS = (
    "energy,lower,upper,certified,tiles,cluster_spins,phase,entropy,entropy_error,entropy_status,"
    "reason,format,magnetisation"
)
PHASE_COLUMNS = (
    "low,high,resolved,intercept,slope,magnetisation,magnetisation_low,magnetisation_high,reason,"
    "format"
)
THERMAL_COLUMNS = "T,quantity,value,error,status,format"
BAND_COLUMNS = "low,high,phase,transition,error,status,reason,format"


def write_tables(folder: Path, scan: Scan) -> None:
    def write(name: str, names: str, rows: Callable[[Point], Iterable[list[Any]]]) -> None:
        columns = names.split(",")
        axes = ["parameters." * (axis.name in columns) + axis.name for axis in scan.axes]
        lines = ([*map(float, p.couplings), *row] for p in scan.points for row in rows(p))
        write_bytes(folder / name, csv_bytes([*axes, *columns], lines))

    write("scan.csv", POINT_COLUMNS, lambda point: [_point_row(point)])
    if scan.measure:
        write("thermal.csv", THERMAL_COLUMNS, _thermal_rows)
        write("thermal-phases.csv", BAND_COLUMNS, lambda point: _band_rows(scan, point))
    if scan.phases is not None:
        rows = map(_interval_row, scan.intervals)
        write_bytes(folder / "phases.csv", csv_bytes(PHASE_COLUMNS.split(","), rows))


def trusted(estimate: Estimate | None) -> float | None:
    return estimate.value if estimate and estimate.ok else None


def _point_row(point: Point) -> list[Any]:
    entropy = point.entropy
    return [
        point.energy,
        point.lower,
        point.upper,
        str(point.certified).lower(),
        point.tiles,
        point.cluster_spins,
        point.phase,
        *((entropy.value, entropy.error, entropy.status) if entropy else (None,) * 3),
        point.reason or (entropy and entropy.reason),
        FORMAT,
        trusted(point.magnetisation),
    ]


def _thermal_rows(point: Point) -> Iterator[list[Any]]:
    for each in measured("tn", None, {state.T: state for state in point.thermal}, CURVES):
        name, found = each.quantity.column or each.quantity.symbol, each.estimate
        yield [each.T, name.format(*each.arguments), found.value, found.error, found.status, FORMAT]


def _band_rows(scan: Scan, point: Point) -> Iterator[list[Any]]:
    for low, high, name, end in bands(scan, point):
        reason = point.transitions_reason if name == OPEN else None
        found = (
            (end.kind, end.T.error, end.T.status, end.T.reason) if end else (None,) * 3 + (reason,)
        )
        yield [low, high, name, *found, FORMAT]


def _interval_row(part: Phase | Unresolved) -> list[Any]:
    if isinstance(part, Unresolved):
        return [part.low, part.high, "false", *[None] * 5, part.reason, FORMAT]
    mean, bounds = part.magnetisation, part.magnetisation_bounds or (None, None)
    energy = part.intercept, part.slope
    return [part.low, part.high, "true", *energy, trusted(mean), *bounds, mean.reason, FORMAT]
