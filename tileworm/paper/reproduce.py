"""Runs the paper's jobs, and gathers their results into its tables and figures."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from compare.evidence import Evidence
from compare.expect import evaluate
from compare.report.figure import save
from compare.report.text import csv_bytes
from compare.result import Verdict, worst
from spinmodel.store import FORMAT, write_bytes
from tileworm.job import Job
from tileworm.paper import figures
from tileworm.paper.constructions import convergence_figure
from tileworm.paper.tile_types import tile_table
from tileworm.pipeline import Pipeline
from tileworm.suite import read_jobs, run_suite

Table = list[tuple[object, ...]]

MAIN = "kagome-j1j2j3"
EXACT = {"kagome": "S_KAGOME", "triangular": "S_TLIAF", MAIN: "S_TLIAF/3"}
SIZES = "mc.sizes=[3, 4, 5, 6]"
PAPER_UPDATES = 'mc.updates=["flip", "worm", "swap"]'
SAMPLERS = {"the default updates": MAIN, "the paper's updates": "paper-updates"}


def reproduce(pipeline: Pipeline, overrides: Sequence[str]) -> tuple[Verdict, list[Table]]:
    """Collective. The run with the paper's updates is meant to fail, and is not in the verdict."""
    lead, folder = pipeline.ranks.lead, pipeline.folder
    jobs = lead(lambda: read_jobs(list(EXACT), overrides))
    jobs[MAIN] = lead(lambda: Job.read(MAIN, [SIZES, *overrides]))
    reports = run_suite(jobs, pipeline, None)
    as_published = lead(lambda: Job.read(MAIN, [SIZES, PAPER_UPDATES, "tn.chi=16", *overrides]))
    replace(pipeline, folder=folder / "paper-updates").run(as_published)
    tables = lead(lambda: _gather(folder))
    return worst(report.verdict for report in reports.values()), tables


def _gather(folder: Path) -> list[Table]:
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
    save(convergence_figure(), folder / "convergence")
    return list(tables.values())


def _entropy_table(found: dict[str, Evidence]) -> Table:
    rows: Table = [("job", "entropy", "error bound", "largest chi", "exact")]
    for name, claim in EXACT.items():
        if (tn := found[name].tn) and tn.entropy and tn.entropy.ok:
            chi = max(point.chi for point in tn.convergence)
            numbers = f"{tn.entropy.value:.12f}", f"{tn.entropy.error:.1e}"
            rows.append((name, *numbers, chi, f"{float(evaluate(claim)[0]):.12f}"))
    return rows
