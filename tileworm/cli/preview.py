"""`--dry-run`: the model as understood, and what the job would cost. Solves nothing."""

import math
import tempfile
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np

from compare.report.drawings import model_figure
from compare.report.figure import save
from mc.cost import estimate_cost
from mc.updates.choice import choose_updates
from spinmodel.model import Model
from spinmodel.record import write_exact
from spinmodel.torus import Torus, size_label
from tileworm.cli import terminal
from tileworm.folder import check_memory, continuing, with_sizes
from tileworm.job import Job
from tn.cost import estimate_cost as contraction_cost

TYPICAL_SITES = (24, 45, 75)
"""Stand in for the default sizes, which are known only once the tiles are."""
START_UP_BYTES = 3 * 10**8
"""Python and the libraries, on each rank."""


def show_preview(
    job: Job, folder: Path, ranks: int, *, tn: bool, mc: bool, baseline: Path | None
) -> None:
    job = continuing(job, folder, sample=mc, baseline=baseline)
    model = job.model
    if mc:
        check_memory(job)
    terminal.say(job.title, "bold")
    terminal.say(
        f"{model.lattice.name or 'custom'} lattice, {model.cell_sites} sites a cell; "
        f"{model.interaction} spins with {model.states} states; h = {write_exact(model.h)}\n"
    )
    terminal.table(("coupling", "value", "distance", "bonds per site"), _couplings(model))
    terminal.say("")
    terminal.table(("work", "estimated CPU time", "estimated memory"), _costs(job, tn, mc))
    if mc:
        choice = choose_updates(model, job.mc)
        terminal.say("; ".join((f"Updates: {', '.join(choice.updates)}", *choice.notes)))
    terminal.say(f"Good to a factor of about three. The sampling is shared by the {ranks} rank(s).")
    # Not in the results folder: a dry run leaves that as it is.
    picture = Path(tempfile.mkdtemp(prefix="tileworm-")) / "model"
    save(model_figure(model), picture)
    terminal.say(f"A picture of the model is {picture}.svg")


def _couplings(model: Model) -> Iterator[tuple[object, ...]]:
    for number, shell in enumerate(model.lattice.shells(len(model.J))):
        distance = np.linalg.norm(np.subtract(*model.lattice.positions(shell[0])))
        bonds = Fraction(len(shell), model.cell_sites)
        yield f"J{number + 1}", write_exact(model.J[number]), f"{distance:.5g}", bonds
    for number, term in enumerate(model.terms, start=1):
        sites = " ".join(str(list(site)) for site in term.sites)
        yield f"term{number}", write_exact(term.J), sites, Fraction(1, model.cell_sites)


def _costs(job: Job, tn: bool, mc: bool) -> Iterator[tuple[str, str, str]]:
    yield "tensor network" if tn else "tiles", *_worded(*contraction_cost(job.model, job.tn, tn))
    if not mc:
        return
    typical = {max(2, round(math.sqrt(sites / job.model.cell_sites))) for sites in TYPICAL_SITES}
    settings = with_sizes(job, tuple(sorted(typical))).mc
    for size in settings.sizes or ():
        name = f"{size_label(size)}, {Torus.of(job.model, size).sites} sites"
        one = settings.model_copy(update={"sizes": (size,)})
        guess = "" if job.mc.sizes else " (or a torus near it)"
        yield f"sampling {name}{guess}", *_worded(*estimate_cost(job.model, one))
    yield "sampling in all", *_worded(*estimate_cost(job.model, settings))


def _worded(seconds: float, memory: float) -> tuple[str, str]:
    unit, length = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 120 else ("s", 1)
    return f"{math.ceil(seconds / length)} {unit}", f"{(memory + START_UP_BYTES) / 1e9:.1f} GB"
