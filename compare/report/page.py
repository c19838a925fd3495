"""Writes the report: `report.json`, one offline `report.html`, PDF figures and CSV tables."""

from base64 import b64encode
from collections import Counter
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from compare.evidence import Evidence
from compare.lowest_states import best_known
from compare.report import criticality, curves, drawings, plots, two_point, wording
from compare.report.answer import Table, answer, on_tori, tiles_text
from compare.report.concerns import concerns, numbers
from compare.report.figure import remove, save
from compare.report.tables import tables
from compare.report.text import printable
from compare.result import Report
from spinmodel.store import write_bytes, write_json

CAPTIONS = {
    "model": "The terms that touch one cell: red is positive, blue negative, and purple a table.",
    "tiles": "The tiles, grouped by symmetry. {spins}",
    "periodic-state": "The periodic state of the lowest energy known. {spins}",
    "sampled-state": "A state of the lowest sampled energy on the largest torus. {spins}",
    "entropy-chi": "The entropy against the boundary's bond dimension.",
    "entropy-size": "The residual entropy against the size of the torus, which has N sites in "
    "L{power} cells. Bars on tori are one standard error.",
    "heat-capacity": "The heat capacity. Bars on samples are one standard error.",
    "finite-size-scaling": "The sampler's search, by torus. The order parameter m comes from the "
    "peaks of its own structure factor. The grey band is the transition's T, and a red ring marks "
    "a doubt. Each histogram is taken at that torus's peak of the heat capacity.",
    "entanglement": "The entanglement of a row against the correlation length, as the tensor "
    "network nears a transition. At a critical point both sides tend to the slope c/6.",
    "order": "The order parameter of the strongest Bragg peak away from q = 0, where there is one.",
    "energy": "The energy.",
    "entropy-temperature": "The entropy. A torus also counts the copies of a phase.",
    "magnetisation": "The mean of what the field couples to or, where a symmetry fixes that, the "
    "size of the mean spin.",
    "susceptibility": "The susceptibility. In a ferromagnet a torus has N m²/T, which the infinite "
    "lattice leaves out.",
    "binder": "The Binder ratio of |m|. The curves cross where a ferromagnet orders.",
    "correlations": "⟨s s⟩ against the distance, in units of the shortest one, d. A critical state "
    "has logarithmic axes, on which a power law is straight.",
    "structure-factor": "S(q){scattering}",
}
IN_THE_PLANE = (
    ", with the Brillouin zones in white and any Bragg peaks ringed in cyan. The infinite "
    "lattice's map leaves those peaks out, and a torus's holds them."
)
IN_A_SOLID = " on the plane of [measure], from the samples alone, Bragg peaks included."


def figures(evidence: Evidence) -> dict[str, Figure]:
    """Every figure that the stored results allow, by its name in `CAPTIONS`."""
    model, tile_set = evidence.model, evidence.tile_set
    made: dict[str, Figure | None] = {"model": drawings.model_figure(model)}
    if evidence.ground_state:
        state = best.state if (best := best_known(evidence)) else None
        made |= {
            "tiles": drawings.tiles_figure(model, tile_set) if tile_set else None,
            "periodic-state": drawings.periodic_figure(model, state) if state else None,
            "sampled-state": drawings.sampled_figure(evidence),
            "entropy-chi": plots.entropy_against_chi(evidence),
            "entropy-size": plots.entropy_against_size(evidence),
        }
    made |= curves.figures(evidence)
    made["finite-size-scaling"] = criticality.finite_size_scaling(evidence)
    made["entanglement"] = criticality.entanglement(evidence)
    made["correlations"] = two_point.correlations(evidence)
    made["structure-factor"] = two_point.maps(evidence)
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

    def unplaced(names: str) -> dict[str, str]:
        return {name: images.pop(name) for name in names.split() if name in images}

    words = {
        "spins": drawings.spin_colours(evidence.model),
        "power": "²",
        "scattering": IN_THE_PLANE,
    }
    if evidence.model.dimension == 3:
        neutrons = ", as neutrons see it," * bool(evidence.model.moments)
        words |= {"power": "³", "scattering": neutrons + IN_A_SOLID}
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    page = environment.from_string(template).render(
        report=report,
        evidence=evidence,
        lattice=wording.lattice_and_spins(evidence.typed_model),
        hamiltonian=wording.hamiltonian(evidence.typed_model),
        sections=answer(evidence),
        concerns=concerns(report),
        numbers=numbers,
        unplaced=unplaced,
        diagnostics=[table for table in _diagnostics(evidence) if table.rows],
        captions={name: text.format(**words) for name, text in CAPTIONS.items()},
        job_text=job_text,
    )
    write_bytes(folder / "report.html", printable(page).encode())
    write_json(folder / "report.json", report)


def _diagnostics(evidence: Evidence) -> list[Table]:
    runs = [
        [size.label, str(len(size.mc.ladder)), ", ".join(size.mc.updates), "; ".join(size.mc.notes)]
        for size in evidence.sizes()
    ]
    found = [Table("Sampling", ("torus", "temperatures", "updates", "notes"), runs)]
    if not evidence.ground_state:
        return found
    if tn := evidence.tn:
        sectors = Counter(
            (s.tiles, s.bond_dimension, wording.marked(s.entropy)) for s in tn.sectors
        )
        rows = [[*map(str, (count, *sector))] for sector, count in sectors.items()]
        header = ("sectors alike", "tiles", "bond", "entropy")
        found.append(Table(f"Tiles: {tiles_text(tn)}", header, rows or [["none", "", "", ""]]))
    cylinders = [
        {
            "closed along": "({}, {})".format(*limit.direction),
            "circumferences": ", ".join(map(str, limit.circumferences)),
            "entropy of the widest": f"{limit.entropies[-1]:.8g}" if limit.entropies else "",
            "limit": wording.marked(limit.entropy),
        }
        for limit in evidence.cylinder_limits
    ]
    return [*found, Table.of("Cylinders", cylinders), on_tori(evidence)]
