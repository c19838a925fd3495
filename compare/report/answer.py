"""The page and the terminal give the same answer, with what the job asked for first."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from compare import quantities, window
from compare.checks.entropy import METHODS, log_count
from compare.checks.phases import spontaneous
from compare.checks.transitions import AnyTransition, Search
from compare.evidence import Evidence
from compare.lowest_states import best_known
from compare.measurements import (
    Measurement,
    is_uniform_order,
    of_ladder,
    of_plane,
    telling_magnetisation,
)
from compare.reciprocal import written
from compare.report.wording import concise, marked, possible_entropy, with_decimal
from compare.result import Confirmed
from mc.result import McResult
from mc.thresholds import WINDOW_ERRORS
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.structure import Structure
from spinmodel.torus import normal_form, size_label
from tn.result import Phase, TnResult, Transition

PEAKS_NAMED = 3
DISORDERED = "no broken symmetry"
SOURCES = {
    window.SAMPLED: "Monte Carlo",
    window.CYLINDERS: "extrapolated cylinders",
    window.PROOF: "a proof",
}


class Line(NamedTuple):
    label: str
    text: str
    doubted: bool = False


class Table(NamedTuple):
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    @classmethod
    def of(cls, caption: str, rows: Sequence[dict[str, str]]) -> "Table":
        """Make one with the columns that any row fills."""
        header = [
            name for name in {n: 0 for r in rows for n in r} if any(r.get(name) for r in rows)
        ]
        return cls(caption, header, [[row.get(name, "") for name in header] for row in rows])


class Section(NamedTuple):
    title: str
    lines: Sequence[Line]
    tables: Sequence[Table]
    figures: str
    """These names are separated by spaces. A figure stands in the first section that names it."""


def answer(evidence: Evidence) -> list[Section]:
    """List the sections that have anything to say. A job that asks for more has that first."""
    searches = (("tensor network", evidence.tn), ("Monte Carlo", evidence.mc))
    changes = [line for engine, result in searches for line in _transitions(engine, result)]
    phases = [
        Line(f"Phase, T = {phase.low:.4g} to {phase.high:.4g}", phase_name(evidence.model, phase))
        for phase in (evidence.tn.phases if evidence.tn else ())
    ]
    curves = "heat-capacity order magnetisation structure-factor correlations"
    more = "susceptibility energy entropy-temperature"
    shown = f"{curves} finite-size-scaling entanglement binder"
    sections = [
        Section("Transitions and phases", changes + phases, (), shown),
        Section("At the job's temperatures", (), list(_thermal(evidence)), f"{curves} {more}"),
    ]
    sections.append(Section("Allowed states", list(_allowed(evidence)), (), ""))
    if evidence.ground_state or not (evidence.mc or (evidence.tn and evidence.tn.contracted)):
        alone = not (evidence.tn and evidence.mc)
        tori = [table for table in [on_tori(evidence)] if alone and table.rows]
        proved = window.proved_zero(evidence) or not evidence.certified
        figures = f"structure-factor correlations {'periodic-state' if proved else 'entropy-size'}"
        sections.append(Section("Ground state", list(_ground_state(evidence)), tori, figures))
    return [section for section in sections if section.lines or section.tables]


def _transitions(engine: str, result: TnResult | McResult | None) -> Iterator[Line]:
    if not (search := Search.of(result)):
        return
    label = f"Transition, {engine}"
    yield from (Line(label, _transition(each), not each.T.ok) for each in search.found)
    if search.reason:
        yield Line(label, f"the search is incomplete: {search.reason}", True)
    elif not search.found:
        yield Line(label, "none from T = {:g} to {:g}".format(*search.window))


def _transition(each: AnyTransition) -> str:
    parts = [f"T = {marked(each.T)}", "of unknown kind" if each.kind == "unknown" else each.kind]
    if each.wavevector:
        parts.append(f"order at q = {written(each.wavevector)}")
    symbols = {"central_charge": "central charge", "nu": "ν =", "eta": "η ="}
    parts += [
        f"{symbols[name]} {marked(found)}" for name, found in each if found and name in symbols
    ]
    if isinstance(each, Transition) and each.largest_latent_heat is not None:
        parts.append(f"latent heat below {each.largest_latent_heat:.2g}")
    if each.latent_heat:
        parts.append(f"latent heat {marked(each.latent_heat)}")
    return ", ".join(parts) + (f": {each.T.reason}" if each.T.reason else "")


def phase_name(model: Hamiltonian, phase: Phase) -> str:
    """Name a phase by its copies, and by its strongest peak that no field or density explains."""
    where = "".join(
        f" at q = {written(p.wavevector)}" for p in spontaneous(model, phase.bragg_peaks)[:1]
    )
    name = DISORDERED if phase.copies == 1 else f"ordered{where}, {phase.copies} copies"
    return name + ", critical" * phase.critical


def _thermal(evidence: Evidence) -> Iterator[Table]:
    """Tabulate the infinite lattice, and the largest of the tori that trust the most energies."""
    asked = {T for result in (evidence.tn, evidence.mc) if result for T in result.temperatures}
    wanted = [*telling_magnetisation(evidence), *quantities.TABULATED]
    sources = {"Infinite lattice, by the tensor network": of_plane(evidence, wanted)}
    if sizes := evidence.all_sizes():
        trusted = [sum(p.energy.ok for p in size.mc.thermal if p.T in asked) for size in sizes]
        size = sizes[max(range(len(sizes)), key=lambda n: (trusted[n], sizes[n].mc.sites))]
        sources[f"{size.label} torus, by Monte Carlo"] = of_ladder(evidence, size, wanted)
    for caption, found in sources.items():
        rows: dict[float, dict[str, str]] = {}
        listed = [each for each in found if each.T in asked and not is_uniform_order(each)]
        for each in sorted(listed, key=lambda each: each.T):
            rows.setdefault(each.T, {"T": f"{each.T:.6g}"}).setdefault(*_entry(evidence, each))
        if rows:
            yield Table.of(caption, list(rows.values()))


def _entry(evidence: Evidence, each: Measurement) -> tuple[str, str]:
    """Return a measurement's column and its text."""
    match each.quantity:
        case quantities.ORDER:
            return "order at q", f"{concise(each.estimate)} at {written(each.arguments)}"
        case quantities.FACTOR:
            name = f"{'diffuse ' * (not each.size)}S{written(each.arguments)}"
            return name, concise(each.estimate)
        case quantities.ENTROPY:
            return each.quantity.symbol, concise(possible_entropy(evidence.model, each.estimate))
    return each.quantity.name(evidence.model), concise(each.estimate)


def _allowed(evidence: Evidence) -> Iterator[Line]:
    """The sampler gives its limit if it trusts that, and otherwise its largest torus."""
    label = "Entropy at T = ∞, {}".format
    if evidence.tn and (entropy := evidence.tn.allowed_entropy):
        yield Line(label("tensor network"), marked(entropy), not entropy.ok)
    largest = max(evidence.sizes(), key=lambda size: size.mc.sites, default=None)
    if evidence.limit and (entropy := evidence.limit.allowed_entropy) and entropy.ok:
        yield Line(label("Monte Carlo"), marked(entropy))
    elif largest and (entropy := largest.mc.allowed_entropy):
        text = f"{marked(entropy)} on the {largest.label} torus"
        yield Line(label("Monte Carlo"), text, not entropy.ok)


def _ground_state(evidence: Evidence) -> Iterator[Line]:
    tn, model = evidence.tn, evidence.model
    yield Line("Energy per site", energy_text(evidence), not evidence.certified)
    if tn and not evidence.mc:
        yield Line("Tiles", tiles_text(tn))
    if tn and tn.entropy:
        text = "0, proved" if window.proved_zero(evidence) else marked(tn.entropy)
        yield Line("Entropy, tensor network", text, not tn.entropy.ok)
    if limit := evidence.limit:
        entropy = possible_entropy(model, (tn and window.sampled_limit(evidence)) or limit.entropy)
        sites = max((size.sites for size in limit.sizes), default=0)
        how = f", from tori of up to {sites} sites" + ", at their lowest energy" * (not tn)
        text = marked(entropy) + (how if entropy.ok else f": {entropy.reason}")
        yield Line("Entropy, Monte Carlo", text, not entropy.ok)
    if cylinders := window.cylinder_window(evidence):
        yield Line("Entropy, cylinders' limit", cylinders.as_operand().text)
    if tn and tn.entropy and evidence.mc and evidence.certified:
        confirmed = window.confirmed(evidence)
        if not (confirmed and window.proved_zero(evidence)):
            yield Line("Confirmed window", window_text(confirmed), not confirmed)
    yield from _ground_order(evidence)


def _ground_order(evidence: Evidence) -> Iterator[Line]:
    """It is the tensor network's if that has been contracted, or else the largest torus's."""
    tn, wanted = evidence.tn, [quantities.MAGNETISATION, quantities.FACTOR]
    sampled_only = evidence.model.dimension == 3 and evidence.mc and evidence.mc.measure.two_point
    if tn and tn.entropy and evidence.certified and not sampled_only:
        found, structure, where, errors = of_plane(evidence, wanted), tn.structure, "", 1
    elif size := max(evidence.sizes(), key=lambda size: size.mc.sites, default=None):
        found, structure = of_ladder(evidence, size, wanted), size.mc.structure
        where, errors = f" on the {size.label} torus", WINDOW_ERRORS
    else:
        return
    for each in (each for each in found if not each.T):
        label, value = _entry(evidence, each)[0], each.estimate
        nonzero = value.ok and abs(value.value or 0) > errors * (value.error or 0)
        if each.quantity is quantities.FACTOR or nonzero:
            label = "Magnetisation" if label == "m" else label[0].upper() + label[1:]
            yield Line(label, marked(value) + where, not value.ok)
    yield from _peaks(structure, where)
    if tn and (charge := tn.central_charge) and charge.value is not None:
        yield Line("Central charge", marked(charge), not charge.ok)


def _peaks(found: Structure | None, where: str) -> Iterable[Line]:
    if not (found and found.bragg_peaks):
        return ()
    named, others = found.bragg_peaks[:PEAKS_NAMED], len(found.bragg_peaks[PEAKS_NAMED:])
    texts = [f"{marked(peak.order_parameter)} at q = {written(peak.wavevector)}" for peak in named]
    text = "; ".join(texts + [f"and {others} more"] * bool(others))
    return [Line("Order", text + where, not named[0].order_parameter.ok)]


def on_tori(evidence: Evidence) -> Table:
    """Put what either engine found on one torus into one row."""
    rows = {}
    for torus in evidence.tn.tori if evidence.tn else ():
        count = torus.tilings or torus.ground_states
        rows[normal_form(torus.size), False] = {
            "torus": size_label(torus.size),
            "sites": str(torus.sites),
            "tilings": "" if torus.tilings is None else str(torus.tilings),
            "exact entropy": f"{log_count(count, torus.sites).value:.8g}" if count else "",
        }
    for size in (*evidence.sizes(), *evidence.limit_sizes()):
        row = rows.setdefault((normal_form(size.mc.size), size.of_limit), {})
        row |= {"torus": size.label + ", large" * size.of_limit, "sites": str(size.mc.sites)}
        row["lowest sampled energy"] = f"{size.mc.lowest_energy:.8g}"
        for method, entropy in size.mc.entropy:
            row[f"S by {METHODS[method]}"] = concise(possible_entropy(evidence.model, entropy))
    return Table.of("Tori, whose entropies differ from the infinite lattice's", list(rows.values()))


def energy_text(evidence: Evidence) -> str:
    energy = evidence.tn.energy if evidence.tn else None
    if energy and energy.certified:
        within = f" to {energy.tolerance:.1g}" * bool(energy.tolerance)
        return f"{with_decimal(Fraction(energy.lower))}, certified{within}"
    best = best_known(evidence)
    upper = f"at most {with_decimal(best.energy)}, {best.origin}" if best else "no state is known"
    if not energy:
        return upper
    return f"not certified: at least {with_decimal(Fraction(energy.lower))}; {upper}"


def tiles_text(tn: TnResult) -> str:
    cluster = f"on {len(tn.cluster)} spins, with bond dimension {tn.bond_dimension}"
    return f"{tn.tiles} {cluster}; {tn.dropped_tiles} dropped that fit no tiling"


def window_text(confirmed: Confirmed | None) -> str:
    if not confirmed:
        return "none"
    width = f" (± {confirmed.half_width:.2g})" if confirmed.half_width else ""
    sources = " and ".join(SOURCES.get(name, name) for name in confirmed.by)
    return f"{window.Window(confirmed.low, confirmed.high)}{width}, by {sources}"
