"""Solves a scan's points over the ranks. Each finished point is a file, which a rerun keeps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

from spinmodel.errors import InputError, Stopped
from spinmodel.measure import Measure
from spinmodel.monitor import Monitor
from spinmodel.store import list_afresh, read_json, write_json
from tileworm.drawing import drawing
from tileworm.lock import writing
from tileworm.ranks import World
from tileworm.scan.boundaries import GroundEnergy
from tileworm.scan.grid import Point, Scan, Unresolved
from tileworm.scan.linearity import reference_models
from tileworm.scan.magnetisation import with_contraction
from tileworm.scan.phases import wanted_inside, with_phases
from tn.result import TnResult

Item = TypeVar("Item")
Done = TypeVar("Done")

Solver = Callable[[tuple[Fraction, ...]], Point]

PLAN, POINTS, PROBES, PHASES, THERMAL = "scan.json", "points", "probes", "phases", "thermal"


@dataclass(frozen=True)
class Sweep:
    folder: Path
    ranks: World
    monitor: Monitor

    def run(self, scan: Scan, entropy: bool, thermal: Measure | None = None) -> Scan:
        """Collective. With `entropy`, one contraction serves all points with the same tiles.

        With `thermal`, each point is also solved at those temperatures, and searched.
        """
        from tileworm.scan.point import PointSolver

        with writing(self.folder, self.ranks):
            self.ranks.lead(lambda: self._begin(scan))
            solver = PointSolver(scan, _Quiet(self.monitor))
            grid = {f"{n}.json": couplings for n, couplings in enumerate(scan.grid)}
            points = self._solve("tiles", self.folder / POINTS, grid, solver)
            scan = scan.model_copy(update={"points": tuple(points)})
            if len(scan.axes) == 1:
                scan = self._find_boundaries(scan, solver)
            if entropy:
                phases = {point.phase: point for point in reversed(points) if point.phase}
                self._share("entropies", list(phases.values()), lambda p: self._contract(scan, p))
            if thermal:
                scan = self._at_temperatures(scan, thermal)
            return self.ranks.lead(lambda: self._finish(scan))

    def _begin(self, scan: Scan) -> None:
        if (self.folder / PLAN).exists():
            before = read_json(self.folder / PLAN, Scan)
            for what, same in {
                "[model]": before.same_models(scan),
                "--vary": before.axes == scan.axes,
                "tn.cluster": before.settings.cluster == scan.settings.cluster,
                "tn.max_cluster_spins": before.settings.max_cluster_spins
                == scan.settings.max_cluster_spins,
            }.items():
                if not same:
                    raise InputError(
                        f"{self.folder / PLAN} is a scan with another {what}; give another --out"
                    )
        elif any(any((self.folder / name).glob("*.json")) for name in (POINTS, PROBES)):
            raise InputError(f"{self.folder} has points but no {PLAN}; give another --out")
        else:
            write_json(self.folder / PLAN, scan)

    def _solve(
        self, task: str, folder: Path, wanted: dict[str, tuple[Fraction, ...]], solver: Solver
    ) -> list[Point]:
        """Collective. Return the points that are `wanted` by file name, solving those not kept."""

        def work(item: tuple[str, Point | None]) -> None:
            name, old = item
            new = solver(wanted[name])
            write_json(folder / name, _completed(old, new) if old else new)

        self._share(task, self.ranks.lead(lambda: _still_to_solve(folder, list(wanted))), work)
        return self.ranks.lead(lambda: _read_points(folder, list(wanted)))

    def _find_boundaries(self, scan: Scan, solver: Solver) -> Scan:
        """Collective. Each round follows from those before it, so a rerun takes the same path."""
        if isinstance(reason := reference_models(scan), str):
            values = scan.axes[0].values
            whole = Unresolved(low=str(values[0]), high=str(values[-1]), reason=reason)
            return scan.model_copy(update={"boundaries": (), "phases": (), "unresolved": (whole,)})
        probes: list[Point] = []
        energy = GroundEnergy(scan.points)
        while wanted := energy.wanted() or wanted_inside(scan, energy):
            files = {f"{x.numerator}_{x.denominator}.json": (x,) for x in wanted}
            probes += self._solve("boundaries", self.folder / PROBES, dict(files), solver)
            energy = GroundEnergy(scan.points, probes)
        return with_phases(scan, energy)

    def _share(self, task: str, items: Sequence[Item], work: Callable[[Item], Done]) -> list[Done]:
        """Collective. Return what `work` gave for each item, on whichever rank."""
        mine = items[self.ranks.rank :: self.ranks.size]
        stopped, results = False, []
        try:
            for done, item in enumerate(mine, start=1):
                if self.monitor.should_stop():
                    raise Stopped
                results.append(work(item))
                if self.ranks.leads:
                    self.monitor.progress(task, done, len(mine))
        except Stopped:
            stopped = True
        if any(self.ranks.allgather(stopped)):
            raise Stopped
        by_rank = self.ranks.allgather(results)
        return [by_rank[n % len(by_rank)][n // len(by_rank)] for n in range(len(items))]

    def _at_temperatures(self, scan: Scan, measure: Measure) -> Scan:
        """Collective. On a rerun, each point finds its finished steps in its own folder."""
        from tileworm.scan.thermal import contracted

        def work(number: int) -> Point:
            point, folder = scan.points[number], self.folder / THERMAL / str(number)
            fields = contracted(scan, point, measure, folder, _Quiet(self.monitor))
            return point.model_copy(update=fields)

        points = self._share("thermal", range(len(scan.points)), work)
        return scan.model_copy(update={"points": points, "measure": measure})

    def _contract(self, scan: Scan, point: Point) -> None:
        from tn.engine import solve

        settings = scan.settings.model_copy(update={"tori": (), "temperatures": ()})
        folder = self.folder / PHASES / str(point.phase)
        solve(scan.model_at(point.couplings), settings, folder=folder, monitor=_Quiet(self.monitor))

    @drawing()
    def _finish(self, scan: Scan) -> Scan:
        from tileworm.scan.diagram import write_diagram
        from tileworm.scan.tables import write_tables
        from tileworm.scan.thermal_diagram import write_thermal_diagram

        if not scan.measure:
            scan = _with_earlier_temperatures(scan, read_json(self.folder / PLAN, Scan))
        paths = (self.folder / PHASES).glob("*/tn.json")
        contracted = {path.parent.name: read_json(path, TnResult) for path in paths}
        # Entropies kept from an earlier run keep the settings that gave them.
        settings = next((result.settings for result in contracted.values()), scan.settings)
        filled = [_contracted(point, contracted.get(point.phase or "")) for point in scan.points]
        scan = scan.model_copy(update={"points": tuple(filled), "settings": settings})
        write_tables(self.folder, scan)
        write_diagram(self.folder, scan)
        if scan.measure:
            write_thermal_diagram(self.folder, scan)
        write_json(self.folder / PLAN, scan)
        return scan


def _with_earlier_temperatures(scan: Scan, before: Scan) -> Scan:
    """A rerun without `--thermal` keeps what a run with it has found, and that run's settings."""
    if not before.measure:
        return scan
    points = [
        new.model_copy(update={name: getattr(old, name) for name in Point.THERMAL})
        for new, old in zip(scan.points, before.points, strict=True)
    ]
    kept = {"measure": before.measure, "settings": before.settings}
    return scan.model_copy(update=kept | {"points": points})


def _contracted(point: Point, result: TnResult | None) -> Point:
    if result is None:
        return point
    mean = with_contraction(point.magnetisation, result.magnetisation)
    return point.model_copy(update={"entropy": result.entropy, "magnetisation": mean})


def _still_to_solve(folder: Path, names: Sequence[str]) -> list[tuple[str, Point | None]]:
    """List the missing points, and those that an earlier release stored with fewer fields."""
    folder.mkdir(exist_ok=True)
    # Asking for each file by name would leave NFS sure that it is still missing later on.
    done = list_afresh(folder)
    stored = ((name, read_json(folder / name, Point) if name in done else None) for name in names)
    return [(name, point) for name, point in stored if not (point and point.magnetisation)]


def _read_points(folder: Path, names: Sequence[str]) -> list[Point]:
    list_afresh(folder)
    return [read_json(folder / name, Point) for name in names]


def _completed(old: Point, new: Point) -> Point:
    """A certified point keeps its digest, under which its entropy may be stored."""
    added = {"magnetisation", "magnetisation_bounds", "slope"}
    if not old.certified:
        return new
    if not new.certified:
        return old.model_copy(update={"magnetisation": new.magnetisation})
    return old.model_copy(update={name: getattr(new, name) for name in added})


class _Quiet(Monitor):
    """Stops with `monitor`, but keeps the progress within one point to itself."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def should_stop(self) -> bool:
        return self._monitor.should_stop()
