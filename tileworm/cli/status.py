"""How far the job in a folder has come. Takes no lock, so it is safe while the job runs."""

import json
from pathlib import Path
from typing import Any

from compare.evidence import read_results
from mc.checkpoint import Progress, saved_progress
from spinmodel.errors import InputError
from spinmodel.estimate import Estimate
from spinmodel.store import FORMAT, read_json
from spinmodel.torus import size_label
from tileworm.cli import terminal
from tileworm.folder import current_report, stored_evidence
from tileworm.lock import LOCK, is_being_written
from tileworm.scan.grid import Scan
from tileworm.scan.sweep import PLAN, POINTS
from tn.result import TnResult


def folder_status(folder: Path) -> dict[str, Any]:
    if not any(any(folder.glob(names)) for names in (LOCK, PLAN, "tn.*", "mc.*")):
        raise InputError(f"{folder} holds no job; give the folder that was passed to --out")
    sampling = saved_progress(folder) or Progress(saved_steps=0, wanted_steps=0, sizes=())
    return {
        "format": FORMAT,
        "running": is_being_written(folder),
        **sampling.model_dump(mode="json"),
        "tn": _network(folder / "tn.json"),
        "scan": _scan(folder),
        "verdict": _verdict(folder),
    }


def show_status(folder: Path, as_json: bool) -> None:
    status = folder_status(folder)
    if as_json:
        print(json.dumps(status, indent=1))
        return
    rows = []
    if tn := status["tn"]:
        energy = "energy certified" if tn["certified"] else "energy not certified"
        entropy = (
            f"entropy {terminal.marked(Estimate(**tn['entropy']))}"
            if tn["entropy"]
            else "no entropy yet"
        )
        rows.append(("tensor network", f"{energy}, {entropy}"))
    names = {
        "sizes": "samples on",
        "limit_sizes": "limit, on",
        "transition_sizes": "transitions, on",
    }
    for key, name in names.items():
        for size in status[key]:
            steps = f"{size['saved_steps']} of {size['wanted_steps']} steps saved"
            steps = "tuning" if size["tuning"] else steps
            rows.append((f"{name} {size_label(size['size'])}", steps))
    if scan := status["scan"]:
        rows.append(("scan", f"{scan['saved_points']} of {scan['wanted_points']} points saved"))
    rows.append(("report", status["verdict"] or "none for these results"))
    terminal.table((str(folder), "running" if status["running"] else "not running"), rows)


def _network(path: Path) -> dict[str, Any] | None:
    if not path.exists():
        return None
    result = read_json(path, TnResult)
    entropy = result.entropy.model_dump() if result.entropy else None
    return {"certified": result.energy.certified, "entropy": entropy}


def _scan(folder: Path) -> dict[str, int] | None:
    if not (folder / PLAN).exists():
        return None
    saved = len(list((folder / POINTS).glob("*.json")))
    return {"saved_points": saved, "wanted_points": len(read_json(folder / PLAN, Scan).grid)}


def _verdict(folder: Path) -> str | None:
    if not ((folder / "report.json").exists() and any(read_results(folder))):
        return None
    report = current_report(stored_evidence(folder, partial=False)[1])
    return report.verdict if report else None
