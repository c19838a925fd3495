"""The time of one step is modelled here, to form teams and to price a job."""

import math
from typing import NamedTuple

from mc.kernel.width import LANES
from mc.settings import McSettings
from mc.tempering.worm_budget import worm_length
from mc.updates.choice import PLAQUETTE_PERIOD, SWEEPS, choose_updates
from mc.updates.plaquette import plaquettes
from spinmodel.hamiltonian import CORRELATION_SHELLS, Hamiltonian
from spinmodel.torus import Torus

EXCHANGE_SECONDS = 10e-6
"""A rank spends this long in a step on the replicas and logs that it exchanges."""
WAITING = 4
"""A rank waits for its neighbours as long as the worms of so many rungs take, whatever it holds.
The event simulation in the benchmarks gives this, for the paper's updates."""
MOVE_SECONDS, TERM_SECONDS, STATE_SECONDS = 15e-9, 0.9e-9, 6e-9
"""On a 2025 server core, a block of lanes takes this long for a move, for an Ising term, and for
one value of a q-state term or one look-up in a table."""
CROSSING_SECONDS, ACCUMULATE_SECONDS = 20e-9, 35e-9


class StepCost(NamedTuple):
    """The parts of one step take roughly these numbers of seconds."""

    block: float
    """One block of lanes takes this long to flip and measure, however few lanes are filled."""
    worms: float
    """The worms of one run take this long."""
    accumulate: float
    """The accumulators of one run take this long, and every rank of a team repeats them."""
    rungs: int

    def seconds(self, runs: int, ranks: int) -> float:
        held = runs * math.ceil(self.rungs / ranks)
        worms = self.worms / self.rungs * (held + WAITING * math.sqrt(runs) * (ranks > 1))
        shared = runs * self.accumulate + EXCHANGE_SECONDS * (ranks > 1)
        return math.ceil(held / LANES) * self.block + worms + shared


def work_per_cell(model: Hamiltonian, updates: tuple[str, ...]) -> tuple[int, int]:
    """Count the moves tried and the terms looked at, in one cell and step."""
    touching = sum(len(term.sites) for term in model.cell_terms)
    rings = plaquettes(model) if "plaquette" in updates else []
    sweeps = SWEEPS if "flip" in updates else 0
    terms = touching * (sweeps + sum(map(len, rings)) / model.cell_sites / PLAQUETTE_PERIOD)
    measured = touching // 2 + 2 * CORRELATION_SHELLS * model.cell_sites
    return sweeps * model.cell_sites + len(rings) // PLAQUETTE_PERIOD, int(terms) + measured


def step_cost(torus: Torus, settings: McSettings, rungs: int, *, lean: bool = False) -> StepCost:
    updates = choose_updates(torus.model, settings).updates
    moves, terms = work_per_cell(torus.model, updates)
    model = torus.model
    values = (
        model.states // 2 if model.spins.interaction == "clock" and not model.has_own_shapes else 1
    )
    term_seconds = TERM_SECONDS if model.is_ising else values * STATE_SECONDS
    length = worm_length(model, settings, lean=lean)
    crossings = 1.5 * length * torus.sites * rungs if {"worm", "loop"} & set(updates) else 0
    return StepCost(
        block=torus.cells * (moves * MOVE_SECONDS + terms * term_seconds),
        worms=crossings * CROSSING_SECONDS,
        accumulate=rungs * ACCUMULATE_SECONDS,
        rungs=rungs,
    )
