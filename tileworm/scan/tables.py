"""A finished scan as CSV tables."""

from pathlib import Path
from typing import Any

from compare.report.text import csv_bytes
from spinmodel.estimate import Estimate
from spinmodel.store import FORMAT, write_bytes
from tileworm.scan.grid import Phase, Point, Scan, Unresolved

POINT_COLUMNS = (
    "energy,lower,upper,certified,tiles,cluster_spins,phase,entropy,entropy_error,entropy_status,"
    "reason,format,magnetisation"
)
PHASE_COLUMNS = (
    "low,high,resolved,intercept,slope,magnetisation,magnetisation_low,magnetisation_high,reason,"
    "format"
)


def write_tables(folder: Path, scan: Scan) -> None:
    columns = POINT_COLUMNS.split(",")
    axes = ["parameters." * (axis.name in columns) + axis.name for axis in scan.axes]
    header = [*axes, *columns]
    write_bytes(folder / "scan.csv", csv_bytes(header, map(_point_row, scan.points)))
    if scan.phases is not None:
        rows = map(_interval_row, scan.intervals)
        write_bytes(folder / "phases.csv", csv_bytes(PHASE_COLUMNS.split(","), rows))


def trusted(estimate: Estimate | None) -> float | None:
    return estimate.value if estimate and estimate.ok else None


def _point_row(point: Point) -> list[Any]:
    entropy = point.entropy
    return [
        *map(float, point.couplings),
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


def _interval_row(part: Phase | Unresolved) -> list[Any]:
    if isinstance(part, Unresolved):
        return [part.low, part.high, "false", *[None] * 5, part.reason, FORMAT]
    mean, bounds = part.magnetisation, part.magnetisation_bounds or (None, None)
    energy = part.intercept, part.slope
    return [part.low, part.high, "true", *energy, trusted(mean), *bounds, mean.reason, FORMAT]
