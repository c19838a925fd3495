"""Runs the paper's jobs, and gathers their results into its tables and figures."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from compare.evidence import Evidence
from compare.expect import evaluate
from compare.report.figure import save
from compare.report.text import csv_bytes
from compare.result import Verdict, worst
from spinmodel.model import Model
from spinmodel.monitor import Monitor
from spinmodel.store import FORMAT, write_bytes
from tileworm.job import Job
from tileworm.paper import figures
from tileworm.paper.tile_types import tile_table
from tileworm.pipeline import Pipeline
from tileworm.suite import read_jobs, run_suite
from tn.contraction.history import vumps_residuals
from tn.settings import TnSettings
from tn.tensor import thermal_tensor, tile_tensor, vertex_tensor
from tn.tiles.search import find_tiles

Table = list[tuple[object, ...]]

MAIN = "kagome-j1j2j3"
EXACT = {"kagome": "S_KAGOME", "triangular": "S_TLIAF", MAIN: "S_TLIAF/3"}
SIZES = "mc.sizes=[3, 4, 5, 6]"
PAPER_UPDATES = 'mc.updates=["flip", "worm", "swap"]'
SAMPLERS = {"the default updates": MAIN, "the paper's updates": "paper-updates"}
UP_TRIANGLE = ((0, 0, 0), (1, 0, 0), (0, 1, 0))
CHI, ITERATIONS = 24, 100
"""Of the convergence plot. The paper's χ = 80 shows the same, slowly."""


def reproduce(pipeline: Pipeline, overrides: Sequence[str]) -> tuple[Verdict, list[Table]]:
    """Collective. The run with the paper's updates is meant to fail, and is not in the verdict."""
    lead, folder = pipeline.ranks.lead, pipeline.folder
    jobs = lead(lambda: read_jobs(list(EXACT), overrides))
    jobs[MAIN] = lead(lambda: Job.read(MAIN, [SIZES, *overrides]))
    reports = run_suite(jobs, pipeline, None)
    as_published = lead(lambda: Job.read(MAIN, [SIZES, PAPER_UPDATES, "tn.chi=16", *overrides]))
    replace(pipeline, folder=folder / "paper-updates").run(as_published)
    tables = lead(lambda: _gather(folder, pipeline.monitor))
    return worst(report.verdict for report in reports.values()), tables


def _gather(folder: Path, monitor: Monitor) -> list[Table]:
    found = {name: Evidence.read(folder / name) for name in (*EXACT, "paper-updates")}
    main = found[MAIN]
    tables = {"entropy": _entropy_table(found)}
    if main.tn and main.tile_set:
        tables["tiles"] = tile_table(main.tn, main.tile_set)
    for name, (header, *rows) in tables.items():
        lines = [(*row, FORMAT) for row in rows]
        write_bytes(folder / f"{name}.csv", csv_bytes([*map(str, header), "format"], lines))
    samplers = {label: found[name] for label, name in SAMPLERS.items()}
    save(figures.samplers(samplers), folder / "samplers")
    save(figures.high_temperature(main), folder / "high-temperature")
    models = found["triangular"].model, found["kagome"].model
    save(figures.convergence(*_residuals(*models, monitor)), folder / "convergence")
    return list(tables.values())


def _entropy_table(found: dict[str, Evidence]) -> Table:
    rows: Table = [("job", "entropy", "error bound", "largest chi", "exact")]
    for name, claim in EXACT.items():
        if (tn := found[name].tn) and tn.entropy and tn.entropy.ok:
            chi = max(point.chi for point in tn.convergence)
            numbers = f"{tn.entropy.value:.12f}", f"{tn.entropy.error:.1e}"
            rows.append((name, *numbers, chi, f"{float(evaluate(claim)[0]):.12f}"))
    return rows


def _residuals(triangular: Model, kagome: Model, monitor: Monitor) -> list[dict[str, list[float]]]:
    """Of the good constructions, and of the bad."""
    rhombus, triangles = (find_tiles(m, TnSettings(), monitor) for m in (triangular, kagome))
    up_triangle = find_tiles(triangular, TnSettings(cluster=UP_TRIANGLE), monitor)
    good = {
        "triangular, rhombus, β = 2": thermal_tensor(triangular, rhombus, 0.5),
        "triangular, rhombus, β = ∞": tile_tensor(rhombus),
        "kagome, β = 2": thermal_tensor(kagome, triangles, 0.5),
        "kagome, β = ∞": tile_tensor(triangles),
    }
    bad = {
        "triangular, standard vertex tensor, β = 2": vertex_tensor(triangular, 0.5),
        "triangular, up triangles only, β = ∞": tile_tensor(up_triangle),
    }
    return [
        {label: vumps_residuals(tensor, CHI, ITERATIONS) for label, tensor in tensors.items()}
        for tensors in (good, bad)
    ]
