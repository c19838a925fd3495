"""The sampler's flips and worms beside its peers, and on a large torus beside a small one."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.row import Row
from mc.couplings import Couplings
from mc.kernel.run import Run
from mc.parallel.batch import Batch
from mc.settings import McSettings, UpdateName
from mc.step import Protocol, StepTables, build_protocol, build_tables
from mc.tempering.ladder import Ladder
from mc.tempering.sampling import fresh_run
from mc.tempering.tuning import Tuner
from mc.updates.choice import SWEEPS
from mc.updates.worm import LENGTH
from spinmodel.input.model import Model
from spinmodel.ranks import Ranks
from spinmodel.torus import Torus

PAPER = Model.model_validate({"lattice": "kagome", "J": [-1, 10, 10]})
TRIANGULAR = Model.model_validate({"lattice": "triangular", "J": [1]})
TEMPERATURES = np.geomspace(0.2, 400, 216)
Updates = tuple[UpdateName, ...]
PAPER_UPDATES: Updates = ("flip", "worm", "swap")
Work = Callable[[], int]
"""Does some work, and returns how many units that was."""
TURNS = 20


class Tuned(NamedTuple):
    tables: StepTables
    ladder: Ladder
    protocol: Protocol
    run: Run


def tuned_ladder(
    model: Model, size: int, updates: Updates, hottest: float = 400, thermalization: int = 0
) -> Tuned:
    """One run on 216 temperatures, after three short stages of tuning."""
    torus, temperatures = Torus.of(model.compiled, size), TEMPERATURES * hottest / TEMPERATURES[-1]
    settings = McSettings(temperatures=tuple(temperatures), updates=updates)
    couplings = Couplings.of(torus)
    tuner, tables = (
        Tuner(torus, couplings, settings, updates),
        build_tables(torus, couplings, updates),
    )
    sampling = tuner.begin(size)
    for _ in range(3):
        protocol = build_protocol(couplings, sampling.ladder, 0, swaps=True)
        pilot = Batch(tables, protocol, sampling.runs, Ranks())
        pilot.advance(20 + thermalization // 10)
        sampling.runs = pilot.finish()
        sampling.stage = 0  # so that the replicas carry over
        sampling = tuner.next_stage(sampling)
    ladder = tuner.with_histogram(sampling.ladder, sampling.pilot_lowest)
    run = fresh_run(torus, ladder, 1, 0)
    run.spins[:] = sampling.runs[0].spins
    return Tuned(tables, ladder, build_protocol(couplings, ladder, thermalization, swaps=True), run)


def ladder_batch(model: Model, size: int, updates: Updates, hottest: float = 400) -> Batch:
    tuned = tuned_ladder(model, size, updates, hottest)
    return Batch(tuned.tables, tuned.protocol, [tuned.run], Ranks())


def in_turns(*works: Work, clock: Callable[[], float] = time.process_time) -> list[float]:
    """Nanoseconds a unit for each. They take turns, because a shared core's speed wanders."""
    seconds, units = np.zeros((2, len(works)))
    for _ in range(TURNS):
        for number, work in enumerate(works):
            start = clock()
            units[number] += work()
            seconds[number] += clock() - start
    return list(seconds / units * 1e9)


def site_steps(model: Model, size: int, updates: Updates, steps: int) -> Work:
    """A unit is one site of one replica, for one step."""
    batch = ladder_batch(model, size, updates, 40 * float(max(map(abs, model.J))))

    def work() -> int:
        batch.advance(steps)
        return steps * len(TEMPERATURES) * Torus.of(model.compiled, size).sites

    return work


def crossings(steps: int = 40) -> Work:
    """All the time of a run with worms alone counts, over the edges that they crossed."""
    batch = ladder_batch(PAPER, 12, ("worm", "swap"))

    def work() -> int:
        before = batch.runs.worm_scores[..., LENGTH].sum()
        batch.advance(steps)
        return int(batch.runs.worm_scores[..., LENGTH].sum() - before)

    return work


def bytes_per_site(size: int) -> float:
    tracemalloc.start()
    batch = ladder_batch(PAPER, size, PAPER_UPDATES)
    batch.advance(1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / Torus.of(PAPER.compiled, size).sites


def dwave_flips(sweeps: int = 200) -> Work:
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    torus, graph = Torus.of(PAPER.compiled, 12), dimod.BinaryQuadraticModel("SPIN")
    for term in PAPER.hamiltonian:
        for i, j in torus.placements(term.sites).tolist():
            graph.add_quadratic(i, j, float(term.coupling))
    schedule: dict[str, Any] = {
        "beta_schedule_type": "custom",
        "beta_schedule": 1 / TEMPERATURES[::-1],
    }

    def work() -> int:
        sampler = SimulatedAnnealingSampler()
        sampler.sample(graph, num_reads=1, num_sweeps_per_beta=sweeps, seed=1, **schedule)
        return sweeps * len(TEMPERATURES) * torus.sites

    return work


def peapods_flips(size: int, sweeps: int = 100) -> Work:
    import peapods

    couplings = -np.ones((size, size, 3))
    ising = peapods.Ising((size, size), couplings, TEMPERATURES / 10, geometry="triangular")

    def work() -> int:
        ising.sample(sweeps, pt_interval=SWEEPS, warmup_ratio=0)
        return sweeps * len(TEMPERATURES) * size**2

    return work


def measure() -> list[Row]:
    flips: Updates = ("flip", "swap")
    small, large, worm, dwave = in_turns(
        site_steps(PAPER, 12, flips, 360),
        site_steps(PAPER, 36, flips, 40),
        crossings(),
        dwave_flips(),
    )
    ours, peapods = in_turns(site_steps(TRIANGULAR, 21, flips, 400), peapods_flips(21))
    worms = in_turns(*(site_steps(PAPER, L, PAPER_UPDATES, 5184 // L**2) for L in (12, 36)))
    flip = "Flip attempt with measurement, 216 temperatures"
    return [
        Row(f"{flip}, paper's model, 12×12", small / SWEEPS, "dwave-samplers", dwave, "ns", 8),
        Row(f"{flip}, triangular, 21×21", ours / SWEEPS, "peapods", peapods, "ns", 8),
        Row(
            "Worm step, paper's model, 12×12",
            worm,
            "one dwave-samplers flip attempt",
            dwave,
            "ns",
            1,
            "one edge crossed; set-up, rejections and measurement included",
        ),
        Row("Site and step at 36×36, flips", large, "12×12", small, "ns", 1 / 1.5),
        Row("Site and step at 36×36, paper's updates", worms[1], "12×12", worms[0], "ns", 1 / 1.5),
        Row(
            "Memory a site at 36×36", bytes_per_site(36), "12×12", bytes_per_site(12), "B", 1 / 1.5
        ),
    ]
