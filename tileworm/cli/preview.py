"""`--dry-run`: the model as understood, and what the job would cost. Solves nothing."""

import math
import tempfile
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import combinations
from operator import sub
from pathlib import Path

from compare.report.drawings import model_figure, shells_figure
from compare.report.figure import save
from compare.report.wording import coupling, hamiltonian, lattice_and_spins
from mc.cost import estimate_cost, estimate_limit_cost, estimate_transitions_cost
from mc.updates.choice import choose_updates
from spinmodel.geometry.lattice import Bond, Lattice, Site
from spinmodel.geometry.symmetry import bond_classes
from spinmodel.input.model import Model
from spinmodel.torus import Torus, size_label
from tileworm.cli import terminal
from tileworm.folder import check_memory, continuing, with_limit, with_sizes
from tileworm.job import Job
from tileworm.ranks import World
from tileworm.thresholds import START_UP_BYTES, TYPICAL_SITES
from tn.cost import estimate_cost as contraction_cost


def show_preview(
    job: Job, folder: Path, ranks: World, *, tn: bool, mc: bool, baseline: Path | None
) -> None:
    job = continuing(job, folder, sample=mc, baseline=baseline)
    model, lattice = job.model, job.model.lattice.compiled
    if mc:
        check_memory(job, ranks.on_this_node)
    terminal.say(job.title, "bold")
    terminal.say(lattice_and_spins(model))
    terminal.say(hamiltonian(model))
    if model.parameters:
        listed = (f"{name} = {model.parameters.value(name)}" for name in model.parameters)
        terminal.say(f"Parameters: {', '.join(listed)}")
    terminal.say("")
    header = ("coupling", "value", "distance", "bonds per site", "neighbours", "sites")
    terminal.table(header, _couplings(model))
    pairs = [pair for term in model.hamiltonian for pair in combinations(term.sites, 2)]
    terminal.say(f"Coupled neighbours per site, in all: {_neighbours(model, pairs)}")
    terminal.say("")
    terminal.table(("work", "estimated CPU time", "estimated memory"), _costs(job, tn, mc))
    if mc:
        choice = choose_updates(model.compiled, job.mc)
        terminal.say("; ".join((f"Updates: {', '.join(choice.updates)}", *choice.notes)))
    terminal.say(f"These are rough estimates. The sampling is shared by {ranks.size} rank(s).")
    # Not in the results folder: a dry run leaves that as it is.
    picture = Path(tempfile.mkdtemp(prefix="tileworm-")) / "model"
    save(model_figure(model.compiled), picture)
    terminal.say(f"A picture of the model is {picture}.svg")
    if any(bond_classes(lattice, n + 1)[1:] for n in range(len(model.J))):
        save(shells_figure(lattice, len(model.J)), picture.with_name("classes"))
        terminal.say(f"The classes of its shells are drawn in {picture.with_name('classes')}.svg")


def _couplings(model: Model) -> Iterator[tuple[object, ...]]:
    lattice = model.lattice.compiled

    def row(name: str, value: str, bonds: tuple[Bond, ...], example: bool) -> tuple[object, ...]:
        per_site, sites = Fraction(len(bonds), model.cell_sites), _sites(bonds[0])
        lengths = _lengths(lattice, bonds if lattice.edges else bonds[:1])
        return name, value, lengths, per_site, _neighbours(model, bonds), sites if example else ""

    for number, shell in enumerate(model.lattice.shells(len(model.J)), start=1):
        typed, classes = model.J[number - 1], bond_classes(lattice, number)
        by_class = isinstance(typed, tuple)
        yield row(f"J{number}", "by class" if by_class else coupling(model, typed), shell, False)
        for n, bonds in enumerate(classes if by_class or classes[1:] else ()):
            yield row(
                f"  class {n + 1}", coupling(model, typed[n] if by_class else typed), bonds, True
            )
    for number, term in enumerate(model.terms, start=1):
        pairs = list(combinations(term.sites, 2))
        yield (
            f"term{number}",
            coupling(model, term.J) + (" × table" if term.table else ""),
            _lengths(lattice, pairs),
            Fraction(1, model.cell_sites),
            _neighbours(model, pairs),
            _sites(term.sites),
        )


def _sites(sites: Iterable[Site]) -> str:
    return " ".join(str(list(site)) for site in sites)


def _lengths(lattice: Lattice, bonds: Iterable[Bond]) -> str:
    return ", ".join(dict.fromkeys(f"{x:.5g}" for x in sorted(map(lattice.length, bonds))))


def _neighbours(model: Model, bonds: Iterable[Bond]) -> str:
    """How many sites `bonds` join to each basis site; one number if it is the same for all."""
    ends = (each for bond in bonds for each in (bond, bond[::-1]))
    steps = {(a[-1], *map(sub, b, a)) for a, b in ends}
    counts = [str(sum(step[0] == a for step in steps)) for a in range(model.cell_sites)]
    return counts[0] if len(set(counts)) == 1 else ", ".join(counts)


def _costs(job: Job, tn: bool, mc: bool) -> Iterator[tuple[str, str, str]]:
    model = job.model.compiled
    yield (
        "tensor network" if tn else "tiles",
        *_worded(*contraction_cost(model, job.tn, tn, job.measure)),
    )
    if not mc:
        return
    lengths = ((sites / model.cell_sites) ** (1 / model.dimension) for sites in TYPICAL_SITES)
    typical = {max(2, round(length)) for length in lengths}
    settings = with_sizes(job, tuple(sorted(typical))).mc
    for size in settings.sizes or ():
        name = f"{size_label(size)}, {Torus.of(model, size).sites} sites"
        one = settings.model_copy(update={"sizes": (size,)})
        guess = "" if job.mc.sizes else " (or a torus near it)"
        yield f"sampling {name}{guess}", *_worded(*estimate_cost(model, one, job.measure))
    yield "sampling these in all", *_worded(*estimate_cost(model, settings, job.measure))
    if tn and settings.limit_sizes is None:  # `run` then asks for the limit
        settings = with_limit(job, "auto").mc
    if settings.limit_sizes and job.measure.ground_state:
        cost = estimate_limit_cost(model, settings, job.measure)
        yield "the limit's large tori, at most", *_worded(*cost)
    if job.measure.transitions:
        cost = estimate_transitions_cost(model, settings, job.measure)
        yield "sampling for transitions, if there is one", *_worded(*cost)


def _worded(seconds: float, memory: float) -> tuple[str, str]:
    unit, length = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 120 else ("s", 1)
    return f"{math.ceil(seconds / length)} {unit}", f"{(memory + START_UP_BYTES) / 1e9:.1f} GB"
