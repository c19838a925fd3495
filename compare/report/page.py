"""Writes the report: `report.json`, one offline `report.html`, PDF figures and CSV tables."""

from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from compare.checks.entropy import METHODS, log_count
from compare.evidence import Evidence
from compare.report import curves, drawings, plots, two_point
from compare.report.answer import answer, concerns, numbers
from compare.report.figure import remove, save
from compare.report.tables import tables
from compare.report.text import printable
from compare.result import Report
from spinmodel.store import write_bytes, write_json
from spinmodel.torus import size_label

CAPTIONS = {
    "model": "The terms that touch one cell; red couplings are positive, blue negative.",
    "tiles": "The tiles, grouped by symmetry. With two states, black is up and white is down.",
    "periodic-state": "The periodic state that gives the upper bound on the energy.",
    "sampled-state": "A state of the lowest sampled energy.",
    "entropy-chi": "The entropy against the boundary's bond dimension.",
    "entropy-size": "The residual entropy against the size of the torus, which has N sites in L² "
    "cells. Bars on tori are one standard error.",
    "heat-capacity": "The heat capacity. Bars on samples are one standard error.",
    "energy": "The energy. Bars on samples are one standard error.",
    "entropy-temperature": "The entropy, which levels off at that of the ground states.",
    "magnetisation": "The mean of what the field couples to, and the size of the mean spin. On the "
    "infinite lattice the second is the spontaneous magnetisation.",
    "susceptibility": "The susceptibility. In a ferromagnet a torus has N m²/T, which the infinite "
    "lattice leaves out.",
    "binder": "The Binder ratio of |m|. The curves cross where a ferromagnet orders.",
    "correlations": "⟨s s⟩ against the distance, in units of the shortest one, d. A critical state "
    "has logarithmic axes, on which a power law is straight.",
    "structure-factor": "S(q), with the Brillouin zones in white and Bragg peaks ringed. The "
    "infinite lattice's map leaves those peaks out, and a torus's holds them.",
}
_DRAWINGS = ("model", "tiles", "periodic-state", "sampled-state")
_HEADLINE = "entropy-size"


def figures(evidence: Evidence) -> dict[str, Figure]:
    """Every figure that the stored results allow, by its name in `CAPTIONS`."""
    model, tile_set = evidence.model, evidence.tile_set
    made = {
        "model": drawings.model_figure(model),
        "tiles": drawings.tiles_figure(model, tile_set) if tile_set else None,
        "periodic-state": drawings.periodic_figure(model, tile_set) if tile_set else None,
        "sampled-state": drawings.sampled_figure(evidence),
        "entropy-chi": plots.entropy_against_chi(evidence),
        "entropy-size": plots.entropy_against_size(evidence),
        "heat-capacity": curves.heat_capacity(evidence),
        "energy": curves.energy(evidence),
        "entropy-temperature": curves.entropy(evidence),
        "magnetisation": curves.magnetisation(evidence),
        "susceptibility": curves.susceptibility(evidence),
        "binder": curves.binder(evidence),
        "correlations": two_point.correlations(evidence),
        "structure-factor": two_point.maps(evidence),
    }
    return {name: figure for name, figure in made.items() if figure}


def write_report(evidence: Evidence, report: Report, job_text: str) -> None:
    """`job_text` is the job file that reruns these results."""
    folder, images = evidence.folder, {}
    for name, figure in figures(evidence).items():
        images[name] = b64encode(save(figure, folder / "figures" / name)).decode()
    for name in CAPTIONS.keys() - images.keys():
        remove(folder / "figures" / name)
    for name, content in tables(evidence, report).items():
        write_bytes(folder / "tables" / name, content)
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    page = environment.from_string(template).render(
        report=report,
        evidence=evidence,
        answer=answer(evidence, report),
        concerns=concerns(report),
        numbers=numbers,
        drawings={name: image for name, image in images.items() if name in _DRAWINGS},
        headline={name: image for name, image in images.items() if name == _HEADLINE},
        plots={n: image for n, image in images.items() if n not in (*_DRAWINGS, _HEADLINE)},
        captions=CAPTIONS,
        job_text=job_text,
        methods=METHODS,
        size_label=size_label,
        log_count=log_count,
    )
    write_bytes(folder / "report.html", printable(page).encode())
    write_json(folder / "report.json", report)
