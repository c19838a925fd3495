"""What a job will cost, roughly and without compiling anything."""

import math

from mc.energy import Couplings, scale_gap
from mc.run import BLOCKS, FIRST_OBSERVABLE, OBSERVABLES
from mc.sampling import stage_steps
from mc.schedule import StepCost
from mc.settings import McSettings
from mc.spacing import BIN_WIDTH, MAX_RUNGS, WIDEST_STEP
from mc.tuning import FEWEST_STAGES, PAPER_WORM_LENGTH, THRIFTY_WORM_LENGTH
from mc.updates.choice import choose_updates, plaquettes
from spinmodel.errors import InputError
from spinmodel.model import Model
from spinmodel.torus import Size, Torus, size_label

LANES = 32
"""As in `mc.lanes`, which cannot be imported without Numba."""
MOVE_SECONDS, TERM_SECONDS, STATE_SECONDS = 15e-9, 0.9e-9, 6e-9
"""For a block of lanes, on a 2025 server core: a move, an Ising term, and one
value of another term's shape."""
CROSSING_SECONDS, TALLY_SECONDS = 20e-9, 35e-9
MAX_INDEX = 2**31
"""The tables of neighbours are numbered in 32 bits."""


def _terms_read(model: Model, updates: tuple[str, ...]) -> tuple[int, int]:
    """The moves tried and the terms looked at, in one cell and step."""
    touching = sum(len(term.sites) for term in model.hamiltonian)
    rings = plaquettes(model) if "plaquette" in updates else []
    sweeps = 2 if "flip" in updates else 0
    terms = touching * (sweeps + sum(map(len, rings)) / model.cell_sites / 4)
    return sweeps * model.cell_sites + len(rings) // 4, int(
        terms
    ) + touching // 2 + 6 * model.cell_sites


def step_cost(torus: Torus, settings: McSettings, rungs: int) -> StepCost:
    updates = choose_updates(torus.model, settings).updates
    moves, terms = _terms_read(torus.model, updates)
    values = torus.model.states // 2 if torus.model.interaction == "clock" else 1
    term_seconds = TERM_SECONDS if torus.model.interaction == "ising" else values * STATE_SECONDS
    length = THRIFTY_WORM_LENGTH if settings.updates is None else PAPER_WORM_LENGTH
    crossings = 1.5 * length * torus.sites * rungs if "worm" in updates else 0
    return StepCost(
        block=torus.cells * (moves * MOVE_SECONDS + terms * term_seconds),
        lanes=LANES,
        worms=crossings * CROSSING_SECONDS,
        tally=rungs * TALLY_SECONDS,
        rungs=rungs,
    )


def estimate_cost(model: Model, settings: McSettings) -> tuple[float, int]:
    """CPU seconds, and the bytes that the first rank needs, each within a factor of about three.

    Raises `InputError` for what the sampler cannot do on any machine.
    """
    seconds, kept, largest = 0.0, 0, 0
    for size in settings.sizes or ():
        torus = _checked_torus(model, settings, size)
        rungs = _rungs(torus, settings)
        cost = step_cost(torus, settings, rungs)
        seconds += (settings.thermalization + settings.steps) * cost.seconds(settings.runs, 1)
        seconds += 2 * FEWEST_STAGES * stage_steps(settings) * cost.seconds(1, 1)
        bins = 100 + round(8 * math.sqrt(torus.sites) / BIN_WIDTH)
        tallies = BLOCKS * (rungs * (FIRST_OBSERVABLE + OBSERVABLES) + bins * (1 + OBSERVABLES))
        kept += settings.runs * (8 * tallies + (rungs + BLOCKS) * torus.sites)
        tables = 40 * torus.cells * _terms_read(model, choose_updates(model, settings).updates)[1]
        largest = max(largest, tables + 8 * rungs * (torus.sites + 8 * bins + 3 * rungs))
    return seconds, 4 * kept + largest  # the runs, their working copies, and a checkpoint's image


def _checked_torus(model: Model, settings: McSettings, size: Size) -> Torus:
    torus = Torus.of(model, size)
    arity = max(len(term.sites) for term in model.hamiltonian)
    terms = _terms_read(model, choose_updates(model, settings).updates)[1]
    if max(torus.cells * terms * arity, torus.sites * LANES) >= MAX_INDEX:
        raise InputError(
            f"mc.sizes: {size_label(size)} holds too many terms to sample; choose a smaller torus"
        )
    Couplings.of(torus)
    return torus


def _rungs(torus: Torus, settings: McSettings) -> int:
    gap = scale_gap(torus.model)[1]
    arm = min(MAX_RUNGS, round(8 + math.log(gap) / WIDEST_STEP + 1.5 * math.sqrt(torus.sites)))
    detour = arm if "detour" in choose_updates(torus.model, settings).updates else 0
    return len(settings.temperatures or range(arm)) + detour
